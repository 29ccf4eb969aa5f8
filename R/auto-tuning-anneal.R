# The numbers that decide whether and how ais() anneals. The gap is the log target less the log of
# its normal approximation. Those of single moves and fits are in src/anneal/tuning.h.

# Whether to.
least_annealed_dim <- 20 # with fewer parameters, a proposal that fails is seldom merely too far
most_mapped_dim <- 60 # beyond it there are no transport maps to bring a proposal nearer
most_dense_dim <- 300 # beyond it, fitting full covariances takes longer than annealing does
least_annealing_evals <- 20000 # for a pilot and a few short chains
steady_tolerance <- 1e-9 # between two values at one point, relative; moves need a smooth target
least_given_draws <- 100 # fewer rows of `init` are only starting points
near_gap <- c(mapped = 3, plain = 1.5) # the variance of the gap that one step bridges more cheaply
far_laplace <- 8 # that variance for Laplace's approximation, which adapting would not make good,
laplace_draws <- 200 # from this many draws
far_variance <- 30 # of the weights after adapting, when they rest on a few draws,
far_rounds <- c(mapped = 6, plain = 3) # and after this many rounds
least_log_stretch <- 0.03 # as in C

# Moves, with a gradient and without.
aimed_acceptance <- c(gradient = 0.82, none = 0.3)
steps_per_move <- c(gradient = 1, none = 16) # that do about as much as one Hamiltonian move
first_step <- 0.3 # a fifth of a quarter turn
usual_duration <- 1.6 # a quarter turn takes a normal draw to an independent one
most_leaps <- 64 # in a move; a target that needs more has a metric that does not fit
tuning_rate <- c(arriving = 1.5, first = 0.4, later = 0.1) # of the log step, by acceptance

# The pilot.
arrival <- c(steps = 15, kept = 10, leaps = 8, least = 4, most = 60) # windows of one chain,
arrival_calm <- 2 # until so many in a row end at the same height
pilot_chains <- 8 # enough to show whether they agree
first_window <- 16 # steps, and then
window_growth <- 1.6 # times as many, to forget the early ones
least_windows <- 3 # a shape, a better one, and a test of that
pilot_share <- c(planned = 0.08, unsettled = 0.3) # of the planned run, and of the whole budget
settled_ratio <- 0.6 # of the gap's variance to the last window's, below which it is still falling
most_fitted <- c(draws = 6000, numbers = 4e6) # more barely improve a fit
most_given_draws <- c(base = 400, per_dim = 4) # whose gradients are worth their cost

# The audit.
most_basins <- 8 # each needs a pilot and chains of its own
most_false_basins <- 3 # leads that came to nothing
scouts <- c(starts = 6, symmetries = 3) # chains, for each check
scout_scales <- c(4, 32) # of a draw's distance from the centre
scout_steps <- c(each = 8, rounds = 10) # between looks at who has come back
scout_share <- 0.04 # of the evaluations left, for each check
most_images <- 400 # of a draw, under symmetries
reach_level <- 0.99 # a chain within this quantile of the draws' radius and gap has come back
negligible_log_mass <- 25 # below the heaviest basin, with room for the error of a short pilot

# The schedule.
top_rung <- 4 # the logit of the highest temperature below 1 that is measured, and of those
rung_range <- c(-40, 9) # that can be used
rung_steps <- c(top = 12, other = 5, lagging = 1) # the first at each is not yet in equilibrium
least_rung_distance <- 0.05 # from temperature 0, in sds of the log weights, at which to stop
even_distance <- 0.015 # of the whole, added for each logit, since heavy tails hide at the ends

# The chains.
chain_numbers <- c(planned = 48, first = 32, least = 24, hurried = 12, round = 64)
usual_log_variance <- 0.2 # of the chains' weights: longer chains gain little, and shorter lose
least_temperatures <- 20
draw_share <- c(least = 0.2, most = 0.5) # of the steps, at temperature 1
least_draws <- c(all = 2000, chain = 20) # for quantiles, and to compare the chains
most_kept <- c(draws = 1e5, numbers = 2e7) # unless `ess` asks for more
time_share <- 0.85 # of the time left, that the planned chains may take
stretch_seconds <- c(here = 0.2, workers = 5, worth_sending = 0.5) # between looks at the clock

# The verdict.
least_chains <- c(count = 10, share = 0.3) # effective ones
most_between <- 0.3 # of a variance that lies between the chains: an R-hat of 1.2
most_divergent <- 0.02 # of the moves at temperature 1
