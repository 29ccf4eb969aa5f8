// The families of survreg() and polr(), whose responses are several columns of `y`.
#ifndef ADAPTIS_LATENT_H
#define ADAPTIS_LATENT_H

#include "regression/likelihood.h"

// The ends of the response, which extra parameter is its scale (or 0), the scale if none is, and
// the degrees of freedom of a Student-t error (or 0 for the link's).
enum {
  CENSORED_LOWER,
  CENSORED_UPPER,
  CENSORED_STRATUM,
  CENSORED_SCALE,
  CENSORED_DF,
  CENSORED_ALL
};
void add_censored(const likelihood *l, size_t row, const row_points *at);

// The category, from 1, and -1 if the error is minus the link's. The extras are the cutpoints.
enum { ORDINAL_CATEGORY, ORDINAL_SIGN, ORDINAL_ALL };
void add_ordinal(const likelihood *l, size_t row, const row_points *at);

#endif
