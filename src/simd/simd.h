// The hot loops, built once for each instruction set. Nothing here allocates or calls R.
#ifndef ADAPTIS_SIMD_H
#define ADAPTIS_SIMD_H

#include "simd/single.h"

// MinGW misaligns AVX spills, so Windows gets the baseline alone.
#if defined(__x86_64__) && !defined(_WIN32)
#define SIMD_HAS_AVX 1
#endif

// Rows of a column-major matrix: coordinate j of point i is x[i + j * stride].
typedef struct {
  double *x;
  size_t n, dim, stride;
} points;

typedef enum { SHAPE_ISOTROPIC, SHAPE_DIAGONAL, SHAPE_FULL } scale_shape;

struct proposal_family;

// Normal or Student-t components. Each array holds one component after another.
typedef struct {
  size_t size, dim;
  scale_shape shape;
  double *location;
  double *scale; // one sd, dim sds, or a column-major lower Cholesky factor
  double *df;    // infinite for a normal
  double *weight;
  // A component's form is what its family needs beyond these. If it has one, its location and
  // scale only summarise it, and the kernels here must not be given it: see proposal/family.h.
  const struct proposal_family **family;
  const void **form;
  // Derived from the fields above.
  double *inverse;      // reciprocal sds, or the inverse factor packed row by row
  double *log_constant; // log weight plus log normalising constant
} mixture;

static inline size_t inverse_length(scale_shape shape, size_t dim) {
  return shape == SHAPE_FULL ? dim * (dim + 1) / 2 : shape == SHAPE_DIAGONAL ? dim : 1;
}

enum {
  SIMD_MAX_WIDTH = 8,  // lanes of the widest build
  SIMD_MAX_TILE = 32,  // points that the widest build handles together
  SIMD_TERM_BLOCK = 64 // components whose terms are held before they are summed
};

// Doubles of scratch space that a kernel needs.
static inline size_t simd_work_length(size_t dim) {
  return (2 * dim + SIMD_TERM_BLOCK + 1) * SIMD_MAX_TILE;
}

// In all of these `out` may be an input.
typedef struct {
  // a <- log(exp(a + shift_a) + exp(b + shift_b))
  void (*log_blend)(double *a, double shift_a, const double *b, double shift_b, size_t n);
  // a - b, and -Inf wherever a is.
  void (*subtract)(const double *a, const double *b, size_t n, double *out);
  // (x - shift) factor where the weight is positive, and 0 elsewhere, whatever x is.
  void (*rescale)(const double *x, double shift, double factor, const double *weight, size_t n,
                  double *out);
  void (*sum_and_max)(const double *x, size_t n, double *sum, double *largest);
  // Normal quantiles, right only for probabilities within 0.425 of a half.
  void (*central_quantiles)(const double *p, size_t n, double *z);
} sampling_kernels;

// One coordinate of a transport map, for n points. The formula is in proposal/transport_map.h.
typedef struct {
  size_t n;
  const double *value;
  double *shift, *log_scale, *offset;
  double left, right; // the sinh-arcsinh's powers in either tail
} sinh_arcsinh_input;

// factor a b, where a NULL `b` stands for ones.
typedef struct {
  double factor;
  const double *a, *b;
} product_term;

// The sinh-arcsinh bends over a distance of about 1 / SINH_ARCSINH_RATE.
#define SINH_ARCSINH_RATE 0.7
#define MAP_MAX_LOG_SCALE 20.0

// The symmetric links come first, then the other whose mean is always a probability.
typedef enum {
  LINK_LOGIT,
  LINK_PROBIT,
  LINK_CAUCHIT,
  LINK_CLOGLOG,
  LINK_LOG,
  LINK_IDENTITY,
  LINK_SQRT,
  LINK_INVERSE,
  LINK_INVERSE_SQUARE
} link_name;

// One row of a regression's data.
typedef struct {
  double y, weight;
  link_name link;
  int centred; // is it a huge count, whose term is measured from its value at a mean of y?
} observation;

// A row's parameters and results at n points. Each array is padded to a multiple of SIMD_MAX_WIDTH.
typedef struct {
  size_t n, stride;
  const double *eta;
  const double *extra; // parameter j starts at extra + j * stride; readable even if there is none
  double *value;       // is added to
  // Unless `slope` is NULL, these are set to the derivatives by eta and by the extra parameter.
  double *slope, *second, *by_extra;
} row_points;

typedef void family_kernel(observation row, const row_points *at);

// See simd/multilevel.h.
typedef struct multilevel_rows multilevel_rows;
typedef struct multilevel_task multilevel_task;

typedef struct {
  size_t width; // of the build's vectors
  void (*integrate_groups)(const multilevel_rows *m, const multilevel_task *task);
  // eta <- offset + coefficients x, where x's elements are `step` apart. Padded as above.
  void (*linear_predictor)(double *eta, double offset, const double *x, size_t step,
                           points coefficients);
  family_kernel *binomial, *poisson, *negative_binomial, *gaussian, *gamma, *inverse_gaussian;
} family_kernels;

// These give no derivatives.
typedef struct {
  void (*censored)(observation row, double upper, const double *scales, double known_scale,
                   const row_points *at);
  void (*ordinal)(observation row, const double *lower, const double *upper, double sign,
                  const row_points *at);
} latent_kernels;

typedef struct {
  const char *name;
  sampling_kernels sampling;
  family_kernels families;
  latent_kernels latent;
  single_kernels single;
  void (*log_density)(const mixture *m, points at, double *out, double *work);
  // z = inverse (x - location) and its squared length, for a full-shaped mixture's component k.
  void (*whiten)(const mixture *m, size_t k, points at, points z, double *distance, double *work);
  // Adds sum(w z) to `first` and sum(w z z') to the lower triangle of `second`.
  void (*add_moments)(points z, const double *w, double *first, double *second, double *work);
  // exp(min(x - shift, 709)), with 0 for anything below exp(-708). `out` may be `x`.
  void (*exp_shifted)(const double *x, size_t n, double shift, double *out);
  // sum <- sum + factor a b, and the total of a b c. A NULL `b` stands for ones.
  void (*add_product)(double *sum, double factor, const double *a, const double *b, size_t n);
  double (*dot)(const double *a, const double *b, const double *c, size_t n);
  // sum <- start + several products. A NULL `start` stands for zeros.
  void (*sum_products)(double *sum, const double *start, const product_term *terms, size_t count,
                       size_t n);
  // Adds z^2 to `radius`, and log(dz / dvalue) to `log_slope`.
  void (*sinh_arcsinh)(sinh_arcsinh_input in, double *radius, double *log_slope);
  // The inverse of the sinh-arcsinh: `in.value` holds z.
  void (*invert_sinh_arcsinh)(sinh_arcsinh_input in, double *value);
  // x <- (x - centre) / sd, held within `reach`, and curved <- sqrt(1 + x^2).
  void (*standardise)(double *x, double *curved, size_t n, double centre, double sd, double reach);
  // sum <- sum + coefficient times a bump of x (simd/single.h).
  void (*add_bump)(double *sum, double coefficient, const double *x, int bump, size_t n);
  // log_slope <- log_slope + the log kernel of a Student-t at squared length `radius`.
  void (*add_t_kernel)(double *log_slope, const double *radius, size_t n, double df, size_t dim);
} simd_kernels;

extern const simd_kernels simd_baseline;
#ifdef SIMD_HAS_AVX
extern const simd_kernels simd_avx2, simd_avx512;
#endif

enum { SIMD_MAX_BUILDS = 3 };

// Lists the builds this processor can run, slowest first, and returns their number.
size_t simd_supported(const simd_kernels *builds[SIMD_MAX_BUILDS]);
// The widest of them that ADAPTIS_SIMD allows. R reports a bad value of it.
void simd_init(void);
const simd_kernels *simd_best(void);

#endif
