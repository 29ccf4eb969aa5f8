// Layered adaptive importance sampling: Bugallo et al. (2017), Table III. The means are parallel
// random-walk Metropolis chains.
#include "engine/steps.h"
#include "mcmc/kernel.h"

typedef struct {
  size_t steps;
  mixture walk;       // a step for each chain, centred on zero
  double *log_target; // at the means
} lais;

static void metropolis_step(run *r, const lais *rule, points x) {
  const mixture *q = &r->proposal;
  const size_t width = uniforms_per_draw(&rule->walk) + 1;
  double *u = ALLOC(double, (q->size * width)), *log_target = ALLOC(double, q->size);
  run_uniforms(r, u, q->size * width);
  for (size_t n = 0; n < q->size; n++) {
    double *jump = u + n * width + 1;
    draw_one(&rule->walk, n, jump, r->chi);
    for (size_t j = 0; j < q->dim; j++)
      points_column(x, j)[n] = mixture_location(q, n)[j] + jump[j];
  }
  run_evaluate(r, x, log_target);
  for (size_t n = 0; n < q->size; n++) {
    if (accepts(log_target[n] - rule->log_target[n], u[n * width])) {
      points_get(x, n, mixture_location(q, n));
      rule->log_target[n] = log_target[n];
    }
  }
}

static void apply(run *r, void *settings) {
  const lais *rule = settings;
  const points x = points_new(r->proposal.size, r->proposal.dim);
  if (*r->done == 0) {
    for (size_t n = 0; n < x.n; n++)
      points_set(x, n, mixture_location(&r->proposal, n));
    run_evaluate(r, x, rule->log_target);
  }
  for (size_t s = 0; s < rule->steps; s++) {
    const void *mark = scratch_open();
    metropolis_step(r, rule, x);
    scratch_close(mark);
  }
}

step prepare_lais(run *r, options o) {
  lais *rule = ALLOC(lais, 0);
  *rule = (lais){option_count(o, "steps"), option_mixture(o, "walk", r->proposal.dim),
                 run_memory(r, r->proposal.size)};
  option_require(rule->walk.size == r->proposal.size);
  return (step){apply, rule};
}
