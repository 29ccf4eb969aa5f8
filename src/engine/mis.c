// The denominators of multiple importance sampling, for components or for R's distributions.
#include <math.h>

#include <R_ext/Utils.h>

#include "core/weights.h"
#include "engine/steps.h"

// log_sum[i] <- log(exp(log_sum[i]) + share[i] q_k(x_i)), for the rows with a positive share.
static void add_proposal(run *r, options o, size_t k, draws rows, const double *share,
                         double *log_sum) {
  const void *mark = scratch_open();
  size_t *row = ALLOC(size_t, rows.x.n), count = 0;
  for (size_t i = 0; i < rows.x.n; i++)
    if (share[i] > 0)
      row[count++] = i;
  const points x = gather_rows(rows.x, row, count);
  double *log_q = ALLOC(double, count);
  if (!option_given(o, "distributions"))
    component_log_density(&r->proposal, k, x, log_q, r->threads);
  else if (count > 0)
    option_call(o, "log_density_for_engine", x, k, log_q, count);
  for (size_t i = 0; i < count; i++) {
    const size_t at = row[i];
    if (log_q[i] == -INFINITY && (size_t)rows.component[at] == k && rows.log_target[at] > -INFINITY)
      option_call(o, "abort_impossible_draw", points_rows(x, i, 1), k, NULL, 0);
    log_sum[at] = log_add(log_sum[at], log(share[at]) + log_q[i]);
  }
  *r->proposal_evals += (double)count;
  scratch_close(mark);
  R_CheckUserInterrupt();
}

// The denominators of Elvira et al. (2019): the draw's own proposal, all of them, those chosen in
// its round, or those of its round not used before it.
typedef enum { OWN, ALL, CHOSEN, REMAINING } denominator;
static const char *const DENOMINATORS[] = {"own", "all", "chosen", "remaining", NULL};

static void shares_in_round(denominator kind, const int *component, size_t size, size_t k,
                            double *share) {
  double found = 0;
  for (size_t i = size; i-- > 0;) {
    found += (size_t)component[i] == k;
    share[i] = found / (double)(size - i);
  }
  if (kind == CHOSEN)
    fill(share, size, share[0]);
}

void step_scheme(run *r, options o) {
  const denominator kind = (denominator)option_choice(o, "denominator", DENOMINATORS);
  const draws newest = run_newest(r);
  const size_t n = newest.x.n, size = proposal_count(r, o);
  const double *counts = option_numbers(o, "counts", size);
  double *share = ALLOC(double, n);
  option_require(kind < CHOSEN || n % size == 0);
  fill(newest.log_proposal, n, -INFINITY);
  for (size_t k = 0; k < size; k++) {
    for (size_t i = 0; i < n; i += kind < CHOSEN ? 1 : size) {
      if (kind < CHOSEN)
        share[i] = kind == ALL ? counts[k] / (double)n : (size_t)newest.component[i] == k;
      else
        shares_in_round(kind, newest.component + i, size, k, share + i);
    }
    add_proposal(r, o, k, newest, share, newest.log_proposal);
  }
}

// Partial mixtures, for draws made in turn. A proposal in m groups gives each of them 1 / m of its
// count, and its draws get the mean of their weights in those groups.
typedef struct {
  options o;
  size_t *start;       // of each proposal's draws
  double *memberships; // m, for each proposal
} partition;

static void add_group(run *r, const partition *p, const double *member, size_t members,
                      double *log_inverse) {
  const double *counts = option_numbers(p->o, "counts", proposal_count(r, p->o));
  const draws newest = run_newest(r);
  double total = 0;
  size_t n = 0;
  for (size_t a = 0; a < members; a++) {
    total += counts[(size_t)member[a]] / p->memberships[(size_t)member[a]];
    n += (size_t)counts[(size_t)member[a]];
  }
  size_t *row = ALLOC(size_t, n), taken = 0;
  const draws rows = {points_new(n, newest.x.dim), ALLOC(double, n), new_filled(n, -INFINITY),
                      ALLOC(int, n)};
  double *point = ALLOC(double, rows.x.dim), *share = ALLOC(double, n);
  for (size_t a = 0; a < members; a++) {
    const size_t k = (size_t)member[a];
    for (size_t i = p->start[k]; i < p->start[k + 1]; i++, taken++) {
      row[taken] = i;
      points_get(newest.x, i, point);
      points_set(rows.x, taken, point);
      rows.log_target[taken] = newest.log_target[i];
      rows.component[taken] = (int)k;
    }
  }
  for (size_t a = 0; a < members; a++) {
    const size_t k = (size_t)member[a];
    fill(share, n, counts[k] > 0 ? counts[k] / p->memberships[k] / total : 0);
    add_proposal(r, p->o, k, rows, share, rows.log_proposal);
  }
  for (size_t i = 0; i < taken; i++)
    log_inverse[row[i]] = log_add(log_inverse[row[i]],
                                  -rows.log_proposal[i] - log(p->memberships[rows.component[i]]));
}

void step_groups(run *r, options o) {
  const draws newest = run_newest(r);
  const size_t size = proposal_count(r, o), length = option_length(o, "members");
  const size_t groups = option_length(o, "sizes");
  const double *counts = option_numbers(o, "counts", size);
  const double *sizes = option_numbers(o, "sizes", groups);
  const double *members = option_numbers(o, "members", length);
  const partition p = {o, ALLOC(size_t, size + 1), new_filled(size, 0)};
  p.start[0] = 0;
  for (size_t k = 0; k < size; k++) {
    option_require(counts[k] >= 0 && counts[k] <= (double)newest.x.n);
    p.start[k + 1] = p.start[k] + (size_t)counts[k];
  }
  option_require(p.start[size] == newest.x.n);
  for (size_t a = 0; a < length; a++) {
    option_require(members[a] >= 0 && members[a] < (double)size);
    p.memberships[(size_t)members[a]]++;
  }
  double *log_inverse = new_filled(newest.x.n, -INFINITY);
  for (size_t g = 0, first = 0; g < groups; first += (size_t)sizes[g++]) {
    option_require(sizes[g] >= 0 && (double)first + sizes[g] <= (double)length);
    const void *mark = scratch_open();
    add_group(r, &p, members + first, (size_t)sizes[g], log_inverse);
    scratch_close(mark);
  }
  for (size_t i = 0; i < newest.x.n; i++)
    newest.log_proposal[i] = -log_inverse[i];
}
