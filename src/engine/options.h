// The named settings of a step or a model: an R list, read without seeing R's types.
// The bridge implements these. A missing or misshapen setting is an error that does not return.
#ifndef ADAPTIS_OPTIONS_H
#define ADAPTIS_OPTIONS_H

#include <stdbool.h>

#include "proposal/mixture.h"

typedef struct {
  void *list;
} options;

bool option_given(options o, const char *name);
size_t option_length(options o, const char *name);

// A flag reads as 0 or 1.
double option_number(options o, const char *name);
size_t option_count(options o, const char *name);
const double *option_numbers(options o, const char *name, size_t length);

// Value t, from 0, of a setting given by iteration. The last value holds from then on.
double option_at(options o, const char *name, size_t t);

// The position of a string among `choices`, which end with NULL.
int option_choice(options o, const char *name, const char *const *choices);

// A setting that is itself a list of settings.
options option_list(options o, const char *name);

// Element k, from 0, of a list of such lists.
options option_element(options list, size_t k);

mixture option_mixture(options o, const char *name, size_t dim);

// Calls the package's R function `function(settings, x, index + 1)` for `length` doubles.
void option_call(options o, const char *function, points x, size_t index, double *out,
                 size_t length);

// Guards memory against an object that was edited by hand.
__attribute__((noreturn)) void option_refuse(void);

static inline void option_require(bool sound) {
  if (!sound)
    option_refuse();
}

#endif
