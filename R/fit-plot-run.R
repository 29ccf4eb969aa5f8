# The plots of how a run went.

plot_convergence <- function(fit, chosen, title, settings) {
  panels <- running_panels(fit, chosen)
  old <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(old))
  columns <- ceiling(sqrt(length(panels)))
  graphics::par(
    mfrow = c(ceiling(length(panels) / columns), columns), mar = c(3, 1, 1.6, 0.8),
    mgp = c(1.8, 0.5, 0), tcl = -0.25, oma = c(0, 0, if (length(title) > 0) 2 else 0, 0), las = 1
  )
  set_par(settings)
  labels <- unlist(lapply(panels, `[[`, "labels"))
  margins <- graphics::par("mai")
  margins[2] <- margins[2] + max(graphics::strwidth(labels, "inches"))
  graphics::par(mai = margins)
  for (i in seq_along(panels)) plot_running(panels[[i]], names(panels)[i])
  graphics::title(paste(title, collapse = " - "), outer = TRUE)
}

running_panels <- function(fit, chosen) {
  positive_weights(fit)
  running <- ais_running(fit)
  series <- c(
    running[colnames(fit$draws$x)[chosen]],
    list("Log evidence" = running$.log_z, "Effective sample size" = running$.ess)
  )
  errors <- c(parameter_means(fit)$se[chosen], weigh_draws(fit$draws)$se, NA)
  # An error falls with the root of the effective sample size.
  growth <- sqrt(running$.ess[nrow(running)] / running$.ess)
  shared <- list(growth = growth, iteration = running$.iter)
  known <- !vapply(series, function(values) all(is.na(values)), NA)
  Map(running_panel, series[known], errors[known], MoreArgs = shared)
}

# A running estimate's band is this many standard errors either way.
band_errors <- 2

running_panel <- function(estimate, error, growth, iteration) {
  band <- estimate + outer(error * growth, c(-band_errors, band_errors))
  # The first errors may dwarf all the rest.
  limits <- range(estimate, band[seq_along(estimate) > length(estimate) / 10, ], finite = TRUE)
  if (diff(limits) == 0) limits <- limits + c(-1, 1) * max(abs(limits) / 100, 1e-8)
  ticks <- pretty(limits, 4)
  labels <- format(ticks, digits = 12, trim = TRUE, scientific = 4)
  list(
    iteration = iteration, estimate = estimate, band = band, limits = limits, ticks = ticks,
    labels = labels
  )
}

plot_running <- function(panel, name) {
  iteration <- panel$iteration
  graphics::plot.new()
  graphics::plot.window(range(iteration), panel$limits)
  known <- is.finite(rowSums(panel$band))
  graphics::polygon(
    c(iteration[known], rev(iteration[known])), c(panel$band[known, 1], rev(panel$band[known, 2])),
    col = plot_shades[1], border = plot_shades[1]
  )
  type <- if (length(iteration) > 20) "l" else "o"
  graphics::lines(iteration, panel$estimate, type = type, pch = 20, col = plot_shades[3])
  graphics::axis(1, unique(round(graphics::axTicks(1))), col = "grey50")
  graphics::axis(2, panel$ticks, panel$labels, col = "grey50")
  graphics::box(bty = "l", col = "grey50")
  graphics::title(xlab = "Iteration")
  graphics::mtext(name, line = 0.3, adj = 0, cex = fitting_size(name, graphics::par("pin")[1]))
}

# One panel, so that it can take its place in the user's own layout.
plot_paths <- function(fit, chosen, title, settings) {
  proposals <- c(list(fit$state$start), recorded_proposals(fit, "x"))
  if (is.null(fit$state$recipe$adapt)) proposals <- proposals[-length(proposals)]
  if (is.null(fit$state$recipe$move) && length(proposals) > 1) proposals <- proposals[-1]
  size <- max(vapply(proposals, function(q) nrow(q$location), 0))
  # A row for each component and a column for each step.
  paths <- lapply(chosen, function(j) {
    matrix(vapply(proposals, function(q) q$location[, j][seq_len(size)], numeric(size)), size)
  })
  labels <- colnames(fit$draws$x)[chosen]
  if (length(chosen) == 1) {
    paths <- c(list(col(paths[[1]]) - 1), paths)
    labels <- c("Iteration", labels)
  }
  old <- set_par(c(list(mgp = c(2, 0.5, 0), tcl = -0.25), settings))
  on.exit(graphics::par(rev(old)))
  graphics::plot.new()
  plot_backdrop(fit, chosen, lapply(paths, range, finite = TRUE))
  last <- length(proposals)
  fade <- sprintf("#262626%02X", round(255 * min(max(8 / sqrt(size * last), 0.08), 0.7)))
  graphics::matlines(t(paths[[1]]), t(paths[[2]]), lty = 1, col = fade)
  graphics::points(paths[[1]][, 1], paths[[2]][, 1], pch = 22, bg = "white", cex = 0.8)
  graphics::points(paths[[1]][, last], paths[[2]][, last], pch = 21, bg = "#E8863A", cex = 0.9)
  label_side(1, labels[1])
  label_side(2, labels[2])
  graphics::box(col = "grey50")
  graphics::title(paste(title, collapse = " - "))
}

plot_backdrop <- function(fit, chosen, limits) {
  binned <- if (length(chosen) == 2 && fit$diagnostics$ess > 0) binned_draws(fit, chosen)
  limits <- lapply(1:2, function(j) {
    ends <- range(limits[[j]], binned$axes[[j]]$limits)
    ends + c(-1, 1) * if (diff(ends) > 0) diff(ends) / 25 else 1
  })
  graphics::plot.window(limits[[1]], limits[[2]], xaxs = "i", yaxs = "i")
  if (length(chosen) == 2 && fit$target$dim == 2) {
    plot_contours(fit, chosen, limits)
  } else if (!is.null(binned)) {
    plot_pair(binned$axes[[1]], binned$axes[[2]], binned$weight, limits[[1]], limits[[2]])
  }
}

# For a normal target the levels would hold 99.9%, 95% and 50% of the mass.
plot_contours <- function(fit, chosen, limits) {
  grid <- lapply(limits, function(ends) seq(ends[1], ends[2], length.out = 80))
  x <- stats::setNames(expand.grid(grid), colnames(fit$draws$x)[chosen])
  height <- matrix(ais_log_density(fit$target, x, fit$control), 80)
  if (any(height > -Inf)) {
    height <- pmax(height - max(height), -50)
    graphics::.filled.contour(grid[[1]], grid[[2]], height, log(c(1e-3, 0.05, 0.5, 2)), plot_shades)
  }
}
