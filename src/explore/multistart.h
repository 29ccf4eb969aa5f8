// Searches for modes from one start after another, and keeps the record of what they found.
#ifndef ADAPTIS_MULTISTART_H
#define ADAPTIS_MULTISTART_H

#include "core/target.h"
#include "explore/modes.h"

// R/auto-tuning-explore.R gives the values, and the reason for each.
typedef struct {
  double least_share, neck_log_mass, higher_peak, most_modes;
  double most_searches, least_search_evals, check_searches, quiet_searches, quiet_margin;
  double guess_spread, guess_sds;
  double valley_depth, valley_noise, probe_share;
  const double *valley_points;
  size_t n_valley_points;
} search_tuning;

// R/auto-explore.R describes the stored form. A peak with no centre stands for none.
typedef struct {
  search_tuning tuning;
  points starts;
  bool listed_first; // else the listed starts take turns with random ones
  peak current;      // the start of the next search, whose height is -Inf unless it is known
  peak foothold;
  mode_list modes;
  bool flat, no_summit; // how searches above every mode have failed to reach one
  peak neck;            // and where the last of them ended
  size_t searches, quiet, taken, guesses, falls;
} multistart;

typedef enum {
  UNTIL_ONE_SEARCH,
  UNTIL_ALL_STARTS, // every listed start has had a search
  UNTIL_AGREED,     // it is clear whether the searches all lead to one mode
  UNTIL_QUIET       // so many in a row have found nothing new that there should be no more modes
} search_goal;

typedef struct {
  const target *target;
  const int *boxed; // for each coordinate, whether it is the logit of a place in a box
  search_goal goal;
  double last_eval;
  // Called before each search, since any evaluation may fail to return. Stores the record, and
  // gives the stored centre of `current`, which the search then moves in place.
  double *(*save)(void *context, const multistart *s);
  double (*evals_left)(void *context); // of the whole run
  void *context;
} search_plan;

// Ranks the modes from the heaviest, and returns how many of them are worth building on.
size_t main_modes(const multistart *s, size_t **ranked);

// Would more searches be of no use, given that many main modes?
bool search_is_futile(const multistart *s, size_t n_main);

// The searches in a row that must find nothing new, to rule out more modes than that many.
double quiet_needed(const multistart *s, size_t n_main);

void search_for_modes(multistart *s, const search_plan *plan);

#endif
