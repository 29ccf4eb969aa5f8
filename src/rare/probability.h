// The probability of a rare event: the stages of ais_rare(), and its choice of estimator.
#ifndef ADAPTIS_PROBABILITY_H
#define ADAPTIS_PROBABILITY_H

#include "rare/event.h"

typedef struct {
  size_t draws;     // in a round
  double tolerance; // the relative error to aim at, or 0 to spend the budget
  points sobol;     // the basis of a sobol_stream, with a column for each axis
} rare_settings;

typedef struct {
  bool by_subsets;
  size_t n;
  double *value, *log_weight; // of every final draw. The weight is zero unless it failed
  int *batch;                 // independent groups of them, from 1
  points failures;            // those with a weight, in order
  double *design_point;       // the likeliest failure that was met, or NULL
  double uncovered;           // the share of the probability that the final draws may have missed
  double first_share;         // of plain draws that failed
} rare_result;

rare_result rare_probability(rare_event *event, rare_settings settings);

// "At least one" sampling of a union of half-spaces (Owen, Maximov and Chertkov 2019).
// Event j is normals[j, ] x >= threshold[j], for a standard normal x and rows of length 1. Makes n
// draws, each given an event picked by probability. tally[s - 1] counts those in exactly s events.
void aloe_tally(points normals, const double *threshold, size_t n, double *tally);

#endif
