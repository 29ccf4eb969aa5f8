# What the final draws of ais_rare() say about how the system fails.

describe_failures <- function(found, space, names) {
  log_weight <- found$log_weight[found$log_weight > -Inf]
  x <- space$to_points(found$u)
  failures <- list2DF(c(lapply(seq_along(names), function(j) x[, j]), list(log_weight)))
  names(failures) <- c(names, ".log_weight")
  if (length(log_weight) == 0) {
    return(list(failures = failures))
  }
  weighed <- .Call(C_normalise, log_weight)
  list(
    failures = failures,
    importance = stats::setNames(input_importance(space$to_scores(found$u), weighed, found), names),
    design_point = stats::setNames(c(space$to_points(found$design_point)), names)
  )
}

false_importance <- 0.05 # the chance that noise in any input's variance counts as importance

# How far failure moves each score's mean from 0 and its variance from 1. Sampling noise is
# subtracted, or over many inputs it would add up to most of the total.
input_importance <- function(scores, weighed, found) {
  batch <- found$batch[found$log_weight > -Inf]
  # Estimates are in the first column, and their standard errors in the third.
  means_of <- function(x) .Call(C_weighted_means, x, weighed$weight, match(batch, unique(batch)))
  mean <- means_of(scores)
  variance <- means_of(sweep(scores, 2, mean[, 1])^2)
  errors <- stats::qnorm(false_importance / 2 / ncol(scores), lower.tail = FALSE)
  change <- pmax(mean[, 1]^2 - mean[, 3]^2, 0, na.rm = TRUE) +
    pmax(abs(variance[, 1] - 1) - errors * variance[, 3], 0, na.rm = TRUE)
  if (sum(change) > 0) change / sum(change) else change
}

describe_drivers <- function(x, most = 5) {
  order <- utils::head(order(-x$importance), most)
  more <- if (length(x$importance) > most) "..."
  shares <- sprintf("%s (%s%%)", names(x$importance), signif(100 * x$importance, 2))
  values <- paste(names(x$design_point), "=", vapply(x$design_point, format, "", digits = 4))
  c(
    if (length(order) > 1 && any(x$importance > 0)) {
      paste("Importance:", toString(c(shares[order], more)))
    },
    paste("Design point:", toString(c(values[order], more)))
  )
}

#' Plot how a system fails
#'
#' The left panel shows the inputs' `importance`. The right shows failures, resampled by weight, in
#' two inputs, with a cross at the design point. With one input it shows their histogram.
#'
#' @param x A result of [ais_rare()].
#' @param inputs The names of one or two inputs for the right panel. `NULL` takes the two most
#'   important.
#' @param ... Further arguments to [plot()] for the right panel.
#' @return `x`, invisibly.
#' @examples
#' inputs <- ais_prior(load ~ gumbel(10, 2), strength ~ lnorm(3.6, 0.1), wear ~ unif(0, 3))
#' margin <- function(x) x[, "load"] + x[, "wear"] - x[, "strength"]
#' plot(ais_rare(margin, inputs, vectorized = TRUE))
#' @export
plot.ais_probability <- function(x, inputs = NULL, ...) {
  check_parts(x)
  if (is.null(x$importance) || is.null(x$design_point) || is.null(x$failures)) {
    abort_argument("x", "come from a run of `ais_rare()` that found failures")
  }
  ranked <- sort(x$importance, decreasing = TRUE)
  inputs <- inputs %||% utils::head(names(ranked), 2)
  check_that(
    inputs, is.character(inputs) && length(inputs) %in% 1:2 && all(inputs %in% names(ranked)),
    "inputs", "name one or two of the inputs"
  )
  old <- graphics::par(mfrow = c(1, min(length(ranked), 2)), mar = c(4, 4, 2, 1))
  on.exit(graphics::par(old))
  if (length(ranked) > 1) plot_importance(ranked)
  plot_failures(x$failures, x$design_point[inputs], ...)
  invisible(x)
}

plot_importance <- function(ranked, most = 10) {
  shown <- rev(utils::head(ranked, most))
  lines <- max(graphics::strwidth(names(shown), "inches")) / graphics::par("csi")
  old <- graphics::par(mar = c(4, min(lines, 8) + 1.5, 2, 1))
  on.exit(graphics::par(old))
  title <- if (length(ranked) > most) sprintf("Top %d of %d inputs", most, length(ranked))
  graphics::barplot(
    shown,
    horiz = TRUE, las = 1, border = NA, col = plot_shades[2], xlab = "Importance",
    main = title %||% "Inputs", font.main = 1, cex.main = 1
  )
}

plot_failures <- function(failures, design_point, ..., size = 1500) {
  # Evenly spaced picks leave the random numbers alone.
  failures <- failures[c(names(design_point), ".log_weight")]
  failures <- failures[order(failures[[1]]), ]
  mass <- cumsum(.Call(C_normalise, failures$.log_weight)$weight)
  shown <- failures[findInterval(stats::ppoints(size), mass) + 1, names(design_point), drop = FALSE]
  draw <- function(what, ..., given) {
    defaults <- list(main = "Failures", font.main = 1, cex.main = 1, xlab = names(shown)[1], ...)
    defaults[intersect(names(defaults), names(given))] <- NULL
    checking_graphics(do.call(plot, c(list(what), given, defaults)))
  }
  limits <- Map(range, shown, design_point)
  if (length(design_point) == 1) {
    bars <- graphics::hist(shown[[1]], "Scott", plot = FALSE)
    limits <- range(bars$breaks, limits)
    draw(bars, freq = FALSE, col = plot_shades[2], border = NA, xlim = limits, given = list(...))
  } else {
    draw(
      as.matrix(shown),
      ylab = names(shown)[2], xlim = limits[[1]], ylim = limits[[2]], pch = 16, cex = 0.4,
      col = plot_shades[3], given = list(...)
    )
  }
  graphics::points(design_point[1], c(design_point, 0)[2], pch = 4, cex = 2, lwd = 3, col = "red3")
}
