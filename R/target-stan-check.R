# How the readers of rstanarm and brms compare their targets with the fit's own account.

# A trial point's log density is within this of the first's. Further out the packages' R code
# rounds probabilities that their Stan code does not.
trial_drop <- 10

# Rows of free coordinates: a point of high density, then that point with each variable moved.
points_to_check <- function(target) {
  model <- target$args$model
  # A short chain may have been stuck far out.
  starts <- rbind(stan_unconstrain(model, target$init), near_origin(model))
  centre <- climb_stan(model, starts[which.max(apply(starts, 1, stan_free_density, model)), ])
  top <- stan_free_density(centre, model)
  variables <- stan_variables(model$free)
  moved <- lapply(unique(variables), function(variable) {
    step <- (variables == variable) * sin(seq_along(centre))
    while (isTRUE(abs(stan_free_density(centre + step, model) - top) > trial_drop)) step <- step / 4
    centre + step
  })
  do.call(rbind, c(list(centre), stats::setNames(moved, unique(variables))))
}

# The means of skewed parameters can together be a point that fits the data badly.
climb_stan <- function(model, start) {
  joint <- stan_joint(model)
  tryCatch(error = function(error) start, stats::optim(
    start, joint, function(free) attr(joint(free), "gradient"),
    method = "L-BFGS-B", control = list(fnscale = -1, maxit = 20)
  )$par)
}

own_log_likelihood <- function(target, free) {
  model <- target$regression
  rowSums(model$predictor(model, NULL)$log_lik(reported_values(target, free)))
}

# The sampler recorded its density at each draw, as the column `name`. A target with another
# density there has other data.
check_saved_density <- function(target, stanfit, name, maker) {
  draws <- as.matrix(stanfit)
  free <- recover_draw(target, draws[1, target$report$names])
  if (!is.null(free)) {
    check_read_likelihood(stan_free_density(free, target$args$model), draws[1, name], maker)
  }
}

# Newton's method takes time in the cube of the dimension.
most_recovered_dim <- 200

# The fit saved what it reports, and not all that it sampled. This finds the free coordinates of
# such a `draw` by Newton's method. NULL if it does not determine them, as under a horseshoe prior.
recover_draw <- function(target, draw, steps = 50) {
  free <- c(stan_unconstrain(target$args$model, target$init))
  if (length(free) > min(length(draw), most_recovered_dim)) {
    return(NULL)
  }
  size <- pmax(abs(draw), abs(reported_values(target, t(free))), .Machine$double.xmin)
  gaps <- function(points) {
    values <- tryCatch(reported_values(target, t(points)), adaptis_error = function(error) NULL)
    if (is.null(values)) cbind(NaN) else (t(values) - draw) / size
  }
  for (step in seq_len(steps)) {
    near <- gaps(free + cbind(0, diag(small_step, length(free))))
    if (!all(is.finite(near))) break
    # The error of the differences must not pass for rank.
    slopes <- qr((near[, -1, drop = FALSE] - near[, 1]) / small_step, tol = 100 * small_step)
    if (slopes$rank < length(free)) break
    if (max(abs(near[, 1])) < mean_rounding) {
      return(free)
    }
    trials <- free - outer(qr.coef(slopes, near[, 1]), 2^-(0:5))
    free <- trials[, order(colSums(gaps(trials)^2))[1]]
  }
  NULL
}
