// Box bounds, simplexes and orderings, and the maps from free coordinates that remove them.
#ifndef ADAPTIS_BOUNDS_H
#define ADAPTIS_BOUNDS_H

#include <stdbool.h>

#include "core/points.h"

// Parameters that sum to 1, that increase, or that are the correlations of one matrix. No parameter
// is in two groups.
typedef enum { GROUP_SIMPLEX, GROUP_ORDERED, GROUP_CORRELATIONS } group_kind;

typedef struct {
  const size_t *member;
  size_t size;
  group_kind kind;
} group;

// Each of the `width` parameters has a free coordinate, except the last of each simplex. Along an
// ordering, neither bound may decrease.
typedef struct {
  size_t width, free_dim, n_groups;
  const double *lower, *upper;
  // If both bounds are far from 0, the distance to the nearer. Otherwise 0. The free coordinate is
  // then the usual log or logit, shifted and scaled to be about the parameter itself near 0.
  const double *far;
  const group *groups;
  const size_t *coordinate; // of each parameter
  const bool *grouped;      // for each parameter
  const bool *logarithmic;  // for each free coordinate: is it a log or a logit?
} bounds;

bounds new_bounds(const double *lower, const double *upper, const double *far, size_t width,
                  const group *groups, size_t n_groups);

// Maps free points into the box, strictly inside it even where rounding would reach a bound. On a
// simplex, the Jacobian is that of all the members but one.
void constrain(bounds box, points free, points boxed, double *log_jacobian);

void unconstrain(bounds box, points boxed, points free);

// The chain rule, from the gradient `own` at the one point `boxed` to that on the free scale, with
// the Jacobian's part. `own` is overwritten.
void free_gradient(bounds box, points boxed, double *own, double *free);

// Sets log_value to -Inf for each point that is not strictly inside the box, or breaks a group.
void exclude_outside(bounds box, points at, double *log_value);

#endif
