# The numbers that decide how ais() anneals. The gap is the log target less the log of its normal
# approximation. Those of single moves and fits are in src/mcmc/tuning.h and src/anneal/tuning.h.

# Whether to.
least_piloted_dim <- 30 # with fewer parameters, maps are so often better that they are tried first
most_mapped_dim <- 60 # beyond it there are no transport maps to bring a mixture nearer
most_dense_dim <- 300 # beyond it, fitting full covariances takes longer than annealing does
least_annealing_evals <- 20000 # for a pilot and a few short chains
least_given_draws <- 100 # fewer rows of `init` are only starting points
near_gap <- 1.5 # the variance of the gap that one step bridges more cheaply, or twice that by maps

# Moves, with a gradient and without.
aimed_acceptance <- c(gradient = 0.84, none = 0.3)
steps_per_move <- c(gradient = 1, none = 16) # that do about as much as one Hamiltonian move
first_step <- 0.3 # a fifth of a quarter turn
# In quarter turns, at temperature 1. A longer step suits the bulk, but is refused in a heavy tail.
longest_step <- c(gradient = 0.45, none = 0.25)
most_leaps <- 64 # in a move; a target that needs more has a metric that does not fit
least_moves <- 4000 # that the budget must allow, however short that makes them
tuning_rate <- c(travelling = 1.5, settled = 0.3) # of the log step, by acceptance
most_divergent <- 0.02 # of the moves at temperature 1

# The pilot.
travel <- c(steps = 16, leaps = 8) # between looks at a chain that is on its way to the mass
most_travels <- 60
pilot_chains <- 8 # enough to show whether they agree
first_window <- 128 # moves, and then
window_growth <- 1.6 # times as many, to forget the early ones
local_points <- c(base = 100, per_dim = 3) # whose gradients give a curvature
most_fitted <- 6000 # draws; more barely improve a fit
most_basins <- 8 # each needs a pilot and chains of its own
reach_level <- 0.99 # a chain within this quantile of the draws' radius and gap has come back

# The schedule, in logits of the temperature.
logit_range <- c(least = -40, top = 4, most = 9) # that can be used; `top` is measured first
measuring_steps <- 6 # at each
least_distance <- 0.05 # from temperature 0, in sds of the log weights, at which to stop measuring
hidden_tail <- c(sd = 4, power = 8) # of the gap near temperature 1, which a pilot may not have met

# The chains.
usual_chains <- 48
usual_length <- 200 # so that a chain can reach a tail that the pilot missed
least_kept <- 2000 # draws, for quantiles
stretch_seconds <- c(here = 0.2, workers = 5) # between looks at the clock
# Of a variance that lies between the chains: an R-hat of 1.2, and what chance adds in a few steps.
most_between <- c(share = 0.3, steps = 6)
judged_share <- 0.003 # of the heaviest basin, below which another's mixing cannot matter
least_effective_chains <- c(count = 10, share = 0.3)
