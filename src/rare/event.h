// A rare event, as the algorithms see it: a limit state on inputs of unit scale.
#ifndef ADAPTIS_EVENT_H
#define ADAPTIS_EVENT_H

#include "core/linalg.h"
#include "core/random.h"
#include "core/target.h"

typedef struct {
  size_t dim;
  double df; // that a proposal needs to cover the inputs. Infinite if they are standard normal
  batch_function log_density; // these two are used only if they are not
  void (*draw)(void *context, points out);
  // Positive at a failure. It is Inf where it is undefined, so that such a place is sought out like
  // a failure, and its probability measured.
  batch_function limit_state;
  void *context;
  double budget, spent;
  double highest; // finite value so far
} rare_event;

void event_values(rare_event *event, points x, double *value);
void event_log_density(const rare_event *event, points x, double *out);
void event_draw(const rare_event *event, points out);

// Are `calls` more within this share of the budget?
bool event_affords(const rare_event *event, size_t calls, double share);

// The value that `share` of the values exceed, or 0 if that is lower. Some always exceed it, unless
// all are -Inf.
double next_level(const double *value, size_t n, double share);

// out <- x direction, and the squared length of each point.
void project(points x, const double *direction, double *out);
void squared_lengths(points x, double *out);

// Scales a vector to length 1 if it can, and returns the length that it had.
double make_unit(double *direction, size_t dim);

// Points with log weights. `x.stride` is the room that there is.
typedef struct {
  points x;
  double *log_weight;
} weighted_points;

weighted_points weighted_points_new(size_t capacity, size_t dim);

// Appends the points whose value exceeds `level`, and whose weight is not zero.
void keep_above(weighted_points *kept, points x, const double *log_weight, const double *value,
                double level);

#endif
