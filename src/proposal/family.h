// A proposal family is everything that depends on the form of a mixture's components. Other code
// reaches it through this table, and never asks which family it has. The tables are filled in by
// src/fit, one file each.
#ifndef ADAPTIS_FAMILY_H
#define ADAPTIS_FAMILY_H

#include <stdbool.h>

#include "core/points.h"

struct weighted_sample;

// One element of the R list in which a component's form is stored.
typedef struct {
  const char *key;
  size_t length;
  const double *numbers; // one of these two is NULL
  const int *integers;
} stored_field;

enum { MOST_STORED_FIELDS = 8 };

typedef void family_density(const simd_kernels *simd, const mixture *m, points at, double *out,
                            int threads);

typedef struct proposal_family {
  // Of a mixture whose components all belong to the family. The rough one may have only the digits
  // that fitting needs.
  family_density *log_density, *rough_log_density;
  // A draw is `stretch` times normals z. place() takes it as far as can be done one at a time, and
  // finish(), unless NULL, completes the given rows in bulk.
  void (*place)(const mixture *m, size_t k, double stretch, double *z);
  void (*finish)(const mixture *m, size_t k, points all, const size_t *row, size_t n);
  // The reverse: the draws of a standard Student-t that give these points.
  void (*standardise)(const mixture *m, size_t k, points at, points z);
  // The form of a component that is `factor` times as wide.
  const void *(*widen)(const void *form, double factor);

  // store() returns how many fields it filled. restore() is false if the fields are not its own.
  size_t (*store)(const void *form, stored_field *fields);
  bool (*restore)(const stored_field *fields, size_t count, size_t dim, const void **form);

  // A few steps of fitting, which may add terms that each lower the loss by `least_gain`.
  void (*refit)(mixture *m, const struct weighted_sample *sample, double least_gain);
  // The last fit of a round. `before` is the mixture that the round began with.
  void (*settle)(mixture *m, const mixture *before, const struct weighted_sample *sample,
                 double least_gain);
  // The form of a component that is moved part of the way to a point.
  const void *(*move_towards)(const void *form, points at);
  // Raises the log weights of draws near the ends of ridges, by `slope` for each sd, as in umbrella
  // sampling. False if there is no ridge. NULL, as is extend(), if the family cannot follow one.
  bool (*tilt)(const mixture *m, points x, double slope, double *log_weight);
  // The form of a defensive component that reaches further along this one's ridges.
  const void *(*extend)(const void *form);
  double least_df; // of its components
} proposal_family;

// Student-t components, and Student-t components behind transport maps.
extern const proposal_family plain_family, mapped_family;

// Every family, then NULL.
extern const proposal_family *const PROPOSAL_FAMILIES[];

#endif
