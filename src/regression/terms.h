// A group-level term: from its sds and correlations to its effects, and back for the gradient.
#ifndef ADAPTIS_TERMS_H
#define ADAPTIS_TERMS_H

#include <stdbool.h>

#include "engine/options.h"

enum { MOST_TERM_SIZE = 32 };

typedef struct {
  size_t size, sd_at, cor_at; // the correlations are the lower triangle, column by column
  // If its effects are sampled: where their standardised values are among the parameters, and each
  // level's normal approximation to its likelihood, exp(score'b - b'information b / 2).
  size_t levels, z_at;
  const double *information, *score;
} term;

// An element of the list that R gave, for a model with `dim` parameters.
term read_term(options o, size_t dim);

// The lower Cholesky factor of the covariance. False if the point gives none.
bool term_factor(const term *t, const double *point, double *factor);

// Overwrites `by_factor`, and adds what it means for the sds and correlations to `gradient`.
void term_gradient(const term *t, const double *point, double *by_factor, double *gradient);

// Sets the sampled effects, `step` apart, at which z is standard normal if the approximation holds.
// Returns the log of their prior density, times the Jacobian, over the standard normal's of z.
double sampled_effects(const term *t, const double *point, const double *factor, double *effects,
                       size_t step);

// Given the derivatives by those effects, sets those by z in `gradient`, and adds to `by_factor`.
void sampled_gradient(const term *t, const double *point, const double *factor,
                      const double *by_effects, size_t step, double *by_factor, double *gradient);

#endif
