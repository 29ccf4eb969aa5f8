// Searches for modes from one start after another, and keeps the record of what they found.
#ifndef ADAPTIS_MULTISTART_H
#define ADAPTIS_MULTISTART_H

#include "core/target.h"
#include "explore/modes.h"

// R/auto-tuning.R gives the values, and the reason for each.
typedef struct {
  double least_share, higher_peak, most_modes, most_searches, least_search_evals;
  double agreeing_searches, fruitless_searches, guess_spread, guess_sds;
} search_tuning;

// R/auto-search.R describes the stored form. A peak with no centre stands for none.
typedef struct {
  search_tuning tuning;
  points starts;
  bool listed_first; // else the listed starts take turns with random ones
  peak current;      // the start of the next search, whose height is -Inf unless it is known
  peak best_start;
  mode_list modes;
  bool flat, unbounded; // how searches above every mode have failed to reach one
  peak neck;            // and where the last of them ended
  size_t searches, fruitless, taken, guesses, failures;
} multistart;

typedef enum {
  UNTIL_ONE_SEARCH,
  UNTIL_ALL_STARTS, // every listed start has had a search
  UNTIL_AGREED,     // it is clear whether the searches all lead to one mode
  UNTIL_FRUITLESS   // so many in a row have found nothing new that there should be no more modes
} search_goal;

typedef struct {
  const target *target;
  const int *boxed; // for each coordinate, whether it is the logit of a place in a box
  search_goal goal;
  double last_eval, run_last_eval; // a search may end with a few evaluations between the two
  // Called before each search, since any evaluation may fail to return. Stores the record, and
  // gives the stored centre of `current`, which the search then moves in place.
  double *(*save)(void *context, const multistart *s);
  void *context;
} search_plan;

// Ranks the modes from the heaviest, and returns how many of them are worth building on.
size_t main_modes(const multistart *s, size_t **ranked);

// Would more searches be of no use, given that many main modes?
bool search_is_futile(const multistart *s, size_t n_main);

void search_for_modes(multistart *s, const search_plan *plan);

#endif
