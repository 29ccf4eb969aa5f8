# The numbers that decide how ais() explores. Shares are of the evaluations that are left. Those of
# a single mode search are in src/explore/tuning.h.

# Starting.
least_evals <- c(base = 100, per_dim = 20) # one search, and a few draws
most_candidates <- 5000 # ranking them takes time in the square of their number
candidate_shares <- c(small = 1 / 10, large = 1 / 50, ess = 1 / 20) # of the budget, and the goal
start_share <- 0.25 # a continued run may have less than was planned
few_points <- 20 # more than these are taken for a cloud that covers the target
default_scale <- 0.1 # for a single point; too short is safer than too long
least_step <- 1e-8 # of a value, to be clear of its rounding error
squashed_sds <- 3 # keeps the stragglers of a heavy-tailed cloud from taking every place
support_share <- 0.5 # for finding any point of positive density
support_radii <- c(1, 0.1, 3, 0.01, 10, 1e-4, 30, 100) # ever nearer and ever wider
support_scale <- 1 / 4 # of a coordinate, as the unit of those radii
support_points <- c(base = 20, per_dim = 10) # at each radius
support_tries <- 32 # draws from a distribution grow by half each time, so these reach any budget
discrete_step <- 1e-3 # beyond the tolerance of R's mass functions
largest_discrete <- 1e6 # beyond it, that tolerance is wider than the step
first_floor <- -1e4 # a round constant below this is taken for zero density at the start,
last_floor <- -1e15 # and below this always, since no digits are left for the density itself

# Searching for modes.
first_search_share <- 0.6 # nothing can be done without one mode
picked_share <- 0.3 # every point that the user picked should get a search
check_share <- c(point = 0.08, cloud = 0.12) # of the planned run, to see whether searches agree
check_searches <- c(point = 4, cloud = 16) # in a row that must find nothing new
least_check_share <- 0.1 # the cap on that, however dear the first search was
planned_per_ess <- c(check = 2, tempering = 20) # evaluations that a run is expected to need
quiet_searches <- 8 # and one more for each mode, up to as many again, rule out further modes
quiet_margin <- 4 # further searches after tempering, since several modes are then likely
most_searches <- 200 # five for each of the most modes
most_probes <- 6 # searches from heavy draws, which seldom find more after that
probe_share <- 0.1 # for each, since most find nothing
least_search_evals <- 10 # for each parameter; fewer would not get anywhere
guess_spread <- 1.5 # random starts lie this much further out than the known modes,
guess_sds <- 5 # and this many sds off

# Checking that the target can be integrated.
integrability_share <- 0.25 # a cap that only tiny budgets reach
lone_search_evals <- c(base = 1000, per_squared_dim = 20) # for samplers that have no budget
clear_fall <- 5 # of the log density, which no rounding or ripple explains
flat_growth <- 1e8 # of an axis along a flat ridge, where rounding error stops it
edge_mass <- c(ses = 0.1, least = 1e-7) # at the last numbers before a bound, that would matter

# Telling modes apart.
most_modes <- 40 # each needs a component, and draws to fit it
least_share <- 1e-6 # of the mass, below which a mode cannot affect any result
neck_log_mass <- 10 # a peak with this much less mass than a mere start is the neck of a funnel
valley_points <- c(0.15, 0.38, 0.62, 0.85) # uneven, so as not to fall on a lattice of modes
valley_depth <- c(base = 0.1, noise = 4) # the least that parts two modes
higher_peak <- 0.5 # a gain in height that is worth replacing a mode's record
rugged <- c(count = 3, share = 0.1) # of searches that ended where no other did
belonging_df <- 8 # heavy tails let outliers belong to a mode too

# Those of the above that src/explore/multistart.c reads.
search_tuning <- list(
  least_share = least_share, neck_log_mass = neck_log_mass, higher_peak = higher_peak,
  most_modes = most_modes, most_searches = most_searches, least_search_evals = least_search_evals,
  check_searches = as.list(check_searches), quiet_searches = quiet_searches,
  quiet_margin = quiet_margin, guess_spread = guess_spread, guess_sds = guess_sds,
  valley_points = valley_points, valley_depth = as.list(valley_depth), probe_share = probe_share
)

# Tempering.
tempering_share <- 0.25 # of the planned run, and as much again for searches from its particles
most_tempering <- c(evals = 2e5, share = 0.5, particles = 1000) # more find little more
particle_evals <- c(base = 20, per_dim = 8) # that one needs on its way
least_particles <- c(base = 30, per_dim = 5) # fewer cannot guide each other's moves
least_usable_share <- 0.25 # of a distribution's draws that must lie within the bounds
tempering_memory <- 0.3 # particles need only be spread out, not independent
spanning <- c(spread = 1.5, sds = 2, df = 10) # of a reference that spans the starts and modes
widest_sd <- 1e100 # whose square does not overflow
boxed_sd <- 1.6 # on the logit scale, nearly uniform over a box
