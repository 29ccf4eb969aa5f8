# The numbers that decide how a mixture is fitted and drawn from. A variance is that of the
# normalised weights. Those of a single refit are in src/fit/tuning.h.

# Rounds.
anchor_df <- 3 # an anchor must reach a mode's mass wherever it lies
first_round <- c(least = 256, per_dim = 32) # enough for an EM step
full_round <- 4096 # enough for a step along a ridge or down a funnel
large_pool <- c(least = 32768, per_squared_dim = 40) # beyond it, more draws barely improve a fit
surprising_ratio <- 3 # of a variance to the one that was expected
most_rounds <- 40
tilt <- 1 # towards the end of a ridge or funnel, in log weight for each sd

# Holes.
mending_rounds <- 2 # of fresh draws, which correct what the chains or a heavy draw showed
deep_hole <- 5 # chains understate a hole up to this many times, on curved targets of known mass
most_missed_meetings <- 7 # with more to be expected, none has a chance of under 1 in 1,000
least_flagged_hole <- 0.05 # of the mass; the standard error covers smaller ones
least_emphasis <- 0.02 # a hole's share of the weight in later fits

# Final draws.
defensive_share <- c(least = 1 / 128, per_component = 1 / 32)
most_extension <- 4 # times as far before the next look, since the ESS of poor weights is unsure
pauses <- 3 # to look for a surprise, each twice as far on as the last
surprising_top_share <- 0.02 # of the sum of squared weights, from one draw
first_look <- 2.5 # rare draws make an error this many times what independent draws would suggest

# Funnels.
funnel_rounds <- c(least = 8, small = 24) # each follows it one step further, however large
most_beyond <- 0.005 # of the mass may lie beyond the draws
tail_levels <- list(plentiful = c(0.05, 0.015), sparse = c(2e-3, 5e-4, 1e-4)) # shares of the mass
clear_shortfall <- 0.0015 # before the last of those, where a normal's tail is up to 0.001 short
