# The audit's check for holes: mass beside the known mass, such as the end of a ridge, where the
# weights are so large that no draw may ever land. It needs the `known` mass to have weighted draws,
# and the `proposal` and `fitted` mixture. An approximation that moves by chains has no such holes.

# A region is the share of the mass with the highest score, power * log target - log reference. The
# way into a hole may be heavy already, or well covered but far from every mode. If it is narrow,
# only chains that are kept to the furthest mass find it. The draws of `light` modes would be lost
# among the rest, so they have regions of their own.
outer_regions <- function(known) {
  modes <- modes_as_mixture(known$modes)
  regions <- list(
    list(power = 1, reference = known$proposal, share = region_shares[["heavy"]]),
    list(power = 0, reference = modes, share = region_shares[["far"]]),
    list(power = 0, reference = modes, share = region_shares[["furthest"]])
  )
  light <- which(as.logical(known$draws$light))
  own <- if (length(light) >= small_batch) lapply(regions[1:2], c, among = list(light))
  append(regions, own, after = 2)
}

# Draws of little mass reach furthest, so they start more than their share of the chains.
with_chain_starts <- function(region, draws, count) {
  log_reference <- .Call(C_rough_log_density, region$reference, draws$x, 1L)
  score <- region$power * draws$height - log_reference
  ranked <- order(score, decreasing = TRUE)
  if (!is.null(region$among)) ranked <- ranked[ranked %in% region$among]
  size <- max(sum(cumsum(proportions(draws$mass[ranked])) < region$share) + 1, small_batch)
  members <- first_of(ranked[is.finite(score[ranked])], size)
  chance <- proportions(sqrt(draws$mass[members]))
  picks <- .Call(C_resample, chance, count, "systematic")
  rows <- members[picks]
  middle <- members[which.max(cumsum(proportions(draws$mass[members])) >= 0.5)]
  c(region, list(
    rows = rows, mass = draws$mass[rows] / (count * chance[picks]),
    least_score = min(score[members]), middle = score[middle]
  ))
}

# Points from each region, with the `mass` that each stands for. The draws measure the mass of its
# inner half well. The time that the chains spend there, against elsewhere, gives that of the rest.
sample_regions <- function(run, known, regions, count, sweeps) {
  regions <- lapply(regions, with_chain_starts, known$draws, count)
  starts <- take_points(known$draws, unlist(lapply(regions, `[[`, "rows")))
  settings <- list(regions = regions, fitted = known$fitted, sweeps = sweeps)
  path <- .Call(C_run_chains, run$evaluator, starts, settings)
  late <- unique(round(seq(sweeps / 2, sweeps, length.out = most_points %/% (2 * count))))
  lapply(seq_along(regions), function(k) {
    rows <- as.vector(outer((k - 1) * count + seq_len(count), nrow(starts$x) * late, `+`))
    mass <- rep(regions[[k]]$mass, length(late)) / length(late)
    inner <- sum(mass[path$score[rows] <= regions[[k]]$middle])
    growth <- min(max(sum(mass) / 2 / inner, 1), most_growth)
    list(x = path$x[rows, , drop = FALSE], height = path$log_target[rows], mass = growth * mass)
  })
}

# A run too short to afford the last regions is too rough for so little mass to matter.
walk_off_proposal <- function(run, known, last_eval) {
  allowed <- last_eval - evals_used(run)
  if (is.null(known$draws) || allowed < 2 * chain_count[["least"]] * chain_sweeps[["least"]]) {
    return(NULL)
  }
  affordable <- allowed %/% (chain_count[["least"]] * chain_sweeps[["usual"]])
  regions <- first_of(outer_regions(known), max(affordable, 2))
  each <- allowed %/% length(regions)
  count <- min(max(each %/% chain_sweeps[["usual"]], chain_count[["least"]]), chain_count[["most"]])
  sweeps <- min(each %/% count, chain_sweeps[["most"]])
  list(holes = sample_regions(run, known, regions, count, sweeps))
}
