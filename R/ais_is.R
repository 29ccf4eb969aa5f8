#' Importance sampling with fixed proposals
#'
#' Plain importance sampling from one proposal, or multiple importance sampling from N. If proposal
#' \eqn{q_n} makes \eqn{K_n} draws, the standard and mixture weights for a target \eqn{\pi}{pi} are
#' \deqn{w = \frac{\pi(x)}{q_n(x)}, \qquad w = \frac{\pi(x) \sum_j K_j}{\sum_j K_j q_j(x)}.}{
#' w = pi(x) / q_n(x),   w = pi(x) sum_j K_j / sum_j K_j q_j(x).}
#' The second is the balance heuristic, and the PIS of Martino et al. (2015). The mean weight is an
#' unbiased evidence if every denominator is positive wherever the target is. For the estimator that
#' uses a known evidence, see `log_z` in [ais_expect()].
#'
#' @section The six schemes:
#' Those of Elvira et al. (2019) make `draws` rounds of N draws each.
#'
#' | `weighting` | A round's proposals | Denominator | Proposal evaluations a round |
#' |---|---|---|---|
#' | `"R1"` | picked with replacement | the draw's own | N |
#' | `"R2"` | picked with replacement | the mean of those picked | at most N^2 |
#' | `"R3"` | picked with replacement | the mean of all | N^2 |
#' | `"N1"`, `"standard"` | each once | the draw's own | N |
#' | `"N2"` | each once, shuffled | the mean of those not yet used | N(N + 1) / 2 |
#' | `"N3"`, `"mixture"` | each once | the mean of all | N^2 |
#'
#' The variance of the evidence is least for N3, then R3, then N1 and R1.
#'
#' @inherit ais_samplers params return
#' @param proposal An [ais_mixture()], whose components are the proposals; another distribution,
#'   such as an [ais_prior()] or [ais_distribution()]; or a list of distributions.
#' @param draws Whole numbers: how many draws from every proposal, or from each. Given one number
#'   and a mixture with unequal weights, the `N * draws` draws are shared out by weight.
#' @param weighting A string: `"mixture"`, `"standard"`, or one of the six schemes below.
#' @param groups `NULL`, or the groups for partial mixture weights, whose denominators hold only the
#'   draw's own group. Give a vector with each proposal's group, or a list with the numbers of each
#'   group's proposals. Groups in a list may overlap: a proposal then divides its share among its
#'   groups, and its draws get the mean of their weights in each.
#' @references Elvira, Martino, Luengo and Bugallo (2019). Generalized multiple importance sampling.
#'   *Statistical Science* 34(1). \doi{10.1214/18-STS668}
#' @seealso [ais_samplers] for standard errors.
#' @family fixed-proposal methods
#' @examples
#' log_gamma <- ais_target(function(x) 2 * log(x) - x, lower = 0)
#' ais_is(log_gamma, ais_prior(rate ~ exp(0.3)), draws = 2000)
#'
#' grid <- ais_mixture(expand.grid(x1 = -3:3 * 5, x2 = -3:3 * 5), sd = 4)
#' ais_evidence(ais_is(ais_example("five_modes"), grid, draws = 200))
#' @export
ais_is <- function(target, proposal, draws, weighting = "mixture", groups = NULL,
                   control = ais_control()) {
  setup <- read_proposals(target, proposal)
  check_choice(weighting, "weighting", rownames(mis_schemes))
  scheme <- mis_schemes[weighting, ]
  counts <- read_counts(draws, setup)
  even <- all(counts == counts[1])
  if (scheme[["draw"]] != "in_turn" && !(even && is_even(setup$shares))) {
    abort_argument("draws", sprintf("be equal for all proposals in scheme %s", weighting))
  }
  shared <- list(counts = counts, distributions = setup$distributions, target = setup$parameters)
  weigh <- mis_weighting(weighting, groups, shared)
  if (is.null(setup$distributions)) setup$proposal$weights <- counts / sum(counts)
  recipe <- list(draw = c(list(name = scheme[["draw"]]), shared), weigh = weigh)
  each <- if (scheme[["draw"]] == "in_turn") 1 else length(counts)
  rounds <- if (even && length(counts) > 1) {
    rep(seq_len(counts[1]), each = each, length.out = sum(counts))
  }
  run_sampler("is", setup, recipe, 1, sum(counts), control, rounds)
}

mis_schemes <- rbind(
  mixture = c(draw = "in_turn", denominator = "all"), standard = c("in_turn", "own"),
  R1 = c("at_random", "own"), R2 = c("at_random", "chosen"), R3 = c("at_random", "all"),
  N1 = c("in_turn", "own"), N2 = c("in_random_order", "remaining"), N3 = c("in_turn", "all")
)

mis_weighting <- function(weighting, groups, shared) {
  denominator <- mis_schemes[weighting, "denominator"]
  if (!weighting %in% c("mixture", "N3")) check_unused(list(groups = groups), "for this weighting")
  if (!is.null(groups)) {
    c(list(name = "groups"), read_groups(groups, length(shared$counts)), shared)
  } else if (is.null(shared$distributions) && denominator %in% c("own", "all")) {
    list(name = if (denominator == "own") "standard" else "mixture")
  } else {
    c(list(name = "scheme", denominator = denominator), shared)
  }
}

read_proposals <- function(target, proposal) {
  check_that(
    proposal,
    is_distribution(proposal) ||
      is.list(proposal) && length(proposal) > 0 && all(vapply(proposal, is_distribution, NA)),
    "proposal", "be a distribution, or a list of them"
  )
  if (inherits(proposal, "ais_mixture")) {
    return(c(read_setup(target, proposal), list(shares = proposal$weights)))
  }
  distributions <- if (is_distribution(proposal)) list(proposal) else unname(proposal)
  distributions <- lapply(distributions, upgrade)
  named <- Filter(function(dist) !is.null(dist$names), distributions)
  target <- resolve_for(as_target(target), c(named, distributions)[[1]])
  for (dist in distributions) resolve_for(target, dist)
  list(
    target = target, distributions = distributions, parameters = target[c("dim", "names")],
    shares = rep(1 / length(distributions), length(distributions))
  )
}

read_counts <- function(draws, setup) {
  shares <- setup$shares
  size <- length(shares)
  check_counts(draws, "draws", least = if (!missing(draws) && length(draws) > 1) 0 else 1)
  check_that(
    draws, length(draws) %in% c(1, size) && any(draws > 0), "draws",
    sprintf("be one number, or one for each of %s, not all zero", count_of(size, "proposal"))
  )
  counts <- rep_len(as.double(draws), size)
  check_storage(sum(counts), setup$target$dim, "Lower `draws`.")
  if (length(draws) > 1 || is_even(shares)) {
    return(counts)
  }
  # Every component with any weight keeps a draw, and with it a place in the denominator.
  used <- shares > 0
  used + diff(c(0, round(cumsum(shares) * (sum(counts) - sum(used)))))
}

read_groups <- function(groups, size) {
  if (is.atomic(groups) && length(groups) == size && !anyNA(groups)) {
    groups <- split(seq_len(size), groups, drop = TRUE)
  }
  is_group <- function(group) is.numeric(group) && length(group) > 0 && !anyDuplicated(group)
  check_that(
    groups,
    is.list(groups) && all(vapply(groups, is_group, NA)) && setequal(unlist(groups), seq_len(size)),
    "groups", sprintf("put each of the %s in a group", count_of(size, "proposal"))
  )
  list(members = as.double(unlist(groups)) - 1, sizes = as.double(lengths(groups)))
}

# The next three are called from C.
draw_for_engine <- function(settings, x, k) {
  align_points(draw_from(settings$distributions[[k]], nrow(x)), settings$target, "proposal")
}

log_density_for_engine <- function(settings, x, k) {
  dist <- settings$distributions[[k]]
  colnames(x) <- settings$target$names
  log_density_of(dist, align_points(x, dist, "proposal"))
}

abort_impossible_draw <- function(settings, x, k) {
  point <- stats::setNames(x[1, ], settings$target$names)
  abort(
    "value", sprintf("Proposal %d drew %s, where its own density is zero.", k, format_point(point)),
    "Its `draw` and `log_density` must describe the same distribution.",
    fields = list(point = point)
  )
}
