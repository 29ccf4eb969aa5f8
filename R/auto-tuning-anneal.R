# The numbers that decide whether and how ais() anneals. The gap is the log target less the log of
# its normal approximation. Those of single moves and fits are in src/anneal/tuning.h.

# Whether to.
least_annealed_dim <- 20 # with fewer parameters, a proposal that fails is seldom merely too far
least_piloted_dim <- 30 # with a gradient, chains then judge the distance for less than adapting
most_mapped_dim <- 60 # beyond it there are no transport maps to bring a proposal nearer
most_dense_dim <- 300 # beyond it, fitting full covariances takes longer than annealing does
least_annealing_evals <- 20000 # for a pilot and a few short chains
steady_tolerance <- 1e-9 # between two values at one point, relative; moves need a smooth target
least_given_draws <- 100 # fewer rows of `init` are only starting points
near_gap <- c(mapped = 3, plain = 1.5) # the variance of the gap that one step bridges more cheaply
far_laplace <- 8 # that variance for Laplace's approximation, which adapting would not make good,
laplace_draws <- 200 # from this many draws
far_variance <- c(usual = 30, blind = 300) # of the weights; maps beat moves without a gradient
far_rounds <- c(mapped = 6, plain = 3) # of adapting, before that is judged
judged_rounds <- c(usual = 2, blind = 4) # the last so many, since one heavy draw can spoil a round
least_log_stretch <- 0.03 # as in C

# Moves, with a gradient and without.
aimed_acceptance <- c(gradient = 0.84, none = 0.3)
steps_per_move <- c(gradient = 1, none = 16) # that do about as much as one Hamiltonian move
first_step <- 0.3 # a fifth of a quarter turn
# In quarter turns, at temperature 1. A longer step suits the bulk, but is refused in a heavy tail.
longest_step <- c(gradient = 0.45, none = 0.25)
usual_duration <- 1.6 # a quarter turn takes a normal draw to an independent one
most_leaps <- 64 # in a move; a target that needs more has a metric that does not fit
least_moves <- 4000 # that the budget must allow, however short that makes them
tuning_rate <- c(arriving = 1.5, window = 0.2, rung = 0.4) # of the log step, by acceptance

# The pilot.
arrival <- c(steps = 15, kept = 10, leaps = 8, least = 4, most = 60, calm = 2) # of one chain
least_first_step <- 0.1 # after new scales, which may have removed the need for a shorter one
most_drift <- c(calm = 1.5, settled = 1) # of the mean height between windows, in its usual sds
local_points <- c(base = 100, per_dim = 3) # for the curvature where it arrives,
local_reach <- 0.3 # this many scales around
local_trials <- 16 # draws, to see whether that curvature is any better than the scales alone
pilot_chains <- 8 # enough to show whether they agree
journey <- c(time = 1 / 10, most = 8) # windows alone, until it forgets in this share of one
first_window <- 128 # moves, and then
window_growth <- 1.6 # times as many, to forget the early ones
blind_window <- c(base = 8, per_dim = 0.5) # times as many without a gradient, whose fit is noisy
least_windows <- 2 # of several chains: a fit, and a test of it
pilot_share <- 0.3 # of the budget, for a pilot that does not settle
window_share <- c(improving = 0.3, level = 0.05) # of the planned run, that a window may cost
warming_share <- 0.2 # of a window, which tunes the step to the new fit
settled_time <- 1 / 3 # of a window, that the slowest parameter may take to forget
least_spread <- 0.05 # of the gap, so that a fit which is all but exact has settled
settled_ratio <- 0.6 # of the gap's variance to the last window's, below which it is still falling
most_fitted <- c(draws = 6000, numbers = 4e6) # more barely improve a fit
most_given_draws <- c(base = 400, per_dim = 4) # whose gradients are worth their cost

# The audit.
most_basins <- 8 # each needs a pilot and chains of its own
most_false_basins <- 3 # leads to modes that hold no mass
scouts <- c(starts = 6, unexplained = 3, last = 4) # chains, for each check
# Each parameter visits so many places, within so many sds of the prior as its draws show it, if
# that takes at most this share of the budget. A valley is this deep, in log density.
sweeping <- c(places = 10, sds = 2.5, draws = 400, share = 0.1, valley = 2)
scout_scales <- c(1 / 32, 4, 32) # of a draw's distance from the centre
axis_sds <- 3 * 1.5^(0:6) # from the centre, at which each parameter is tried alone
scout_steps <- c(each = 8, rounds = 10, least_rounds = 3) # between looks at who has come back
scout_share <- 0.02 # of the planned run, for each check
most_images <- 400 # of a draw, under symmetries
reach_level <- 0.99 # a chain within this quantile of the draws' radius and gap has come back
negligible_log_mass <- 25 # below the heaviest basin, with room for the error of a short pilot

# The schedule.
top_rung <- 4 # the logit of the highest temperature below 1 that is measured, and of those
rung_range <- c(-40, 9) # that can be used
rung_steps <- c(top = 12, other = 5, lagging = 1) # the first at each is not yet in equilibrium
wary <- c(divergent = 0.003, step = 0.8) # so many in the pilot shorten every step by this factor
least_rung_distance <- 0.05 # from temperature 0, in sds of the log weights, at which to stop
hidden_tail <- c(sd = 4, power = 8) # of the gap near temperature 1, which a pilot may not have met
even_distance <- 0.015 # of the whole, added for each logit, since heavy tails hide at the ends

# The chains.
chain_numbers <- c(planned = 48, first = 32, least = 24, hurried = 12, round = 64)
least_added_chains <- 4 # chains, so that the error is not looked at after every one
usual_log_variance <- 0.2 # of the chains' weights: longer chains gain little, and shorter lose
chain_length <- c(least = 20, usual = 200) # so that a chain can reach a tail that the pilot missed
draw_share <- c(least = 0.2, most = 0.5) # of the steps, at temperature 1
least_draws <- c(all = 2000, chain = 20) # for quantiles, and to compare the chains
most_kept <- c(draws = 1e5, numbers = 2e7) # unless `ess` asks for more
time_share <- 0.85 # of the time left, that the planned chains may take
stretch_seconds <- c(here = 0.2, workers = 5, worth_sending = 0.5) # between looks at the clock
pace_memory <- 0.8 # of the stretches so far, at each new one

# The verdict.
least_chains <- c(count = 10, share = 0.3) # effective ones
# Of a variance that lies between the chains: an R-hat of 1.2, and what chance adds in a few steps.
most_between <- c(share = 0.3, steps = 6)
most_divergent <- 0.02 # of the moves at temperature 1
remote_gap <- c(least = 2, mads = 4) # above its median, which only a heavy tail reaches
judged_share <- 0.003 # of the heaviest basin, below which another cannot affect the result
