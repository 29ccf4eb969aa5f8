// The Pareto k diagnostic (Vehtari, Simpson, Gelman, Yao and Gabry 2024).
#ifndef ADAPTIS_PARETO_H
#define ADAPTIS_PARETO_H

#include <stddef.h>

// The shape of a generalised Pareto fit to the largest of n non-negative values.
// -Inf when they are all equal, and NaN when too few stand out to fit.
double pareto_k(const double *value, size_t n);

// The same, from the `held` largest of n values.
double pareto_k_among(const double *value, size_t held, size_t n);

// Replaces the largest values with the quantiles of that fit, if there is one.
void pareto_smooth(double *value, size_t n);

#endif
