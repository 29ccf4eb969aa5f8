// The modes that ais() has found and the record of its searches, to and from the lists R stores.
#include <math.h>

#include "bridge/entry.h"
#include "bridge/r_target.h"
#include "explore/multistart.h"

// In the order of search_goal.
static const char *const GOALS[] = {"one search", "all starts", "agreed", "quiet", NULL};
static const char FLAT[] = "flat", NO_SUMMIT[] = "no summit";

static double number_in(SEXP list, const char *name) {
  return Rf_asReal(field(list, name));
}

// A view, not a copy.
static peak peak_from_r(SEXP stored, size_t dim) {
  if (Rf_isNull(stored))
    return (peak){.centre = NULL};
  SEXP height = field(stored, "height");
  return (peak){.centre = doubles_from_r(field(stored, "centre"), dim),
                .axes = doubles_from_r(field(stored, "axes"), dim * dim),
                .height = Rf_isNull(height) ? -INFINITY : Rf_asReal(height),
                .hits = number_in(stored, "hits"),
                .unfinished = !Rf_isNull(field(stored, "unfinished"))};
}

static mode_list modes_from_r(SEXP stored, size_t dim) {
  const mode_list modes = {ALLOC(peak, length_of(stored)), length_of(stored), dim};
  require_sound(modes.n == 0 || TYPEOF(stored) == VECSXP, "the modes");
  for (size_t k = 0; k < modes.n; k++) {
    modes.mode[k] = peak_from_r(VECTOR_ELT(stored, (R_xlen_t)k), dim);
    require_sound(modes.mode[k].centre != NULL, "the modes");
  }
  return modes;
}

static search_tuning tuning_from_r(SEXP tuning, bool covering) {
  SEXP valley_points = field(tuning, "valley_points"), depth = field(tuning, "valley_depth");
  const size_t n = length_of(valley_points);
  return (search_tuning){
      .least_share = number_in(tuning, "least_share"),
      .neck_log_mass = number_in(tuning, "neck_log_mass"),
      .higher_peak = number_in(tuning, "higher_peak"),
      .most_modes = number_in(tuning, "most_modes"),
      .most_searches = number_in(tuning, "most_searches"),
      .least_search_evals = number_in(tuning, "least_search_evals"),
      .check_searches = number_in(field(tuning, "check_searches"), covering ? "cloud" : "point"),
      .quiet_searches = number_in(tuning, "quiet_searches"),
      .quiet_margin = number_in(tuning, "quiet_margin"),
      .guess_spread = number_in(tuning, "guess_spread"),
      .guess_sds = number_in(tuning, "guess_sds"),
      .valley_depth = number_in(depth, "base"),
      .valley_noise = number_in(depth, "noise"),
      .probe_share = number_in(tuning, "probe_share"),
      .valley_points = doubles_from_r(valley_points, n),
      .n_valley_points = n};
}

static bool has_string(SEXP strings, const char *wanted) {
  require_sound(TYPEOF(strings) == STRSXP, "the search");
  for (R_xlen_t i = 0; i < Rf_xlength(strings); i++)
    if (strcmp(CHAR(STRING_ELT(strings, i)), wanted) == 0)
      return true;
  return false;
}

static multistart search_from_r(SEXP search, SEXP tuning) {
  const points starts = points_from_r(field(search, "starts"));
  const bool covering = Rf_asLogical(field(search, "covering")) == 1;
  SEXP neck = field(search, "neck"), strays = field(search, "strays");
  require_sound(starts.n > 0, "the search");
  return (multistart){.tuning = tuning_from_r(tuning, covering),
                      .starts = starts,
                      .listed_first = covering || Rf_isNull(field(search, "cloud")),
                      .current = peak_from_r(field(search, "current"), starts.dim),
                      .foothold = peak_from_r(field(search, "foothold"), starts.dim),
                      .modes = modes_from_r(field(search, "modes"), starts.dim),
                      .flat = has_string(strays, FLAT),
                      .no_summit = has_string(strays, NO_SUMMIT),
                      .neck = {.centre = Rf_isNull(neck) ? NULL : doubles_from_r(neck, starts.dim),
                               .height = number_in(search, "neck_height")},
                      .searches = size_from_r(field(search, "climbs")),
                      .quiet = size_from_r(field(search, "quiet")),
                      .taken = size_from_r(field(search, "taken")),
                      .guesses = size_from_r(field(search, "guesses")),
                      .falls = size_from_r(field(search, "falls"))};
}

// Fills in the centre, axes and height of `stored`, and returns it.
static SEXP store_peak(SEXP stored, const peak *p, size_t dim) {
  PROTECT(stored);
  set_field(stored, "centre", doubles_to_r(p->centre, dim));
  copy(REAL(set_field(stored, "axes", new_matrix(dim, dim))), p->axes, dim * dim);
  set_field(stored, "height", Rf_ScalarReal(p->height));
  UNPROTECT(1);
  return stored;
}

static SEXP peak_to_r(const peak *p, size_t dim) {
  return p->centre ? store_peak(NEW_LIST("centre", "axes", "height"), p, dim) : R_NilValue;
}

static SEXP modes_to_r(const mode_list *modes) {
  SEXP stored = PROTECT(Rf_allocVector(VECSXP, (R_xlen_t)modes->n));
  for (size_t k = 0; k < modes->n; k++) {
    const peak *p = &modes->mode[k];
    SEXP mode = p->unfinished ? NEW_LIST("centre", "axes", "height", "unfinished", "hits")
                              : NEW_LIST("centre", "axes", "height", "hits");
    SET_VECTOR_ELT(stored, (R_xlen_t)k, store_peak(mode, p, modes->dim));
    set_field(mode, "hits", Rf_ScalarReal(p->hits));
    if (p->unfinished)
      set_field(mode, "unfinished", Rf_ScalarLogical(TRUE));
  }
  UNPROTECT(1);
  return stored;
}

static SEXP strays_to_r(const multistart *s) {
  SEXP strays = PROTECT(Rf_allocVector(STRSXP, s->flat + s->no_summit));
  if (s->flat)
    SET_STRING_ELT(strays, 0, Rf_mkChar(FLAT));
  if (s->no_summit)
    SET_STRING_ELT(strays, s->flat, Rf_mkChar(NO_SUMMIT));
  UNPROTECT(1);
  return strays;
}

typedef struct {
  SEXP ledger, evals_left;
  PROTECT_INDEX saved; // the record in use, which R may take from the ledger
} caller;

// Leaves the elements that searching changes in the ledger.
static SEXP write_ledger(SEXP ledger, const multistart *s) {
  const size_t dim = s->modes.dim;
  SEXP record = PROTECT(NEW_LIST("current", "modes", "foothold", "strays", "neck", "neck_height",
                                 "climbs", "quiet", "taken", "guesses", "falls"));
  set_field(record, "current", peak_to_r(&s->current, dim));
  set_field(record, "modes", modes_to_r(&s->modes));
  set_field(record, "foothold", peak_to_r(&s->foothold, dim));
  set_field(record, "strays", strays_to_r(s));
  if (s->neck.centre) {
    set_field(record, "neck", doubles_to_r(s->neck.centre, dim));
    set_field(record, "neck_height", Rf_ScalarReal(s->neck.height));
  }
  set_field(record, "climbs", Rf_ScalarReal((double)s->searches));
  set_field(record, "quiet", Rf_ScalarReal((double)s->quiet));
  set_field(record, "taken", Rf_ScalarReal((double)s->taken));
  set_field(record, "guesses", Rf_ScalarReal((double)s->guesses));
  set_field(record, "falls", Rf_ScalarReal((double)s->falls));
  Rf_defineVar(Rf_install("search"), record, ledger);
  UNPROTECT(1);
  return record;
}

static double *save_search(void *context, const multistart *s) {
  const caller *r = context;
  SEXP record = write_ledger(r->ledger, s);
  REPROTECT(record, r->saved);
  return REAL(field(field(record, "current"), "centre"));
}

static double ask_evals_left(void *context) {
  const caller *r = context;
  const double left = Rf_asReal(Rf_eval(PROTECT(Rf_lang1(r->evals_left)), R_BaseEnv));
  UNPROTECT(1);
  return left;
}

// `settings` has the `goal`, `last_eval`, which coordinates are `boxed`, the `tuning`, and a
// function that gives the run's `evals_left`. The result is left in the ledger, however this ends.
SEXP call_search_for_modes(SEXP evaluator, SEXP search, SEXP settings, SEXP ledger) {
  const target *t = target_from_r(evaluator);
  multistart s = search_from_r(search, field(settings, "tuning"));
  SEXP boxed = field(settings, "boxed");
  require_sound(s.starts.dim == t->dim && (s.current.centre || s.foothold.centre), "the search");
  require_sound(TYPEOF(boxed) == LGLSXP && length_of(boxed) == t->dim, "the box");
  caller r = {.ledger = ledger, .evals_left = field(settings, "evals_left")};
  PROTECT_WITH_INDEX(R_NilValue, &r.saved);
  const search_plan plan = {.target = t,
                            .boxed = LOGICAL(boxed),
                            .goal = (search_goal)option_from_r(field(settings, "goal"), GOALS),
                            .last_eval = number_in(settings, "last_eval"),
                            .save = save_search,
                            .evals_left = ask_evals_left,
                            .context = &r};
  search_for_modes(&s, &plan);
  write_ledger(ledger, &s);
  UNPROTECT(1);
  return R_NilValue;
}

SEXP call_review_search(SEXP search, SEXP tuning) {
  const multistart s = search_from_r(search, tuning);
  size_t *ranked = NULL;
  const size_t n_main = main_modes(&s, &ranked);
  SEXP review = PROTECT(NEW_LIST("main", "futile", "quiet_needed"));
  int *rows = INTEGER(set_field(review, "main", new_integers(n_main)));
  for (size_t k = 0; k < n_main; k++)
    rows[k] = (int)ranked[k] + 1;
  set_field(review, "futile", Rf_ScalarLogical(search_is_futile(&s, n_main)));
  set_field(review, "quiet_needed", Rf_ScalarReal(quiet_needed(&s, n_main)));
  UNPROTECT(1);
  return review;
}

// For modes that come with no search to give their dimension.
static mode_list lone_modes_from_r(SEXP stored) {
  const bool any = TYPEOF(stored) == VECSXP && length_of(stored) > 0;
  return modes_from_r(stored, any ? length_of(field(VECTOR_ELT(stored, 0), "centre")) : 0);
}

// Each mode's Laplace approximation, less a constant, and its share of them all.
SEXP call_weigh_modes(SEXP stored) {
  const mode_list modes = lone_modes_from_r(stored);
  SEXP result = PROTECT(NEW_LIST("log_mass", "share"));
  double *log_mass = REAL(set_field(result, "log_mass", new_doubles(modes.n)));
  for (size_t k = 0; k < modes.n; k++)
    log_mass[k] = peak_log_mass(&modes.mode[k], modes.dim);
  set_field(result, "share", doubles_to_r(modes_shares(&modes), modes.n));
  UNPROTECT(1);
  return result;
}

SEXP call_modes_as_mixture(SEXP stored, SEXP df, SEXP weights) {
  const mode_list modes = lone_modes_from_r(stored);
  mixture m = mixture_new(modes.n, modes.dim, SHAPE_FULL);
  for (size_t k = 0; k < modes.n; k++)
    append_peak(&m, &modes.mode[k]);
  fill(m.df, m.size, Rf_asReal(df));
  copy(m.weight, doubles_from_r(weights, m.size), m.size);
  return mixture_to_r(&m);
}

SEXP call_distances_from(SEXP mode, SEXP x) {
  const points at = points_from_r(x);
  const peak from = peak_from_r(mode, at.dim);
  require_sound(from.centre != NULL, "the modes");
  SEXP distance = PROTECT(new_doubles(at.n));
  double *point = ALLOC(double, at.dim);
  for (size_t i = 0; i < at.n; i++) {
    points_get(at, i, point);
    REAL(distance)[i] = peak_distance(&from, point, at.dim);
  }
  UNPROTECT(1);
  return distance;
}
