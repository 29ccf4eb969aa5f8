// The routines that R calls. Each line gives a name and its parameters.
#ifndef ADAPTIS_ENTRY_H
#define ADAPTIS_ENTRY_H

#include "bridge/convert.h"

#define ENTRY_POINTS(X)                                                                            \
  X(simd_builds, 0, void)                                                                          \
  X(unsound_part, 2, SEXP object, SEXP allowed)                                                    \
  X(mixture_log_density, 4, SEXP object, SEXP x, SEXP threads, SEXP build)                         \
  X(rough_log_density, 3, SEXP object, SEXP x, SEXP threads)                                       \
  X(likeliest_components, 2, SEXP object, SEXP x)                                                  \
  X(allow_threads, 0, void)                                                                        \
  X(mixture_draw, 2, SEXP object, SEXP n)                                                          \
  X(add_defensive, 2, SEXP plan, SEXP share)                                                       \
  X(divergence, 3, SEXP plan, SEXP pool, SEXP threads)                                             \
  X(refine, 4, SEXP plan, SEXP pool, SEXP settings, SEXP threads)                                  \
  X(aloe, 3, SEXP normals, SEXP thresholds, SEXP draws)                                            \
  X(rare_probability, 3, SEXP space, SEXP limit_state, SEXP settings)                              \
  X(minimise_cv, 3, SEXP object, SEXP x, SEXP log_term)                                            \
  X(fit_by_eis, 6, SEXP evaluator, SEXP object, SEXP z, SEXP log_standard, SEXP most, SEXP ess)    \
  X(best_shares, 3, SEXP ratios, SEXP y, SEXP least)                                               \
  X(tempering_power, 2, SEXP log_weight, SEXP ess)                                                 \
  X(partition, 4, SEXP x, SEXP weight, SEXP most, SEXP power)                                      \
  X(differentiate, 3, SEXP evaluator, SEXP x, SEXP values)                                         \
  X(run_hamiltonian, 3, SEXP evaluator, SEXP chains, SEXP settings)                                \
  X(fit_normal, 4, SEXP approximation, SEXP x, SEXP gradient, SEXP height)                         \
  X(whiten, 3, SEXP approximation, SEXP x, SEXP back)                                              \
  X(chain_mixing, 2, SEXP x, SEXP chains)                                                          \
  X(evaluate, 2, SEXP evaluator, SEXP x)                                                           \
  X(constrain, 2, SEXP free, SEXP limits)                                                          \
  X(unconstrain, 2, SEXP x, SEXP limits)                                                           \
  X(find_peak, 3, SEXP evaluator, SEXP start, SEXP lengths)                                        \
  X(robust_scales, 2, SEXP x, SEXP fallback)                                                       \
  X(distances_to_higher, 3, SEXP x, SEXP scales, SEXP squash)                                      \
  X(weigh_modes, 1, SEXP stored)                                                                   \
  X(modes_as_mixture, 3, SEXP stored, SEXP df, SEXP weights)                                       \
  X(distances_from, 2, SEXP mode, SEXP x)                                                          \
  X(highest_first, 1, SEXP x)                                                                      \
  X(flip_signs, 2, SEXP point, SEXP most)                                                          \
  X(swap_parameters, 3, SEXP point, SEXP names, SEXP most)                                         \
  X(search_mode, 3, SEXP evaluator, SEXP start, SEXP last_eval)                                    \
  X(search_for_modes, 3, SEXP evaluator, SEXP search, SEXP settings)                               \
  X(review_search, 2, SEXP search, SEXP tuning)                                                    \
  X(ascend, 4, SEXP evaluator, SEXP starts, SEXP known, SEXP last_eval)                            \
  X(run_chains, 3, SEXP evaluator, SEXP starts, SEXP settings)                                     \
  X(find_endless_ray, 4, SEXP evaluator, SEXP mode, SEXP directions, SEXP last_eval)               \
  X(copy_unfinished, 1, SEXP pointer)                                                              \
  X(run_engine, 4, SEXP evaluator, SEXP recipe, SEXP state, SEXP threads)                          \
  X(temper, 3, SEXP evaluator, SEXP state, SEXP settings)                                          \
  X(reweigh, 4, SEXP recipe, SEXP state, SEXP threads, SEXP tally)                                 \
  X(model_log_density, 3, SEXP model, SEXP x, SEXP threads)                                        \
  X(log_likelihood, 4, SEXP object, SEXP eta, SEXP extra, SEXP pointwise)                          \
  X(model_gradient, 2, SEXP model, SEXP x)                                                         \
  X(is_pointer, 2, SEXP pointer, SEXP to_gradient)                                                 \
  X(draw_effects, 4, SEXP model, SEXP x, SEXP noise, SEXP threads)                                 \
  X(log_ratios, 2, SEXP log_target, SEXP log_proposal)                                             \
  X(tallies, 4, SEXP x, SEXP log_weight, SEXP sizes, SEXP cumulative)                              \
  X(pareto_smooth, 1, SEXP weight)                                                                 \
  X(sis, 3, SEXP run, SEXP rule, SEXP look_ahead)                                                  \
  X(filter, 2, SEXP run, SEXP rule)                                                                \
  X(summarise_particles, 4, SEXP values, SEXP log_weight, SEXP family, SEXP probs)                 \
  X(move_backward, 3, SEXP parents, SEXP log_weight, SEXP density)                                 \
  X(train_policy, 3, SEXP evaluator, SEXP settings, SEXP state)                                    \
  X(policy_scores, 4, SEXP settings, SEXP parameters, SEXP states, SEXP advantage)                 \
  X(normalise, 1, SEXP log_weight)                                                                 \
  X(group_sums, 3, SEXP x, SEXP labels, SEXP count)                                                \
  X(weight_outside, 3, SEXP x, SEXP weight, SEXP ends)                                             \
  X(pareto_k_among, 2, SEXP largest, SEXP n)                                                       \
  X(hash, 1, SEXP numbers)                                                                         \
  X(hash_rows, 1, SEXP x)                                                                          \
  X(stream_seeds, 2, SEXP source, SEXP labels)                                                     \
  X(pareto_k, 1, SEXP value)                                                                       \
  X(log_evidence_se, 2, SEXP weight, SEXP batch)                                                   \
  X(weighted_means, 3, SEXP x, SEXP weight, SEXP batch)                                            \
  X(weighted_covariance, 2, SEXP x, SEXP weight)                                                   \
  X(weighted_kurtosis, 2, SEXP x, SEXP weight)                                                     \
  X(weighted_quantiles, 3, SEXP x, SEXP weight, SEXP probs)                                        \
  X(resample, 3, SEXP weight, SEXP n, SEXP scheme)

#define DECLARE(name, arity, ...) SEXP call_##name(__VA_ARGS__);
ENTRY_POINTS(DECLARE)
#undef DECLARE

#endif
