// Sequential importance sampling, of streams that R holds or of compiled walks. `run` is the
// environment that new_streams_run() makes.
#include <math.h>

#include "bridge/entry.h"
#include "bridge/r_selection.h"
#include "sequential/loop.h"
#include "sequential/walks.h"

typedef struct {
  SEXP run;
  walks *compiled; // NULL if R grows the streams
  size_t steps;
  bool selects;
} streams;

// Gives R the weights that go with the streams as they now are.
static void publish(const streams *s, const population *p) {
  set_variable(s->run, "log_weight", doubles_to_r(p->log_weight, p->n));
  SEXP sizes = set_variable(s->run, "island_sizes", new_integers(p->islands));
  for (size_t k = 0; k < p->islands; k++)
    INTEGER(sizes)[k] = (int)(p->start[k + 1] - p->start[k]);
}

static void propagate(void *self, population *p) {
  const streams *s = self;
  if (s->compiled) {
    walks_grow(s->compiled, p);
    return;
  }
  publish(s, p);
  const double *gain = doubles_from_r(call_package("grow_streams", s->run, R_NilValue), p->n);
  for (size_t i = 0; i < p->n; i++)
    p->log_weight[i] += gain[i];
}

// Rows of the history are pushed on to a pairlist, newest first.
static bool observe(void *self, population *p) {
  const streams *s = self;
  double living = 0;
  for (size_t i = 0; i < p->n; i++)
    living += p->log_weight[i] > -INFINITY;
  const double se = p->islands > 1 || !s->selects ? population_se(p) : NA_REAL;
  const double row[] = {living, p->ess, population_log_z(p), se};
  SEXP entry = PROTECT(doubles_to_r(row, sizeof row / sizeof row[0]));
  set_variable(s->run, "history", Rf_cons(entry, variable(s->run, "history")));
  UNPROTECT(1);
  return s->compiled ? p->step + 1 < s->steps : Rf_asLogical(variable(s->run, "growing")) == 1;
}

static void inherit(void *self, const int *ancestor, size_t n) {
  const streams *s = self;
  if (s->compiled) {
    walks_inherit(s->compiled, ancestor, n);
    return;
  }
  call_package("inherit_streams", s->run, PROTECT(ancestors_to_r(ancestor, n)));
  UNPROTECT(1);
}

static SEXP living_walks(const walks *w, const population *p) {
  SEXP list = PROTECT(Rf_allocVector(VECSXP, (R_xlen_t)p->n));
  R_xlen_t kept = 0;
  for (size_t i = 0; i < p->n; i++) {
    if (p->log_weight[i] == -INFINITY)
      continue;
    const size_t sites = walk_sites(w, i);
    int *x = INTEGER(SET_VECTOR_ELT(list, kept++, Rf_allocMatrix(INTSXP, (int)sites, 2)));
    walk_coordinates(w, i, x, x + sites);
  }
  list = Rf_xlengthgets(list, kept);
  UNPROTECT(1);
  return list;
}

// `look_ahead` is NULL unless the streams are walks. Returns whether any stream lived.
SEXP call_sis(SEXP run, SEXP rule, SEXP look_ahead) {
  const selection select = selection_from_r(rule);
  population p = population_from_r(rule, size_from_r(variable(run, "founders")));
  streams s = {run, NULL, size_from_r(variable(run, "steps")), select.kind != SELECT_NONE};
  if (!Rf_isNull(look_ahead)) {
    require_sound(s.steps > 0 && s.steps <= WALK_MOST_STEPS, "the number of steps");
    s.compiled = walks_new(&p, s.steps, Rf_asInteger(look_ahead) == 2);
  }
  const bool lived = sequential_run(&p, &(process){&s, propagate, observe, inherit}, &select);
  if (lived)
    publish(&s, &p);
  if (s.compiled)
    set_variable(run, "state", living_walks(s.compiled, &p));
  return Rf_ScalarLogical(lived);
}
