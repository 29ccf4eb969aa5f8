#include "estimators/estimators.h"

#include <math.h>

#include <R_ext/Utils.h>

#include "core/weights.h"

typedef struct {
  size_t *rows, n;
  size_t axis;
  double cut; // rows at or below it make one half
} box;

// Chooses the box's cut and returns its loss, which is -1 if all its points are the same.
static double measure(box *b, points x, const double *weight, double power) {
  double total = 0, spread = 0, widest = -1;
  for (size_t i = 0; i < b->n; i++)
    total += weight[b->rows[i]];
  for (size_t j = 0; j < x.dim; j++) {
    const double *column = points_column(x, j);
    double mean = 0, variance = 0, low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < b->n; i++) {
      const double value = column[b->rows[i]];
      mean += weight[b->rows[i]] / total * value;
      low = value < low ? value : low;
      high = value > high ? value : high;
    }
    for (size_t i = 0; i < b->n; i++)
      variance += weight[b->rows[i]] / total * pow(column[b->rows[i]] - mean, 2);
    spread += variance;
    if (low < high && variance > widest) {
      widest = variance;
      b->axis = j;
      b->cut = fmax(low, fmin(mean, nextafter(high, low)));
    }
  }
  return widest < 0 ? -1 : pow(total, power) * spread;
}

// Leaves the lower half in `b`, and returns the upper.
static box cut_in_two(box *b, points x) {
  size_t lower = 0;
  for (size_t i = 0; i < b->n; i++) {
    const size_t row = b->rows[i];
    if (points_column(x, b->axis)[row] <= b->cut) {
      b->rows[i] = b->rows[lower];
      b->rows[lower++] = row;
    }
  }
  const box upper = {.rows = b->rows + lower, .n = b->n - lower};
  b->n = lower;
  return upper;
}

void partition_points(points x, const double *weight, size_t most, double power, int *cell) {
  box *boxes = ALLOC(box, most);
  double *loss = ALLOC(double, most);
  boxes[0] = (box){.rows = ALLOC(size_t, x.n), .n = x.n};
  for (size_t i = 0; i < x.n; i++)
    boxes[0].rows[i] = i;
  loss[0] = measure(boxes, x, weight, power);
  size_t count = 1;
  for (; count < most; count++) {
    const size_t worst = which_max(loss, count);
    if (!(loss[worst] >= 0))
      break;
    boxes[count] = cut_in_two(boxes + worst, x);
    loss[worst] = measure(boxes + worst, x, weight, power);
    loss[count] = measure(boxes + count, x, weight, power);
    R_CheckUserInterrupt();
  }
  for (size_t k = 0; k < count; k++)
    for (size_t i = 0; i < boxes[k].n; i++)
      cell[boxes[k].rows[i]] = (int)k + 1;
}
