// Estimates from normalised weights. Draws of weight zero may hold any value, even NaN.
#ifndef ADAPTIS_SUMMARIES_H
#define ADAPTIS_SUMMARIES_H

#include "core/points.h"

// Independent groups of draws, whose spread gives standard errors.
typedef struct {
  const int *label; // from 1; NULL when every draw is independent
  size_t count;
} batching;

// The standard error of log(mean raw weight).
double log_evidence_se(const double *weight, size_t n, batching batches);

typedef struct {
  double mean, sd, se;
  double top_share; // of the largest term in the sum of squared errors
} estimate;

// `term` receives each draw's share of the error, w (value - mean).
estimate weighted_mean(const double *value, const double *weight, size_t n, batching batches,
                       double *term);

// NaN if the values are all alike, or their powers overflow.
double weighted_kurtosis(const double *value, const double *weight, size_t n);

// Takes weights of any sum, and returns it. If that is 0, so are the mean and the covariance.
double weighted_covariance(points x, const double *weight, double *mean, double *covariance);

// What some draws say, from their unnormalised log weights: the log of the weights' sum, their ESS
// and each coordinate's mean, which is NaN if they are all zero.
enum { TALLY_LOG_SUM, TALLY_ESS, TALLY_MEANS };
double *new_tally(points x, const double *log_weight);
void merge_tally(double *tally, const double *other, size_t dim);

// Interpolates between the midpoints of the draws' weights: type 5 of quantile() if all are equal.
void weighted_quantiles(const double *value, const double *weight, size_t n, const double *probs,
                        size_t count, double *out);

#endif
