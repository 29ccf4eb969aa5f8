# The numbers that decide how ais() makes its final draws. A variance is that of the normalised
# weights.

least_batches <- 16 # for a standard error that is itself good to a fifth
least_final_draws <- 112 # enough for a reliable effective sample size
ess_margin <- 1.01 # so that the planned draws seldom fall just short
most_planned_variance <- 10 # above it, the variance itself is too unsure to plan on
most_extension <- 4 # so is the ESS of poor weights: go at most this many times as far, then look
extension_steps <- 8 # at least, between powers of two; finer ones would unbalance the sequences
defensive_share <- c(least = 1 / 128, most = 1 / 4) # between these, half the variance
share_per_component <- 4 / 128 # a target that needed many is the kind to have tails they missed
paired_variance <- 0.2 # mirrored pairs cancel error in the means only if weights are nearly equal
controlled_variance <- 0.5 # below it, the defensive components cause much of the variation
even_variance <- 0.02 # below it, no few draws decide the spread between batches
piece <- c(scalar = 256, vectorized = 4096, per_worker = 1024, most = 65536) # a stop loses one
pieces_in_time <- 16 # so that a time limit cuts off little

# Stopping at a tolerance.
safe_tolerance <- 0.85 # of it, since a standard error from a few dozen batches or chains is unsure
sobol_gain <- c(from = 256, power = 2 / 3) # beyond so many, n draws do what n^(3 / 2) would
uncancelled_share <- 0.3 # of a small variance, on ordinary posteriors
usual_variance <- 0.125 # of their first proposal
# Above this variance, rare draws make the error larger than independent draws would seem to give.
# Those made to allow for it are at most a share of those that the fit has cost.
first_look <- c(uneven = 0.04, of_independent = 2.5, of_adapting = 0.6)
overshoot <- 1.3 # of the draws that seem to be needed, as their standard error is good to a fifth
cheap_draws <- c(least = 128, of_evals_so_far = 1 / 2) # if so many would do, no map repays its fit

# Looking for mass that the proposal nearly missed.
pauses <- c(1 / 8, 1 / 4, 1 / 2) # of the planned draws
least_exposing_draws <- 512 # fewer cannot refit a proposal
least_segment_growth <- 1.5 # so that refits are few
unexpected_variance <- c(base = 0.5, times = 3) # beyond the noise in the one that was measured
unexpected_top_share <- 0.02 # of the sum of squared weights, from one draw
refitted_variance <- c(segment = 0.2, restart = 3) # the least to expect after a surprise
worthless_ess_share <- 1 / 30 # of their number, below which starting again is cheaper
most_restarts <- 4 # a fit that fails this often will fail again
lost_mass <- c(share = 0.05, ses = 5, most_doubt = 0.9) # by which the pilot must exceed the result

# Following a funnel.
followed <- c(rounds = 4, good = 2, variance = 0.5) # so many of the last rounds must fit so well,
most_beyond <- 0.005 # and no more of the mass may lie beyond the draws
tail_levels <- list(plentiful = c(0.05, 0.015), sparse = c(2e-3, 5e-4, 1e-4)) # shares of the mass
clear_shortfall <- 0.0015 # before the last of those, where a normal's tail is up to 0.001 short
