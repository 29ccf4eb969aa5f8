#ifndef ADAPTIS_MIXTURE_H
#define ADAPTIS_MIXTURE_H

#include "proposal/family.h"

static inline size_t scale_length(scale_shape shape, size_t dim) {
  return shape == SHAPE_FULL ? dim * dim : inverse_length(shape, dim);
}

static inline double *mixture_location(const mixture *m, size_t k) {
  return m->location + k * m->dim;
}

static inline double *mixture_scale(const mixture *m, size_t k) {
  return m->scale + k * scale_length(m->shape, m->dim);
}

// An empty mixture with room for `capacity` components.
mixture mixture_new(size_t capacity, size_t dim, scale_shape shape);
mixture mixture_clone(const mixture *m, size_t capacity);

// A view of `count` components from `first`. Their weights are not renormalised.
mixture mixture_slice(const mixture *m, size_t first, size_t count);

// These need room in `to`, and the same shape.
void mixture_copy_component(mixture *to, size_t slot, const mixture *from, size_t k);
void mixture_append(mixture *to, const mixture *from);
void mixture_assign(mixture *to, const mixture *from);

// Brings the derived fields up to date after a change to anything but the locations.
void mixture_prepare(mixture *m);

// Scales component k about its centre. The mixture must then be prepared.
void mixture_widen(mixture *m, size_t k, double factor);

// Scales the weights to sum to `total`, then prepares.
void mixture_set_total(mixture *m, double total);

// Leaves each component the Student-t that its location and scale describe.
void mixture_make_plain(mixture *m);

// The family of a mixture that is being fitted, whose components all have the same.
static inline const proposal_family *family_of(const mixture *m) {
  return m->family[0];
}

// The plain family's density.
void student_log_density(const simd_kernels *build, const mixture *m, points at, double *out,
                         int threads);

// For each point, the component that is most responsible for it.
size_t *likeliest_components(const mixture *m, points at);

void mixture_log_density(const mixture *m, points at, double *out, int threads);
// Good to about six digits, and so not for the weights of any result.
void mixture_rough_log_density(const mixture *m, points at, double *out, int threads);
// A column for each component's term of that density, and a last one for their sum.
points mixture_rough_log_terms(const mixture *m, points at, int threads);
void mixture_log_density_with(const simd_kernels *build, const mixture *m, points at, double *out,
                              int threads);

#endif
