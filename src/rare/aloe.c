#define USE_FC_LEN_T
#include "rare/probability.h"

#include <Rconfig.h>

#include <R_ext/BLAS.h>
#include <R_ext/Utils.h>

#include "core/random.h"
#include "core/rmath.h"
#include "core/weights.h"

// The product of the normals and the draws is never held whole, only a tile of it.
enum { TILE_DRAWS = 256, TILE_EVENTS = 256 };

// Before R 4.3, qnorm() loses digits this far out. Newton's method restores them.
static double upper_quantile(double log_tail) {
  double y = qnorm(log_tail, 0, 1, 0, 1);
  for (int i = 0; i < 3 && y > 25; i++)
    y += (pnorm(y, 0, 1, 0, 1) - log_tail) / (y + 1 / y);
  return y;
}

// Replaces the part of x along the event's normal with y.
static void move_into_event(points normals, size_t event, double y, double *x) {
  for (size_t j = 0; j < normals.dim; j++)
    y -= points_column(normals, j)[event] * x[j];
  for (size_t j = 0; j < normals.dim; j++)
    x[j] += y * points_column(normals, j)[event];
}

// A draw's own event always counts, whatever rounding says.
static void count_events(points normals, const double *threshold, const double *x, size_t n,
                         const size_t *own, double *product, size_t *count) {
  const int columns = (int)n, dim = (int)normals.dim, stride = (int)normals.stride;
  const double one = 1, zero = 0;
  for (size_t i = 0; i < n; i++)
    count[i] = 1;
  for (size_t first = 0; first < normals.n; first += TILE_EVENTS) {
    const size_t events = min_size(TILE_EVENTS, normals.n - first);
    const int rows = (int)events;
    F77_CALL(dgemm)
    ("N", "N", &rows, &columns, &dim, &one, normals.x + first, &stride, x, &dim, &zero, product,
     &rows FCONE FCONE);
    for (size_t i = 0; i < n; i++) {
      double *height = product + i * events;
      if (own[i] >= first && own[i] < first + events)
        height[own[i] - first] = -INFINITY;
      size_t held = 0;
      for (size_t j = 0; j < events; j++)
        held += height[j] >= threshold[first + j];
      count[i] += held;
    }
    R_CheckUserInterrupt();
  }
}

void aloe_tally(points normals, const double *threshold, size_t n, double *tally) {
  const size_t events = normals.n, dim = normals.dim;
  double *log_chance = ALLOC(double, events), *share = ALLOC(double, events);
  for (size_t j = 0; j < events; j++)
    log_chance[j] = pnorm(threshold[j], 0, 1, 0, 1);
  normalise(log_chance, events, share);
  const double *cumulative = new_cumulative(share, events);
  double *u = ALLOC(double, (TILE_DRAWS * (dim + 2))), *x = ALLOC(double, (TILE_DRAWS * dim));
  double *product = ALLOC(double, ((size_t)TILE_DRAWS * TILE_EVENTS));
  size_t own[TILE_DRAWS], count[TILE_DRAWS];
  fill(tally, events, 0);
  for (size_t first = 0; first < n; first += TILE_DRAWS) {
    const size_t some = min_size(TILE_DRAWS, n - first);
    random_uniforms(u, some * (dim + 2));
    for (size_t i = 0; i < some; i++) {
      const double *mine = u + i * (dim + 2);
      own[i] = pick_index(cumulative, events, mine[0]);
      normal_quantiles(mine + 2, dim, x + i * dim);
      move_into_event(normals, own[i], upper_quantile(log(mine[1]) + log_chance[own[i]]),
                      x + i * dim);
    }
    count_events(normals, threshold, x, some, own, product, count);
    for (size_t i = 0; i < some; i++)
      tally[count[i] - 1]++;
  }
}
