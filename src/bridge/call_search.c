// The modes that ais() has found and the record of its searches, to and from the lists R stores.
#include <math.h>

#include "bridge/entry.h"
#include "bridge/r_target.h"
#include "bridge/unfinished.h"
#include "explore/multistart.h"

// In the order of search_goal.
static const char *const GOALS[] = {"one search", "all starts", "agreed", "fruitless", NULL};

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

static search_tuning tuning_from_r(SEXP tuning) {
  return (search_tuning){.least_share = number_in(tuning, "least_share"),
                         .higher_peak = number_in(tuning, "higher_peak"),
                         .most_modes = number_in(tuning, "most_modes"),
                         .most_searches = number_in(tuning, "most_searches"),
                         .least_search_evals = number_in(tuning, "least_search_evals"),
                         .agreeing_searches = number_in(tuning, "agreeing_searches"),
                         .fruitless_searches = number_in(tuning, "fruitless_searches"),
                         .guess_spread = number_in(tuning, "guess_spread"),
                         .guess_sds = number_in(tuning, "guess_sds")};
}

static bool is_set(SEXP list, const char *name) {
  return Rf_asLogical(field(list, name)) == 1;
}

static multistart search_from_r(SEXP search, SEXP tuning) {
  const points starts = points_from_r(field(search, "starts"));
  SEXP neck = field(search, "neck");
  require_sound(starts.n > 0, "the search");
  return (multistart){.tuning = tuning_from_r(tuning),
                      .starts = starts,
                      .listed_first =
                          is_set(search, "covering") || Rf_isNull(field(search, "particles")),
                      .current = peak_from_r(field(search, "current"), starts.dim),
                      .best_start = peak_from_r(field(search, "best_start"), starts.dim),
                      .modes = modes_from_r(field(search, "modes"), starts.dim),
                      .flat = is_set(search, "flat"),
                      .unbounded = is_set(search, "unbounded"),
                      .neck = {.centre = Rf_isNull(neck) ? NULL : doubles_from_r(neck, starts.dim),
                               .height = number_in(search, "neck_height")},
                      .searches = size_from_r(field(search, "searches")),
                      .fruitless = size_from_r(field(search, "fruitless")),
                      .taken = size_from_r(field(search, "taken")),
                      .guesses = size_from_r(field(search, "guesses")),
                      .failures = size_from_r(field(search, "failures"))};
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

// The elements that searching changes.
static SEXP search_to_r(const multistart *s) {
  const size_t dim = s->modes.dim;
  SEXP record =
      PROTECT(NEW_LIST("current", "modes", "best_start", "flat", "unbounded", "neck", "neck_height",
                       "searches", "fruitless", "taken", "guesses", "failures"));
  set_field(record, "current", peak_to_r(&s->current, dim));
  set_field(record, "modes", modes_to_r(&s->modes));
  set_field(record, "best_start", peak_to_r(&s->best_start, dim));
  set_field(record, "flat", Rf_ScalarLogical(s->flat));
  set_field(record, "unbounded", Rf_ScalarLogical(s->unbounded));
  if (s->neck.centre) {
    set_field(record, "neck", doubles_to_r(s->neck.centre, dim));
    set_field(record, "neck_height", Rf_ScalarReal(s->neck.height));
  }
  set_field(record, "searches", Rf_ScalarReal((double)s->searches));
  set_field(record, "fruitless", Rf_ScalarReal((double)s->fruitless));
  set_field(record, "taken", Rf_ScalarReal((double)s->taken));
  set_field(record, "guesses", Rf_ScalarReal((double)s->guesses));
  set_field(record, "failures", Rf_ScalarReal((double)s->failures));
  UNPROTECT(1);
  return record;
}

static double *save_search(void *evaluator, const multistart *s) {
  SEXP record = PROTECT(search_to_r(s));
  offer_unfinished(evaluator, record);
  UNPROTECT(1);
  return REAL(field(field(record, "current"), "centre"));
}

// `settings` has the `goal`, `last_eval`, `run_last_eval`, which coordinates are `boxed`, and the
// `tuning`.
SEXP call_search_for_modes(SEXP evaluator, SEXP search, SEXP settings) {
  const target *t = target_from_r(evaluator);
  multistart s = search_from_r(search, field(settings, "tuning"));
  SEXP boxed = field(settings, "boxed");
  require_sound(s.starts.dim == t->dim && (s.current.centre || s.best_start.centre), "the search");
  require_sound(TYPEOF(boxed) == LGLSXP && length_of(boxed) == t->dim, "the box");
  const search_plan plan = {.target = t,
                            .boxed = LOGICAL(boxed),
                            .goal = (search_goal)option_from_r(field(settings, "goal"), GOALS),
                            .last_eval = number_in(settings, "last_eval"),
                            .run_last_eval = number_in(settings, "run_last_eval"),
                            .save = save_search,
                            .context = evaluator};
  search_for_modes(&s, &plan);
  return search_to_r(&s);
}

SEXP call_review_search(SEXP search, SEXP tuning) {
  const multistart s = search_from_r(search, tuning);
  size_t *ranked = NULL;
  const size_t n_main = main_modes(&s, &ranked);
  SEXP review = PROTECT(NEW_LIST("main", "futile"));
  int *rows = INTEGER(set_field(review, "main", new_integers(n_main)));
  for (size_t k = 0; k < n_main; k++)
    rows[k] = (int)ranked[k] + 1;
  set_field(review, "futile", Rf_ScalarLogical(search_is_futile(&s, n_main)));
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
