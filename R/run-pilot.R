# Draws that are made outside any fit, to tune a proposal or to estimate one number.

weighted_sample <- function(evaluator, target, dist, n) {
  x <- draw_from(dist, n)
  log_proposal <- log_density_of(dist, x)
  if (any(log_proposal == -Inf)) {
    abort("value", "A proposal drew a point where its own density is zero.")
  }
  x <- align_points(x, target, "proposal")
  log_target <- with_point_in_errors(evaluator, evaluate(evaluator, x))
  list(
    x = x, log_target = log_target, log_proposal = log_proposal,
    log_weight = .Call(C_log_ratios, log_target, log_proposal)
  )
}

check_positive_draws <- function(count, needed) {
  if (count < needed) {
    abort_argument(
      "proposal", "make more draws where the target is positive",
      sprintf("It made %d, and %d are needed. Move it, or raise `draws`.", count, needed)
    )
  }
}

warn_unsettled <- function() {
  warn(
    "unsettled", "The proposal was still far from the target in the last iteration.",
    "Raise `iterations` or `draws`, or start from `ais_laplace()`."
  )
}
