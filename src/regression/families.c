#include "regression/families.h"

#include "core/rmath.h"

// In the order of link_name.
static const char *const LINKS[] = {"logit",    "probit", "cauchit", "cloglog", "log",
                                    "identity", "sqrt",   "inverse", "1/mu^2",  NULL};

static observation observation_in(const likelihood *l, size_t row) {
  return (observation){l->y[row], l->weight[row], l->link, l->centred && l->centred[row] != 0};
}

#define ON_KERNEL(name)                                                                            \
  static void add_##name(const likelihood *l, size_t row, const row_points *at) {                  \
    simd_best()->families.name(observation_in(l, row), at);                                        \
  }
ON_KERNEL(binomial)
ON_KERNEL(poisson)
ON_KERNEL(negative_binomial)
ON_KERNEL(gaussian)
ON_KERNEL(gamma)
ON_KERNEL(inverse_gaussian)

// Outside these limits Rmath may warn, which only R's own thread can do.
static double moderate(double x) {
  return fmin(fmax(x, 1e-100), 1e100);
}

// s log(s) - s - lgamma(s), whose terms would cancel if s were large.
static double log_gamma_peak(double s) {
  return dgamma(1, s, 1 / s, 1);
}

static double log_gamma_peak_slope(double s) {
  return log(s) - digamma(s);
}

static double negative_binomial_normaliser(observation row, double theta, double *slope) {
  theta = moderate(theta);
  const double y = row.y;
  if (row.centred) {
    const double sum = moderate(y + theta);
    if (slope)
      *slope = row.weight * (log_gamma_peak_slope(theta) - log_gamma_peak_slope(sum));
    return row.weight * (log_gamma_peak(theta) - log_gamma_peak(sum));
  }
  if (slope)
    *slope = row.weight * (digamma(y + theta) - digamma(theta) - y / theta);
  return y > 0 ? row.weight * (lgammafn(y) - lbeta(y, theta) - y * log(theta)) : 0;
}

static double gaussian_normaliser(UNUSED observation row, double sigma, double *slope) {
  if (slope)
    *slope = -1 / sigma;
  return -log(sigma);
}

static double gamma_normaliser(observation row, double shape, double *slope) {
  const double size = moderate(row.weight * shape);
  if (slope)
    *slope = row.weight * log_gamma_peak_slope(size);
  return log_gamma_peak(size);
}

static double inverse_gaussian_normaliser(UNUSED observation row, double lambda, double *slope) {
  if (slope)
    *slope = 0.5 / lambda;
  return log(lambda) / 2;
}

// `families` in R/target-likelihood.R has the same rows.
static const family FAMILIES[] = {
    {"binomial", 0, 1, add_binomial, NULL},
    {"poisson", 0, 1, add_poisson, NULL},
    {"negative.binomial", 1, 1, add_negative_binomial, negative_binomial_normaliser},
    {"gaussian", 1, 1, add_gaussian, gaussian_normaliser},
    {"Gamma", 1, 1, add_gamma, gamma_normaliser},
    {"inverse.gaussian", 1, 1, add_inverse_gaussian, inverse_gaussian_normaliser},
    {"censored", 0, CENSORED_ALL, add_censored, NULL},
    {"ordinal", 1, ORDINAL_ALL, add_ordinal, NULL}};

enum { FAMILY_COUNT = sizeof FAMILIES / sizeof *FAMILIES };

likelihood read_likelihood(options o, size_t extras) {
  const char *names[FAMILY_COUNT + 1] = {NULL};
  for (size_t k = 0; k < FAMILY_COUNT; k++)
    names[k] = FAMILIES[k].name;
  const family *f = &FAMILIES[option_choice(o, "family", names)];
  const size_t rows = option_length(o, "weight"), values = option_length(o, "y");
  option_require(extras >= f->least_extras && values == rows * f->columns);
  return (likelihood){.family = f,
                      .link = (link_name)option_choice(o, "link", LINKS),
                      .rows = rows,
                      .extras = extras,
                      .y = option_numbers(o, "y", values),
                      .weight = option_numbers(o, "weight", rows),
                      .constant = option_numbers(o, "constant", rows),
                      .centred =
                          option_given(o, "centred") ? option_numbers(o, "centred", rows) : NULL,
                      .alike = option_numbers(o, "alike", rows),
                      .repeated = option_given(o, "repeated") && option_number(o, "repeated") != 0};
}

static void add_normaliser(const likelihood *l, size_t row, double times, const double *extra,
                           size_t n, double *value, double *slope) {
  observation single = observation_in(l, row);
  if (l->repeated) {
    times *= single.weight;
    single.weight = 1;
  }
  for (size_t i = 0; l->family->normaliser && times > 0 && i < n; i++) {
    double own = 0;
    const double term = l->family->normaliser(single, extra[i], slope ? &own : NULL);
    value[i] += extra[i] > 0 ? times * term : -INFINITY;
    if (slope)
      slope[i] += times * own;
  }
}

void add_normalisers(const likelihood *l, const double *extra, size_t n, double *value,
                     double *slope) {
  double constant = 0;
  for (size_t row = 0; row < l->rows; row++) {
    constant += l->constant[row];
    add_normaliser(l, row, l->alike[row], extra, n, value, slope);
  }
  for (size_t i = 0; i < n; i++)
    value[i] += constant;
}

points padded_copy(points from, double *work) {
  const points to = points_rows(points_of(work, padded(from.n), from.dim), 0, from.n);
  points_copy(to, from);
  for (size_t j = 0; from.n > 0 && j < from.dim; j++)
    fill(points_column(to, j) + from.n, to.stride - from.n, points_column(from, j)[from.n - 1]);
  return to;
}

void log_likelihood_at(const likelihood *l, points eta, points extra, bool pointwise, double *out) {
  const size_t n = eta.n, length = padded(n);
  double *predictor = new_filled(length, 0), *value = new_filled(length, 0);
  extra = padded_copy(extra, new_filled(length * (extra.dim + 1), 0));
  const row_points at = {
      .n = n, .stride = length, .eta = predictor, .extra = extra.x, .value = value};
  for (size_t row = 0; row < l->rows; row++) {
    copy(predictor, points_column(eta, row), n);
    if (pointwise)
      fill(value, length, l->constant[row]);
    l->family->add_terms(l, row, &at);
    if (pointwise) {
      add_normaliser(l, row, 1, extra.x, n, value, NULL);
      copy(out + row * n, value, n);
    }
  }
  if (!pointwise) {
    add_normalisers(l, extra.x, n, value, NULL);
    copy(out, value, n);
  }
  for (size_t i = 0; i < (pointwise ? n * l->rows : n); i++)
    out[i] = zero_if_undefined(out[i]);
}
