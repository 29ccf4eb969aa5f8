// The particle filter, on R callbacks. They are called in `run`, the environment that
// new_filter_run() makes, where results that are not plainly valid are left for R to vet.
#include <math.h>

#include "bridge/entry.h"
#include "bridge/r_selection.h"
#include "bridge/unfinished.h"
#include "core/linalg.h"
#include "core/weights.h"
#include "sequential/loop.h"
#include "sequential/marginal.h"
#include "sequential/reach.h"

// The columns of the table that has a row for each time. Each variable's block follows: its
// marginal summaries, then its record of reach. The first two of those are also its last quantiles.
enum { COLUMN_LOG_Z, COLUMN_SE, COLUMN_ESS, COLUMN_RESAMPLED, FIRST_SUMMARY };

// Every SEXP here is a symbol, or is kept alive by `run`.
typedef struct {
  SEXP run, y_names;
  SEXP transition, guide, log_observation, look_ahead; // calls; the optional ones may be NULL
  SEXP x_symbol, running;
  points y, table;
  const int *observed;
  marginal_work *work;
  ancestry kin;
  double *term; // room for a number for each particle
  const population *particles;
  const int *parent; // of each particle, or NULL if the last step did not resample
  size_t dim, quantiles, step;
  size_t done;  // times filtered by earlier calls. The last has yet to be resampled.
  double *tilt; // the look-ahead that the weights carry, while `tilted`
  bool tilted, keep;
} filter;

static void set_time(const filter *f, size_t step) {
  set_variable(f->run, "t", Rf_ScalarInteger((int)step + 1));
  SEXP y = set_variable(f->run, "y_t", new_doubles(f->y.dim));
  points_get(f->y, step, REAL(y));
  Rf_setAttrib(y, R_NamesSymbol, f->y_names);
}

// `running` tells the R side whose fault an error is.
static SEXP call_user(const filter *f, SEXP call) {
  Rf_defineVar(f->running, call, f->run);
  SEXP result = set_variable(f->run, "result", R_forceAndCall(call, Rf_length(call) - 1, f->run));
  Rf_defineVar(f->running, R_NilValue, f->run);
  return result;
}

static SEXP vet(const filter *f, const char *function, const char *role) {
  SEXP result = call_package(function, f->run, PROTECT(Rf_mkString(role)));
  UNPROTECT(1);
  return set_variable(f->run, "result", result);
}

static bool is_plain(SEXP x, size_t n, size_t columns) {
  return TYPEOF(x) == REALSXP && !Rf_isObject(x) && length_of(x) == n * columns &&
         (size_t)Rf_nrows(x) == n;
}

// The log densities that a callback left in `result`. Any NaN or infinity shows in their sum.
static const double *log_densities(const filter *f, const population *p, const char *role,
                                   bool finite) {
  SEXP result = variable(f->run, "result");
  if (is_plain(result, p->n, 1)) {
    const double total = sum_of(REAL(result), p->n);
    if (total < INFINITY && (!finite || total > -INFINITY))
      return REAL(result);
  }
  set_variable(f->run, "log_weight", doubles_to_r(p->log_weight, p->n));
  return doubles_from_r(vet(f, "vet_filter_densities", role), p->n);
}

// `x` is the state as the user made it, and `values` the same as doubles.
static void advance(const filter *f, population *p) {
  const bool guided = f->observed[p->step] && !Rf_isNull(f->guide);
  SEXP result = call_user(f, guided ? f->guide : f->transition);
  if (!guided && is_plain(result, p->n, f->dim) &&
      R_compute_identical(Rf_getAttrib(result, R_DimNamesSymbol), variable(f->run, "dimnames"),
                          0)) {
    Rf_defineVar(f->x_symbol, result, f->run);
    set_variable(f->run, "values", result);
    return;
  }
  vet(f, "vet_filter_state", guided ? "guide" : "transition");
  if (guided)
    add_multiple(p->log_weight, 1, log_densities(f, p, "guide", false), p->n);
}

static void propagate(void *self, population *p) {
  filter *f = self;
  f->step = p->step;
  if (p->step < f->done)
    return;
  set_time(f, p->step);
  if (f->tilted)
    add_multiple(p->log_weight, -1, f->tilt, p->n);
  if (p->step > 0)
    advance(f, p);
  if (f->observed[p->step]) {
    call_user(f, f->log_observation);
    add_multiple(p->log_weight, 1, log_densities(f, p, "log_observation", false), p->n);
  }
}

static size_t block_start(const filter *f, size_t variable_index) {
  return FIRST_SUMMARY + variable_index * (marginal_length(f->quantiles) + REACH_COLUMNS);
}

static const double *of_parents(const filter *f, const double *before, size_t n) {
  if (!f->parent)
    return before;
  for (size_t i = 0; i < n; i++)
    f->term[i] = before[f->parent[i]];
  return f->term;
}

static void summarise(const filter *f, const population *p) {
  const double *values = doubles_from_r(variable(f->run, "values"), p->n * f->dim);
  const double *before =
      p->step > 0 ? doubles_from_r(variable(f->run, "before"), p->n * f->dim) : NULL;
  double *row = new_filled(f->table.dim, 0);
  families kin = {.n = p->n,
                  .family = f->kin.old.family,
                  .weight = p->weight,
                  .sum = f->kin.sum,
                  .term = f->term};
  const double se = ancestry_se(&f->kin, p->weight, &kin.overlap);
  for (size_t j = 0; j < f->dim; j++) {
    double *out = row + block_start(f, j);
    summarise_marginal(f->work, values + j * p->n, &kin, out);
    if (!isfinite(out[MARGINAL_MEAN]))
      call_package("abort_filter_state", f->run, R_NilValue);
    if (before)
      regress_parents(values + j * p->n, p->weight, p->n, out[MARGINAL_MEAN], out[MARGINAL_SD],
                      of_parents(f, before + j * p->n, p->n),
                      points_column(f->table, block_start(f, j) + MARGINAL_MEAN)[p->step - 1],
                      out + marginal_length(f->quantiles));
  }
  row[COLUMN_LOG_Z] = population_log_z(p);
  row[COLUMN_SE] = p->islands > 1 ? fmax(se, population_jackknife_se(p)) : se;
  row[COLUMN_ESS] = p->ess;
  points_set(f->table, p->step, row);
}

// The auxiliary filter (Pitt and Shephard 1999) selects by weights tilted towards the next
// observation, and takes the tilt out again afterwards.
static bool observe(void *self, population *p) {
  filter *f = self;
  const bool more = p->step + 1 < f->y.n, is_new = p->step >= f->done;
  if (is_new)
    summarise(f, p);
  if (is_new && (!more || f->keep)) {
    set_variable(f->run, "log_weight", doubles_to_r(p->log_weight, p->n));
    SEXP family = set_variable(f->run, "family", new_integers(p->n));
    memcpy(INTEGER(family), f->kin.old.family, p->n * sizeof(int));
    call_package("keep_filter_state", f->run, R_NilValue);
  }
  set_variable(f->run, "before", variable(f->run, "values"));
  f->parent = NULL;
  f->tilted = more && !Rf_isNull(f->look_ahead) && f->observed[p->step + 1];
  if (f->tilted) {
    set_time(f, p->step + 1);
    call_user(f, f->look_ahead);
    copy(f->tilt, log_densities(f, p, "look_ahead", true), p->n);
    add_multiple(p->log_weight, 1, f->tilt, p->n);
    population_weigh(p);
  }
  return more;
}

static void inherit(void *self, const int *ancestor, size_t n) {
  filter *f = self;
  f->parent = ancestor;
  points_column(f->table, COLUMN_RESAMPLED)[f->step] = 1;
  ancestry_inherit(&f->kin, ancestor, f->particles->weight, f->particles->log_weight);
  if (f->tilted)
    inherit_doubles(f->tilt, ancestor, n);
  SEXP x = variable(f->run, "x");
  if (!f->keep && is_plain(x, n, 1) && !Rf_isArray(x) &&
      Rf_isNull(Rf_getAttrib(x, R_NamesSymbol))) {
    SEXP inherited = PROTECT(new_doubles(n));
    const double *from = REAL(x);
    double *to = REAL(inherited);
    for (size_t i = 0; i < n; i++)
      to[i] = from[ancestor[i]];
    Rf_defineVar(f->x_symbol, inherited, f->run);
  } else {
    call_package("inherit_filter_state", f->run, PROTECT(ancestors_to_r(ancestor, n)));
  }
  UNPROTECT(1);
}

// A row for each variable: the time, from 1, and the sds.
static void find_reach(const filter *f, points found) {
  for (size_t j = 0; j < f->dim; j++) {
    const size_t first = block_start(f, j);
    double *records = points_column(f->table, first + marginal_length(f->quantiles));
    const reach furthest = furthest_reach(points_column(f->table, first + MARGINAL_MEAN),
                                          points_column(f->table, first + MARGINAL_SD),
                                          points_of(records, f->table.n, REACH_COLUMNS));
    points_column(found, 0)[j] = (double)furthest.time + 1;
    points_column(found, 1)[j] = furthest.sds;
  }
}

static generation generation_from_r(SEXP list, size_t n) {
  return (generation){indices_from_r(field(list, "family"), n),
                      doubles_from_r(field(list, "base"), n)};
}

// Views of `list`, which R keeps so that the filter can be continued.
static ancestry open_ancestry(const filter *f, SEXP list, size_t n) {
  const ancestry kin = {n,
                        generation_from_r(field(list, "old"), n),
                        generation_from_r(field(list, "young"), n),
                        doubles_from_r(field(list, "settled"), 1),
                        ALLOC(double, n),
                        ALLOC(int, n)};
  if (f->done == 0)
    ancestry_start(&kin);
  return kin;
}

// The table's rows are filled as they are reached. There is no `reach` if every particle died.
SEXP call_filter(SEXP run, SEXP rule) {
  filter f = {.run = run, .x_symbol = Rf_install("x"), .running = Rf_install("running")};
  f.y = points_from_r(variable(run, "y"));
  f.y_names = variable(run, "y_names");
  f.observed = integers_from_r(variable(run, "observed"), f.y.n);
  f.transition = variable(run, "transition_call");
  f.guide = variable(run, "guide_call");
  f.log_observation = variable(run, "log_observation_call");
  f.look_ahead = variable(run, "look_ahead_call");
  f.quantiles = length_of(variable(run, "probs"));
  f.dim = length_of(variable(run, "names"));
  f.keep = Rf_asLogical(variable(run, "keep")) == 1;
  f.done = size_from_r(variable(run, "done"));
  SEXP result = PROTECT(NEW_LIST("table", "ancestry", "reach"));
  f.table = points_of_dim(set_field(result, "table", Rf_duplicate(variable(run, "table"))),
                          block_start(&f, f.dim));

  const selection select = selection_from_r(rule);
  population p = population_from_r(rule, size_from_r(variable(run, "particles")));
  require_sound(f.done < f.y.n && f.table.n == f.y.n && select.kind != SELECT_PERM, "the filter");
  copy(p.log_weight, doubles_from_r(variable(run, "log_weight"), p.n), p.n);
  p.step = f.done > 0 ? f.done - 1 : 0;
  f.particles = &p;
  f.kin = open_ancestry(&f, set_field(result, "ancestry", Rf_duplicate(variable(run, "ancestry"))),
                        p.n);
  const size_t count = f.quantiles + 2;
  f.work = marginal_work_new(p.n, doubles_from_r(variable(run, "probs_and_tails"), count), count);
  f.tilt = ALLOC(double, p.n);
  f.term = ALLOC(double, p.n);
  offer_unfinished(run, result);
  if (sequential_run(&p, &(process){&f, propagate, observe, inherit}, &select))
    find_reach(&f, points_from_r(set_field(result, "reach", new_matrix(f.dim, 2))));
  UNPROTECT(1);
  return result;
}
