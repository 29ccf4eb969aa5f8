// Hamiltonian chains and their normal approximations, as R/auto-anneal-*.R stores them.
#include "anneal/normal_fit.h"
#include "bridge/entry.h"
#include "bridge/r_target.h"
#include "sequential/annealed_chains.h"

static pivot_map map_from_r(SEXP object, size_t dim) {
  if (Rf_isNull(object))
    return (pivot_map){.dim = dim};
  pivot_map m = {.dim = dim, .count = length_of(field(object, "pivots"))};
  require_sound(m.count <= MOST_PIVOTS, "a pivot map");
  for (size_t k = 0; k < m.count; k++) {
    m.index[k] = (size_t)integers_from_r(field(object, "pivots"), m.count)[k] - 1;
    require_sound(m.index[k] < dim, "a pivot map");
  }
  copy(m.centre, doubles_from_r(field(object, "centre"), m.count), m.count);
  copy(m.sd, doubles_from_r(field(object, "sd"), m.count), m.count);
  m.shift = doubles_from_r(field(object, "shift"), dim * pivot_term_count(&m));
  m.log_scale = doubles_from_r(field(object, "log_scale"), dim * pivot_term_count(&m));
  m.work = ALLOC(double, (3 * dim));
  return m;
}

static SEXP map_to_r(const pivot_map *m) {
  if (m->count == 0)
    return R_NilValue;
  SEXP result = PROTECT(NEW_LIST("pivots", "centre", "sd", "shift", "log_scale"));
  int *pivots = INTEGER(set_field(result, "pivots", new_integers(m->count)));
  for (size_t k = 0; k < m->count; k++)
    pivots[k] = (int)m->index[k] + 1;
  set_field(result, "centre", doubles_to_r(m->centre, m->count));
  set_field(result, "sd", doubles_to_r(m->sd, m->count));
  set_field(result, "shift", doubles_to_r(m->shift, m->dim * pivot_term_count(m)));
  set_field(result, "log_scale", doubles_to_r(m->log_scale, m->dim * pivot_term_count(m)));
  UNPROTECT(1);
  return result;
}

static low_rank_normal normal_from_r(SEXP object) {
  const size_t dim = length_of(field(object, "centre")), rank = length_of(field(object, "stretch"));
  return (low_rank_normal){dim,
                           rank,
                           doubles_from_r(field(object, "centre"), dim),
                           doubles_from_r(field(object, "scale"), dim),
                           doubles_from_r(field(object, "directions"), dim * rank),
                           doubles_from_r(field(object, "stretch"), rank),
                           map_from_r(field(object, "map"), dim)};
}

// NULL for NULL.
static const double *one_after_another(SEXP matrix, size_t n, size_t dim) {
  if (Rf_isNull(matrix))
    return NULL;
  const points x = points_of_dim(matrix, dim);
  require_sound(x.n == n, "a matrix");
  double *values = ALLOC(double, (n * dim));
  for (size_t i = 0; i < n; i++)
    points_get(x, i, values + i * dim);
  return values;
}

SEXP call_fit_normal(SEXP approximation, SEXP x, SEXP gradient, SEXP height) {
  const low_rank_normal old = normal_from_r(approximation);
  const size_t n = points_from_r(x).n;
  require_sound(n > 0, "a matrix");
  const low_rank_normal q =
      fit_normal(&old, (evaluated_draws){n, one_after_another(x, n, old.dim),
                                         one_after_another(gradient, n, old.dim),
                                         Rf_isNull(height) ? NULL : doubles_from_r(height, n)});
  SEXP result = PROTECT(NEW_LIST("centre", "scale", "directions", "stretch", "map"));
  set_field(result, "map", map_to_r(&q.map));
  set_field(result, "centre", doubles_to_r(q.centre, q.dim));
  set_field(result, "scale", doubles_to_r(q.scale, q.dim));
  set_field(result, "directions", points_to_r(points_of(q.directions, q.dim, q.rank)));
  set_field(result, "stretch", doubles_to_r(q.stretch, q.rank));
  UNPROTECT(1);
  return result;
}

SEXP call_whiten(SEXP approximation, SEXP x, SEXP back) {
  const low_rank_normal q = normal_from_r(approximation);
  const points from = points_of_dim(x, q.dim);
  double (*const map)(const low_rank_normal *, double *) =
      Rf_asLogical(back) == 1 ? normal_place : normal_whiten;
  double *point = ALLOC(double, q.dim);
  SEXP result = PROTECT(NEW_LIST("to", "log_density"));
  const points to = points_from_r(set_field(result, "to", new_matrix(from.n, q.dim)));
  double *log_density = REAL(set_field(result, "log_density", new_doubles(from.n)));
  const double log_peak = normal_log_peak(&q);
  for (size_t i = 0; i < from.n; i++) {
    points_get(from, i, point);
    log_density[i] = log_peak + map(&q, point);
    points_set(to, i, point);
  }
  UNPROTECT(1);
  return result;
}

SEXP call_chain_mixing(SEXP x, SEXP chains) {
  const points series = points_from_r(x);
  const size_t count = size_from_r(chains);
  require_sound(count > 0 && series.n % count == 0, "a matrix");
  SEXP result = PROTECT(NEW_LIST("time", "between"));
  double *time = REAL(set_field(result, "time", new_doubles(series.dim)));
  double *between = REAL(set_field(result, "between", new_doubles(series.dim)));
  for (size_t j = 0; j < series.dim; j++)
    chain_mixing(points_column(series, j), series.n, count, time + j, between + j);
  UNPROTECT(1);
  return result;
}

static schedule schedule_from_r(SEXP object) {
  const size_t steps = length_of(field(object, "temperature"));
  const schedule p = {steps,
                      doubles_from_r(field(object, "temperature"), steps),
                      doubles_from_r(field(object, "step"), steps),
                      doubles_from_r(field(object, "leaps"), steps),
                      integers_from_r(field(object, "keep"), steps),
                      Rf_asReal(field(object, "first")),
                      Rf_asReal(field(object, "rate")),
                      Rf_asReal(field(object, "aim")),
                      Rf_asReal(field(object, "longest")),
                      Rf_asLogical(field(object, "settled")) == 1};
  for (size_t s = 0; s < steps; s++)
    require_sound(p.leapfrog_steps[s] >= 1 && p.leapfrog_steps[s] < 1e6, "a schedule");
  return p;
}

static annealed_chains chains_from_r(SEXP object, const target *t, SEXP normals) {
  const size_t n = length_of(field(object, "stream")), count = length_of(normals);
  require_sound(TYPEOF(normals) == VECSXP && count > 0, "a normal approximation");
  low_rank_normal *q = ALLOC(low_rank_normal, count);
  for (size_t k = 0; k < count; k++) {
    q[k] = normal_from_r(VECTOR_ELT(normals, (R_xlen_t)k));
    require_sound(q[k].dim == t->dim, "a normal approximation");
  }
  return (annealed_chains){t,
                           q,
                           count,
                           n,
                           doubles_from_r(field(object, "z"), n * t->dim),
                           doubles_from_r(field(object, "force"), n * t->dim),
                           doubles_from_r(field(object, "height"), n),
                           doubles_from_r(field(object, "gap"), n),
                           doubles_from_r(field(object, "temperature"), 1),
                           doubles_from_r(field(object, "log_weight"), n),
                           doubles_from_r(field(object, "step_factor"), n),
                           doubles_from_r(field(object, "stream"), n)};
}

static chain_records new_records(SEXP list, schedule p, size_t n, size_t dim, bool gradients) {
  size_t kept = 0;
  for (size_t s = 0; s < p.steps; s++)
    kept += p.keep[s] ? n : 0;
  chain_records records = {.x = points_from_r(set_field(list, "x", new_matrix(kept, dim)))};
  records.height = REAL(set_field(list, "height", new_matrix(n, p.steps)));
  records.gap = REAL(set_field(list, "gap", new_matrix(n, p.steps)));
  records.acceptance = REAL(set_field(list, "acceptance", new_matrix(n, p.steps)));
  records.diverged = REAL(set_field(list, "diverged", new_matrix(n, p.steps)));
  if (gradients)
    records.gradient = points_from_r(set_field(list, "gradient", new_matrix(kept, dim)));
  return records;
}

SEXP call_run_hamiltonian(SEXP evaluator, SEXP chains, SEXP settings) {
  const target *t = target_from_r(evaluator);
  const schedule p = schedule_from_r(settings);
  SEXP result =
      PROTECT(NEW_LIST("chains", "x", "gradient", "height", "gap", "acceptance", "diverged"));
  const annealed_chains c = chains_from_r(set_field(result, "chains", Rf_duplicate(chains)), t,
                                          field(settings, "normals"));
  const bool gradients = t->derivative.call && Rf_asLogical(field(settings, "gradients")) == 1;
  anneal_chains(c, p, new_records(result, p, c.n, t->dim, gradients));
  UNPROTECT(1);
  return result;
}
