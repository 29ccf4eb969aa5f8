// Efficient AMIS (El-Laham, Martino, Elvira and Bugallo 2019). From iteration K on, one proposal
// stands in a draw's denominator for all later ones: its own, or the K-th if that came after it.
#include <math.h>

#include "engine/steps.h"

typedef struct {
  options o;
  step amis;
  double *log_stand_in; // at each draw, known for the first `known` iterations
  size_t known;
} weigher;

// K, counted from 0, or the current iteration if it has yet to come.
static size_t frozen_at(const run *r, options o) {
  const size_t now = (size_t)*r->done;
  if (option_given(o, "freeze"))
    return min_size(option_count(o, "freeze") - 1, now);
  const double tolerance = option_number(o, "tolerance");
  for (size_t t = 1; t < now; t++) {
    double squared = 0;
    for (size_t j = 0; j < r->proposal.dim; j++)
      squared += pow(r->history[t].location[j] - r->history[t - 1].location[j], 2);
    if (sqrt(squared) < tolerance)
      return t;
  }
  return now;
}

static void apply(run *r, void *settings) {
  weigher *w = settings;
  const size_t now = (size_t)*r->done, frozen = frozen_at(r, w->o), *starts = r->starts;
  if (frozen == now) {
    w->amis.apply(r, w->amis.settings);
    return;
  }
  for (; w->known <= now; w->known++) {
    const size_t t = w->known;
    mixture_log_density(&r->history[t > frozen ? t : frozen],
                        points_rows(r->all.x, starts[t], starts[t + 1] - starts[t]),
                        w->log_stand_in + starts[t], r->threads);
  }
  const draws newest = run_newest(r);
  const double total = (double)starts[now + 1], share = (double)newest.x.n / total;
  simd_best()->sampling.log_blend(r->all.log_proposal, log1p(-share), w->log_stand_in, log(share),
                                  starts[now]);

  mixture pool = mixture_new(frozen + 1, r->proposal.dim, r->proposal.shape);
  for (size_t t = 0; t <= frozen; t++) {
    const mixture *q = &r->history[t < frozen ? t : now];
    option_require(q->size == 1 && q->shape == pool.shape);
    mixture_append(&pool, q);
    pool.log_constant[t] += log((double)(starts[(t < frozen ? t : now) + 1] - starts[t]) / total);
  }
  mixture_log_density(&pool, newest.x, newest.log_proposal, r->threads);
  *r->proposal_evals += (double)newest.x.n * (double)pool.size;
}

step prepare_eamis(run *r, options o) {
  weigher *w = ALLOC(weigher, 0);
  *w = (weigher){o, prepare_history(r, o), ALLOC(double, r->all.x.n), 0};
  return (step){apply, w};
}
