// The draws that a proposal is fitted to.
#ifndef ADAPTIS_SAMPLE_H
#define ADAPTIS_SAMPLE_H

#include "proposal/mixture.h"

// Memory that one fit after another works in, since R frees none until it collects garbage.
typedef struct {
  float *x;
  size_t length;
} fit_room;

typedef struct weighted_sample {
  points x;
  const double *weight; // normalised, and raised to `power`
  double power;
  double ess;
  // The density that the points were drawn from, or NULL if they are the target's own draws.
  const double *log_source;
  int threads;
  fit_room *room; // shared with the samples that are taken from this one
} weighted_sample;

weighted_sample sample_new(points x, const double *log_weight, const double *log_source,
                           double power, int threads);

// The effective number of draws below which so many parameters are best not estimated.
double least_ess(size_t parameters);

// About `most` of the draws, favouring those that matter to the target or to the mixture, and
// reweighted to match. The sample itself if it is no larger.
weighted_sample sample_thin(const weighted_sample *all, const mixture *m, size_t most);

// Holds back a quarter of the draws, chosen by their coordinates, so the same ones every time.
void sample_split(const weighted_sample *all, weighted_sample *train, weighted_sample *test);

// The normalised weights that aim the sample at a density q, raised to `power`, or zeros if the
// source is unknown. Returns the log of their raw sum.
double sample_own_weights(const weighted_sample *sample, const double *log_q, double power,
                          double *own);

// w <- w factor, rescaled to sum to 1 unless it is all zero.
void reweight_by(double *w, const double *factor, size_t n);

// A component's share of the density at each point.
void responsibilities(const mixture *m, size_t k, const weighted_sample *sample,
                      const double *log_q, double *r);

#endif
