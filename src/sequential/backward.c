#include "sequential/backward.h"

#include <math.h>

#include "core/memory.h"
#include "core/random.h"

// The parent is already a draw from the right law, so moves need only part the paths. One would do
// where most are accepted, and a few serve narrower transitions.
enum { MOVES = 4 };

void move_backward(int *row, const double *weight, size_t n, backward_density *density,
                   void *self) {
  double *now = ALLOC(double, n), *offered = ALLOC(double, n), *u = ALLOC(double, n);
  int *offer = ALLOC(int, n);
  density(self, row, now);
  for (int move = 0; move < MOVES; move++) {
    resample(RESAMPLE_MULTINOMIAL, weight, n, offer, n);
    density(self, offer, offered);
    random_uniforms(u, n);
    for (size_t i = 0; i < n; i++) {
      if (u[i] < exp(offered[i] - now[i])) {
        row[i] = offer[i];
        now[i] = offered[i];
      }
    }
  }
}
