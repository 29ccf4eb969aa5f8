#include "policy/reinforce.h"

#include <math.h>

#include <R_ext/Utils.h>

#include "core/linalg.h"
#include "core/weights.h"
#include "engine/descent.h"
#include "policy/rewards.h"

typedef struct {
  options o;
  rewarder rewards;
  points states;      // of all episodes at the start, then after each iteration
  transitions *moves; // by iteration
  double *advantage;  // for each state after the start
  double *origin;     // the mean of the states that the policy saw
} batch;

static batch batch_new(options o, const target *t) {
  batch b = {.o = o, .rewards = rewarder_from(o, t)};
  const size_t n = b.rewards.episodes, iterations = b.rewards.iterations;
  b.states = points_new(n * (iterations + 1), b.rewards.space.size);
  b.moves = ALLOC(transitions, iterations);
  for (size_t i = 0; i < iterations; i++)
    b.moves[i] = transitions_new(points_rows(b.states, i * n, n),
                                 points_rows(b.states, (i + 1) * n, n), option_number(o, "noise"));
  b.advantage = ALLOC(double, (n * iterations));
  b.origin = ALLOC(double, b.states.dim);
  return b;
}

// Leaves the rewards in `advantage`.
static void run_episodes(batch *b, const policy *p) {
  const size_t n = b->rewards.episodes, seen = b->states.n - n;
  draw_first_states(&b->rewards.space, b->moves[0].before);
  for (size_t i = 0; i < b->rewards.iterations; i++)
    policy_advance(p, &b->rewards.space, &b->moves[i]);
  reward_states(&b->rewards, points_rows(b->states, n, seen), b->advantage);
  const bool centred = option_number(b->o, "centre_states") != 0;
  for (size_t j = 0; j < p->size; j++)
    b->origin[j] = centred ? sum_of(points_column(b->states, j), seen) / (double)seen : 0;
}

// Only pooled rewards are scaled. The spread of others depends on their draws' luck, and dividing
// by it would move the optimum.
static void centre_returns(double *value, size_t n, bool scaled) {
  const double mean = sum_of(value, n) / (double)n;
  for (size_t e = 0; e < n; e++)
    value[e] -= mean;
  const double sd = scaled ? sqrt(squared_length(value, n) / (double)n) : 1;
  for (size_t e = 0; e < n; e++)
    value[e] = sd > 0 ? value[e] / sd : 0;
}

// Turns rewards into returns (52) less a baseline. Gives the mean reward over iterations, each
// discounted as in (19), or with no discount if that is 0 and would leave only the first.
static double take_advantages(const batch *b) {
  const size_t n = b->rewards.episodes, iterations = b->rewards.iterations, all = n * iterations;
  const double discount = option_number(b->o, "discount"), total = sum_of(b->advantage, all);
  for (size_t s = all - n; s-- > 0;)
    b->advantage[s] += discount * b->advantage[s + n];
  const double mean_return = sum_of(b->advantage, n) / (double)n;
  if (option_number(b->o, "by_iteration") != 0) {
    for (size_t i = 0; i < iterations; i++)
      centre_returns(b->advantage + i * n, n, b->rewards.kind == REWARD_POOLED_VARIANCE);
  } else {
    for (size_t s = 0; s < all; s++)
      b->advantage[s] -= mean_return / (double)iterations; // (53)
  }
  return discount > 0 ? mean_return : total / (double)n;
}

// How well the policy did, to compare between steps: its mean reward. A pooled reward is minus the
// log of the mass found, plus the log of the share of draws that are effective. Finding more mass
// is progress, so that term's sign is turned.
static double merit_of(const batch *b) {
  const size_t all = b->rewards.episodes * b->rewards.iterations;
  return sum_of(b->advantage, all) / (double)all + 2 * b->rewards.log_mass;
}

static double spectral_norm(const double *a, size_t size) {
  enum { POWER_STEPS = 30 };
  double *v = new_filled(size, 1), *image = ALLOC(double, size), length = sqrt((double)size);
  for (int i = 0; i < POWER_STEPS && length > 0; i++) {
    fill(image, size, 0);
    add_product(image, a, v, size);
    for (size_t j = 0; j < size; j++)
      image[j] /= length;
    for (size_t j = 0; j < size; j++)
      v[j] = inner(a + j * size, image, size);
    length = sqrt(squared_length(v, size));
  }
  return sqrt(length);
}

// Keeps the states from running away, and the policy from ceasing to explore.
static void stabilise(const batch *b, const policy *p) {
  const size_t size = p->size;
  const double most_gain = option_number(b->o, "max_gain");
  double *gain = ALLOC(double, (size * size));
  policy_gain(p, gain);
  // The Frobenius norm is a cheap upper bound.
  if (sqrt(squared_length(gain, size * size)) > most_gain) {
    const double shrink = fmin(most_gain / spectral_norm(gain, size), 1);
    for (size_t i = 0; i < size * size; i++) {
      p->a[i] *= shrink;
      p->c[i] *= shrink;
    }
  }
  double log_variance = *p->b0;
  for (size_t j = 0; j < size; j++)
    log_variance += p->b[j] * b->origin[j];
  *p->b0 += fmax(log(option_number(b->o, "least_variance")) - log_variance, 0);
}

// Overwrites the gradient with the parameters after its step.
static void take_step(const batch *b, training state, double *gradient, size_t taken) {
  const size_t size = b->states.dim, length = policy_length(size), intercepts = size + 1;
  const double rate =
      option_number(b->o, "rate") / (1 + (double)taken / option_number(b->o, "half_life"));
  const double slope_rate = rate * option_number(b->o, "slope_share");
  rmsprop(gradient, state.mean_square, length, taken);
  for (size_t i = 0; i < length; i++)
    gradient[i] *= i < intercepts ? rate : slope_rate;
  // The slopes turn about the origin.
  const policy change = policy_of(gradient, size);
  for (size_t j = 0; j < size; j++) {
    for (size_t k = 0; k < size; k++)
      change.a0[k] -= change.a[k + j * size] * b->origin[j];
    *change.b0 -= change.b[j] * b->origin[j];
  }
  for (size_t i = 0; i < length; i++)
    gradient[i] += state.latest[i];
  stabilise(b, &change);
}

static training_end train_once(batch *b, training state) {
  const size_t size = b->states.dim, length = policy_length(size), n = b->rewards.episodes;
  const size_t taken = (size_t)*state.done;
  const policy now = policy_of(state.latest, size);
  run_episodes(b, &now);
  if (!all_finite(b->advantage, b->states.n - n))
    return TRAINING_NO_REWARD;
  const double merit = merit_of(b);
  const double mean_return = take_advantages(b);
  double *next = new_filled(length, 0);
  const policy gradient = policy_of(next, size);
  for (size_t i = 0; i < b->rewards.iterations; i++)
    add_scores(&b->moves[i], b->advantage + i * n, b->origin, &gradient);
  for (size_t i = 0; i < length; i++)
    next[i] /= (double)n;
  if (!isfinite(squared_length(next, length)))
    return TRAINING_OVERFLOWED;
  take_step(b, state, next, taken);
  if (!isfinite(squared_length(next, length)))
    return TRAINING_OVERFLOWED;

  const double pace = option_number(b->o, "average") != 0 ? fmin(5 / ((double)taken + 1), 1) : 1;
  for (size_t i = 0; i < length; i++) {
    state.latest[i] = next[i];
    state.averaged[i] += pace * (next[i] - state.averaged[i]);
  }
  state.returns[taken] = mean_return;
  state.merits[taken] = merit;
  ++*state.done;
  const double change = taken > 0 ? fabs(mean_return - state.returns[taken - 1]) : INFINITY;
  return change < option_number(b->o, "tolerance") ? TRAINING_SETTLED : TRAINED;
}

training_end train_policy(const target *t, options settings, training state, size_t steps) {
  batch b = batch_new(settings, t);
  training_end end = TRAINED;
  while (end == TRAINED && (size_t)*state.done < steps) {
    const void *mark = scratch_open();
    end = train_once(&b, state);
    scratch_close(mark);
    R_CheckUserInterrupt();
  }
  return end;
}
