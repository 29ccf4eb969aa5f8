# The numbers that the stages of ais() share. Those of one approximation are in its own file, and
# those of a single search for a mode in src/explore/tuning.h.

# Effort.
portion <- c(minor = 0.1, major = 0.25, main = 0.5) # of what is left, that a task may take
hard_evals_per_ess <- 16 # that a target which is hard to explore or fit may take for that
patience <- 5 # tries, after which what keeps failing, or keeps finding more, is given up
handful <- 5 # of the most promising modes or points, that are looked into
small_batch <- 16 # points, the fewest that are worth a call of the target
least_evals <- c(base = 100, per_dim = 20) # one search, and a few draws
least_points <- c(base = 20, per_dim = 6) # that show a shape
sample_size <- 200 # points that stand for many
most_points <- 1000 # that are ranked, which takes time in the square of their number
most_numbers <- 2e7 # in a matrix of points, to bound the memory
many_parameters <- 20 # where random starts stop finding modes, and one importance step may fail

# Judging.
surprising_sds <- 3
clear_sds <- 5
least_share <- 1e-6 # of the mass, below which nothing can affect a result
heavy_weight <- 8 # over the evidence; lighter points are within the reach of the final draws
variance_level <- c(fine = 0.01, good = 0.05, poor = 0.25, bad = 2, hopeless = 20) # of the weights
least_batches <- 16 # for a standard error that is itself good to a fifth

# Stopping at a tolerance.
safe_tolerance <- 0.85 # of it, since a standard error from a few dozen batches is unsure
sobol_gain <- c(from = 256, power = 2 / 3) # beyond so many, n draws do what n^(3 / 2) would
uncancelled_share <- 0.3 # of a small variance, on ordinary posteriors

# Starting.
default_scale <- 0.1 # for a single point; too short is safer than too long
scale_ratio <- 3 # between the scales that are tried, so as not to step over one
scale_steps <- 10 # which then reach 60,000 times as far
discrete_step <- 1e-3 # beyond the tolerance of R's mass functions, up to its reciprocal squared
first_floor <- -1e4 # a round constant below this is taken for zero density at the start,
floor_gap <- 1000 # and later one this far below the best height

# Searching for modes.
most_modes <- 40 # each needs a component, and draws to fit it
agreeing_searches <- c(point = 4, cloud = 16) # in a row that must find nothing new
least_search_evals <- 10 # for each parameter; fewer would not get anywhere
guess_spread <- 1.5 # random starts lie this much further out than the known modes
higher_peak <- 0.5 # a gain in height that is worth replacing a mode's record
usual_df <- 8 # of a Student-t at a mode, whose curvature says little about the tails

# The audit. A check's share is of the evaluations of fitting and estimating.
audit_shares <- c(symmetries = 0.02, scales = 0.005, starts = 0.04, chains = 0.06)
most_audit_share <- 0.04 # of the evaluations left, for all of them
distribution_share <- 0.7 # for the starts, if there is a distribution to draw them from
curved_effort <- 8 # times as much for the chains, since curves suggest holes
axis_sds <- 3 * 1.6^(0:7) # from a mode, at which each parameter is tried alone

# Its chains.
chain_count <- c(least = 8, most = 64) # to start at both ends of several ridges
chain_sweeps <- c(least = 10, usual = 100, most = 400) # enough to cross a few sds of a ridge
region_shares <- c(heavy = 0.01, far = 0.03, furthest = 0.003) # so that a hole is much of one
most_growth <- 10 # of a region's mass over what the draws showed, since chains may be stuck

# Modes too many to list.
cells_per_root <- 4 # in a histogram, times the cube root of the draws

# Targets that cannot be integrated, or that fail.
clear_fall <- 5 # of the log density, which no rounding or ripple explains
flat_growth <- 1e8 # of an axis along a flat ridge, where rounding error stops it
border_halvings <- 40 # come within an sd of a border from 1e12 sds away
most_warnings <- 10 # different ones from the target, which may hold the point in their text
