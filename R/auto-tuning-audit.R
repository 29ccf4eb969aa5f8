# The numbers that decide how ais() looks for mass that its proposal misses. Weights are relative to
# the evidence. Those of single moves are in src/explore/tuning.h.

# What each check may spend, as a share of the evaluations of adapting and estimating. From a point
# they add up to an eighth.
audit_shares <- c(symmetries = 0.02, scales = 0.005, starts = 0.04, chains = 0.06)
distribution_share <- 0.7 # for the starts, if there is a distribution to draw them from
suspect_effort <- c(modes = 2, holes = 8) # several modes suggest more, and curves suggest holes
most_audit_share <- c(point = 0.04, distribution = 0.12) # of the evaluations left
most_audits <- 5 # a target that shows new modes this often has too many
most_mends <- 4 # of holes in the proposal; what is left goes into the standard errors

# Following up a point.
bulk_share <- 0.05 # an ascent ends where the mixture is denser than for this much of the mass
unexplained_weight <- 8 # lighter points are within the final draws' reach
most_false_leads <- 6 # searches in a row that only rejoin a known mode

# Symmetries.
symmetric_modes <- 3 # the heaviest; the images of the others are found by the next audit
symmetry_jitter <- 1e-7 # sds, since functions are often undefined at exact ties and zeros

# Scales.
scale_ratio <- 3 # fine enough not to step over a slab
scale_steps <- 10 # reach a slab 60,000 times as wide
scale_directions <- 5 # their median ignores a ridge that one may follow
scale_dip <- 1 # in log mass, which parts a slab from a heavy tail

# Starts.
screening_share <- 0.3 # the rest goes on ascents
screened_at_once <- c(points = 2e5, numbers = 2e7) # to bound the memory
most_ranked <- 1000 # by distance to higher points, which takes time in the square of their number
point_reaches <- c(1, 3, 9) # of draws around a point, in units of the span of the starts and modes
cohort <- c(first = 16, most = 256) # ascents at once

# Chains.
chain_count <- c(least = 8, most = 64) # to start at both ends of several ridges
chain_sweeps <- c(least = 10, usual = 100, most = 400) # enough to cross a few sds of a ridge
fringe_share <- c(heavy = 0.01, far = 0.03, furthest = 0.003) # so that a hole is much of one
least_fringes <- 2 # a run too short to afford the last is too rough for so little mass to matter
least_fringe_draws <- 20 # so that one heavy draw does not start every chain
start_power <- 0.5 # of a draw's mass, for its chance to start a chain
most_fringe_growth <- 10 # over what the draws showed, since stuck chains could give any ratio
deep_hole <- 5 # chains understate a hole up to this many times, on curved targets of known mass
seen_share <- 1 / 3 # of the weight that would move the estimate by a standard error
least_hole_weight <- 4 # lighter draws are always plentiful
hole_ses <- 0.3 # of independent draws' standard error, above which a hole is mended
fringe_points <- 500 # that are kept, to be fitted along with the draws if there is a hole
hole_emphasis <- c(times = 3, least = 0.02, most = 0.1) # their share of the weight in that fit
mending <- c(rounds = 2, size = 8192, share = 0.2) # fresh draws correct what the chains showed
flagged_hole <- c(ses = 3, least = 0.01) # a larger one may be larger still
most_missed_meetings <- 7 # with more to be expected, none has a chance of under 1 in 1,000

# Standard errors.
honest_ses <- 3 # the usual test of a surprise
beyond_heaviest <- 1.25 # times the heaviest draw, so that a bound on the weights is no hole
most_tail_k <- 0.75 # above it, the estimate of k is too unsure to extrapolate by
unseen_sds <- 3 # mass that draws miss lies in the tails

# Points at which the target fails.
border_probability <- 1e-6 # of the mass of a normal, beyond the density that counts as none
most_healthy <- 16 # points tried to see that the target still works anywhere
border_points <- 256 # draws that stand for the mass
border_checks <- 4 # the nearest of a batch of failures,
border_margin <- 2 # if they are within this multiple of the nearest so far
border_halvings <- 40 # come within an sd of the border from 1e12 sds away
failure_reserve <- 32 # evaluations held back for such checks, once there has been a failure
most_warnings <- 10 # different ones from the target, which may hold the point in their text
floor_gap <- 1000 # below the best height, where a round constant must mean zero density
