# The numbers that decide how ais() adapts. A variance is that of the normalised weights. Those of a
# single refit are in src/fit/tuning.h, and those that depend on the kind of target in `strategies`.

# The first mixture.
starting_df <- 8 # curvature at a mode says little about the tails
anchor_df <- 3 # an anchor must reach a mode's mass wherever it lies
even_share <- 0.2 # first shares can be far out, so each component gets draws to correct its own
foothold_log_mass <- 2 # a start with nearly as much mass as the mode is worth a component,
foothold_distance <- c(base = 9, per_dim = 3) # if its squared distance is beyond the mode's draws
least_shape_points <- c(base = 10, per_dim = 5) # for a usable covariance

# Rounds.
adapting_share <- 0.5 # of the evaluations left; the final draws need the rest
exploring_share <- 0.25 # of a round's draws are defensive
first_round <- c(least = 256, per_dim = 32, per_mode = 64) # enough for an EM step,
first_round_share <- 1 / 4 # while leaving room for more
round_share <- 1 / 8 # of the final draws, at first, if the goal is a tolerance,
least_round <- c(base = 40, per_dim = 12) # but enough to show the weights' variance
smallest_round <- 16 # fewer draws cannot move a fit
small_round <- 4096 # enough for a step down a funnel,
small_round_growth <- 4 # unless that is less than this many first rounds
pool_share <- 1 / 4 # of the draws that memory allows, since fitting copies them
large_pool <- c(least = 16384, per_squared_dim = 20) # beyond it, more draws barely improve a fit
integrability_rounds <- 4 # between checks through the heaviest draws,
integrability_draws <- 4 # of which this many are followed

# When to stop.
good_variance <- c(goal = 0.05, budget = 0.01) # on a fixed budget, Sobol' errors fall with it
most_variance <- 1e6 # and its reciprocal the least, so that ratios of variances stay finite
sobol_floor <- 0.02 # the variance below which they no longer do
least_hope <- 0.5 # a poor fit is expected to gain this much in log variance
first_hope <- 0.75 # and a first map this much
poor_variance <- 0.25 # a fit as poor may not yet have shown that there is a ridge,
poor_rounds <- 5 # which can take this many rounds
short_run <- 1024 # final draws, beside which a round made only to confirm a fit is dear
bad_variance <- 2 # a fit as bad has yet to find the shape at all
unsettled_per_ess <- 12 # evaluations that a fit which does not settle may have

# When to explore again.
heavy_rounds <- 7
heavy_variance <- c(base = 10, per_dim = 1) # after those, the local picture was unsound
surprise <- c(base = 3, times = 5) # a rise over the best variance so far that may mean a new mode
