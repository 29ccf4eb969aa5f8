#' Plot a fit
#'
#' Shows each parameter's weighted histogram, with its median and 90% interval, and each pair's
#' weighted density. The shaded regions hold 50%, 80% and 95% of the mass. Two other types show how
#' the run went.
#'
#' @param x An [ais_fit].
#' @param variables A character or numeric vector: which parameters. By default, the first six.
#' @param main A string: the title, or `NULL` for none. An unreliable fit says so beside it.
#' @param type A string:
#'   * `"posterior"`, as above;
#'   * `"convergence"`: the [running estimates][ais_running()] of the means and the log evidence,
#'     and the effective sample size, by iteration. The band is two standard errors either way: the
#'     final one, scaled by the effective sample size so far;
#'   * `"paths"`, for [named samplers][ais_samplers]: where each proposal's mean started (squares),
#'     went, and ended (dots), in the first two of `variables`. With two parameters they are drawn
#'     over the target's contours, which costs 6,400 evaluations. With more, the weighted draws
#'     stand in for the target. One parameter is drawn against the iteration.
#' @param ... Graphical parameters for [par()].
#' @return `x`, invisibly.
#' @examples
#' banana <- function(x) dnorm(x[1], log = TRUE) + dnorm(x[2], x[1]^2 / 2, 0.7, log = TRUE)
#' plot(ais(banana, c(a = 0, b = 0)))
#'
#' start <- ais_mixture(matrix(runif(100, -4, 4), 50), sd = 7)
#' fit <- ais_apis(ais_example("five_modes"), start, iterations = 40, draws = 50)
#' plot(fit, type = "paths")
#' plot(fit, type = "convergence")
#' @export
plot.ais_fit <- function(x, variables = NULL, main = NULL, type = "posterior", ...) {
  x <- check_fit(x, "x", needs = "some")
  check_that(main, is.null(main) || is_string(main), "main", "be a string")
  check_choice(type, "type", c("posterior", "convergence", "paths"))
  if (type != "posterior") check_all_draws(x, "x")
  chosen <- select_parameters(x, variables, "variables")
  if (type == "paths") chosen <- chosen[seq_len(min(length(chosen), 2))]
  if (is.null(variables) && length(chosen) > 6) {
    message("Showing 6 of ", length(chosen), " parameters. Choose others with `variables`.")
    chosen <- chosen[1:6]
  }
  if (length(chosen) > 12) abort_argument("variables", "pick at most 12 parameters")
  title <- c(main, if (!x$diagnostics$reliable) "NOT RELIABLE: see ais_diagnostics()")
  switch(type,
    posterior = plot_grid(binned_draws(x, chosen), title, list(...)),
    convergence = plot_convergence(x, chosen, title, list(...)),
    paths = plot_paths(x, chosen, title, list(...))
  )
  invisible(x)
}

binned_draws <- function(fit, chosen) {
  weight <- positive_weights(fit)
  points <- fit$draws$x[weight > 0, chosen, drop = FALSE]
  quantiles <- quantile(fit, c(0.001, 0.05, 0.5, 0.95, 0.999))[chosen, , drop = FALSE]
  bins <- round(min(max(sqrt(fit$diagnostics$ess) / 2.5, 10), 50))
  axes <- lapply(seq_along(chosen), function(j) {
    plot_axis(points[, j], quantiles[j, ], lapply(fit$target$box, `[`, chosen[j]), bins)
  })
  list(axes = stats::setNames(axes, colnames(points)), weight = weight[weight > 0])
}

# R only warns of a graphical parameter that it does not know, and then ignores it.
checking_graphics <- function(code) {
  refuse <- function(condition) {
    abort_argument("...", "hold graphical parameters", conditionMessage(condition))
  }
  tryCatch(code, error = refuse, warning = refuse)
}

set_par <- function(settings) checking_graphics(graphics::par(settings))

plot_shades <- c("#D3E2F0", "#8DB4D8", "#356FA8")

# The range to show, and each draw's bin within it. Heavy tails are cut short.
plot_axis <- function(values, quantiles, box, bins) {
  reach <- quantiles[[4]] - quantiles[[2]]
  limits <- pmin(pmax(quantiles[c(1, 5)], quantiles[[2]] - reach), quantiles[[4]] + reach)
  padding <- max(diff(limits) / 20, 1e-10 * abs(limits), 1e-300)
  limits <- c(max(limits[1] - padding, box$lower), min(limits[2] + padding, box$upper))
  breaks <- seq(limits[1], limits[2], length.out = bins + 1)
  list(
    limits = limits, breaks = breaks, marks = quantiles[2:4],
    bin = factor(findInterval(values, breaks, rightmost.closed = TRUE), seq_len(bins))
  )
}

plot_grid <- function(binned, title, settings) {
  size <- length(binned$axes)
  old <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(old))
  graphics::par(
    mfrow = c(size, size), mar = rep(0.3, 4), mgp = c(2, 0.5, 0), tcl = -0.25,
    oma = c(3.5, 3.5, if (length(title) > 0) 2 else 0.5, 0.5)
  )
  set_par(settings)
  for (row in seq_len(size)) {
    for (column in seq_len(size)) {
      graphics::plot.new()
      if (column <= row) plot_panel(binned$axes, binned$weight, row, column)
    }
  }
  graphics::title(paste(title, collapse = " - "), outer = TRUE)
}

plot_panel <- function(axes, weight, row, column) {
  if (column == row) {
    plot_marginal(axes[[row]], weight)
  } else {
    plot_pair(axes[[column]], axes[[row]], weight)
  }
  if (row == length(axes)) label_side(1, names(axes)[column], names(axes))
  if (column == 1 && row > 1) label_side(2, names(axes)[row], names(axes))
  if (length(axes) == 1) label_side(2, "Density")
}

# The label is as large as all of its `fellows` can be.
label_side <- function(side, label, fellows = label) {
  room <- graphics::par("pin")[side]
  # One tick alone would not show the scale.
  for (size in graphics::par("cex.axis") * c(1, 0.85, 0.7)) {
    ticks <- fitting_ticks(graphics::par("usr")[2 * side - 1:0], room, size)
    if (length(ticks) > 1) break
  }
  if (length(ticks) > 0) {
    graphics::axis(side, ticks, names(ticks), col = "grey50", cex.axis = size, gap.axis = 0)
  }
  graphics::mtext(label, side, line = 2, cex = fitting_size(fellows, room))
}

# Round values between the `ends` of an axis `room` inches long, named by their labels. These keep
# apart, and stay within the panel's margins, so that they cannot run into the next panel's.
fitting_ticks <- function(ends, room, size) {
  width <- function(text) graphics::strwidth(text, "inches", cex = size)
  gap <- width("n")
  overhang <- min(graphics::par("mai")) - gap / 2
  best <- numeric()
  for (count in 1:6) {
    ticks <- pretty(ends, count)
    names(ticks) <- format(ticks, digits = 12, trim = TRUE, scientific = 1)
    place <- (ticks - ends[1]) / diff(ends) * room
    half <- width(names(ticks)) / 2
    inside <- which(pmin(place, room - place) >= pmax(half - overhang, 0))
    every <- ceiling((2 * max(half) + gap) / diff(place)[1])
    shown <- ticks[inside[(seq_along(inside) - 1) %% every == 0]]
    if (length(shown) > length(best) && (every == 1 || length(best) < 2)) best <- shown
  }
  best
}

# The size for mtext() at which labels are at most `room` inches long, as far as they stay legible.
fitting_size <- function(labels, room) {
  usual <- max(graphics::par("cex"), 0.8)
  length <- max(graphics::strwidth(labels, "inches")) / graphics::par("cex")
  max(min(usual, room / length), 0.5)
}

plot_marginal <- function(axis, weight) {
  breaks <- axis$breaks
  density <- tapply(weight, axis$bin, sum, default = 0) / diff(breaks)
  graphics::plot.window(axis$limits, c(0, 1.05 * max(density)), xaxs = "i", yaxs = "i")
  graphics::polygon(
    rep(breaks, each = 2), c(0, rep(density, each = 2), 0),
    col = plot_shades[2], border = plot_shades[3]
  )
  graphics::abline(v = axis$marks, lty = c(3, 1, 3), col = "grey20")
  graphics::box(bty = "l", col = "grey50")
}

plot_pair <- function(across, up, weight, xlim = across$limits, ylim = up$limits) {
  mass <- tapply(weight, list(across$bin, up$bin), sum, default = 0)
  bins <- seq_len(nrow(mass))
  blur <- stats::dnorm(outer(bins, bins, `-`), sd = 0.8)
  blur <- blur / rowSums(blur)
  density <- blur %*% mass %*% t(blur)
  # Levels come from the unsmoothed mass, so that each region holds the share it claims.
  ranked <- order(density, decreasing = TRUE)
  last <- pmin(findInterval(c(0.95, 0.8, 0.5), cumsum(mass[ranked])) + 1, sum(density > 0))
  levels <- unique(c(density[ranked[last]], 2 * max(density)))
  grid <- function(axis) c(axis$limits[1], axis$breaks[-1] - diff(axis$breaks) / 2, axis$limits[2])
  padded <- c(1, bins, length(bins))
  graphics::plot.window(xlim, ylim, xaxs = "i", yaxs = "i")
  if (length(levels) > 1) {
    graphics::.filled.contour(grid(across), grid(up), density[padded, padded], levels, plot_shades)
  }
  graphics::box(col = "grey50")
}
