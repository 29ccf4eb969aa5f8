# rstanarm keeps no data with which to run its program again. So its priors are rebuilt here, with
# all their constants, and the program's density must be their product with the likelihood of
# `log_lik()` and with the prior's mass. That is 1 except where this file says otherwise.

# The prior's `log_mass`, whether the program `has_data`, and the names of what is `flat`.
read_stanreg_prior <- function(x, target) {
  model <- target$args$model
  priors <- stanreg_priors(x, model)
  log_mass <- intercept_log_mass(x$prior.info[["prior_intercept"]], model) +
    horseshoe_log_mass(model)
  # What the priors that are known so far leave of the program's density.
  remainder <- function(free) {
    log_prior <- apply(stan_constrain(model, free), 1, function(value) {
      sum(unlist(lapply(priors, function(prior) prior$density(value[prior$columns]))))
    })
    apply(free, 1, stan_free_density, model, jacobian = FALSE) - log_prior - log_mass
  }
  free <- points_to_check(target)
  unrecorded <- unrecorded_priors(x, model)
  # With `prior_PD = TRUE`, nothing that varies is left.
  known <- free[!rownames(free) %in% stan_variables(names(unrecorded)), , drop = FALSE]
  has_data <- nrow(known) == 1 || diff(range(remainder(known))) > likelihood_rounding
  likelihood <- function(free) if (has_data) own_log_likelihood(target, free) else 0

  flat <- flat_stanreg_priors(x)
  for (name in names(unrecorded)) {
    j <- match(name, model$names)
    pair <- rbind(replace(free[1, ], j, 0), replace(free[1, ], j, log(2)))
    density <- unrecorded[[name]](diff(remainder(pair) - likelihood(pair)))
    if (is.null(density)) flat <- c(flat, "(phi)")
    if (!is.null(density)) priors <- c(priors, list(list(columns = j, density = density)))
  }
  check_read_likelihood(remainder(free), likelihood(free), x$stan_function)
  list(log_mass = log_mass, has_data = has_data, flat = flat)
}

# The program doubles a normal density once for each vector of half-normal scales, and not once for
# each element.
horseshoe_log_mass <- function(model) {
  halves <- function(pattern) length(grep(pattern, model$names))
  (halves("^local\\[[13],1\\]") - halves("^local\\[[13],")) * log(2)
}

# Some links keep the intercept, which is the first parameter, to one side of 0. The program does
# not renormalise its prior for that.
intercept_log_mass <- function(prior, model) {
  side <- sign(stan_constrain(model, replace(near_origin(model), 1, 0))[1])
  if (!is_string(prior$dist) || side == 0) {
    return(0)
  }
  stats::pt(side * c(prior$location) / prior_scale(prior), prior_df(prior), log.p = TRUE)
}

flat_stanreg_priors <- function(x) {
  is_flat <- function(name) anyNA(x$prior.info[[name]]$dist)
  design <- colnames(stanreg_design(x))
  c(
    if (is_flat("prior_intercept")) intersect(design, "(Intercept)"),
    if (is_flat("prior")) setdiff(design, "(Intercept)"),
    if (is_flat("prior_aux")) x$prior.info[["prior_aux"]]$aux_name
  )
}

# A list of the `columns` of parameters and their log `density`, on the program's scales.
stanreg_priors <- function(x, model) {
  info <- x$prior.info
  slopes <- info[["prior"]]
  normal <- function(z) stats::dnorm(z, log = TRUE)
  exponential <- function(z) -z
  densities <- c(
    list(
      gamma = intercept_density(info[["prior_intercept"]], model),
      z_beta = if (!anyNA(slopes$dist)) normal, z_b = normal, z_T = normal,
      aux_unscaled = aux_density(info[["prior_aux"]]), mix = exponential,
      one_over_lambda = function(z) stats::dchisq(z, slopes$df[1], log = TRUE),
      `global\\[1` = half_t(Inf), `global\\[[34]` = exponential, `local\\[[13]` = half_t(Inf),
      `local\\[2` = inverse_chisq(slopes$df), `local\\[4` = inverse_chisq(slopes$scale)
    ),
    decov_densities(info[["prior_covariance"]], lengths(x$glmod$reTrms$cnms))
  )
  priors <- Map(names(densities), densities, f = function(pattern, density) {
    list(columns = grep(paste0("^", pattern, "\\b"), model$names), density = density)
  })
  Filter(function(prior) length(prior$columns) > 0 && !is.null(prior$density), priors)
}

half_t <- function(df) function(z) log(2) + stats::dt(z, df, log = TRUE)

inverse_chisq <- function(df) {
  force(df)
  function(z) stats::dgamma(1 / z, df / 2, df / 2, log = TRUE) - 2 * log(z)
}

prior_df <- function(prior) switch(prior$dist, normal = Inf, cauchy = 1, c(prior$df))

prior_scale <- function(prior) c(prior$adjusted_scale %||% prior$scale)

aux_density <- function(prior) {
  if (is_string(prior$dist)) {
    if (prior$dist == "exponential") function(z) -z else half_t(prior_df(prior))
  }
}

intercept_density <- function(prior, model) {
  if (is_string(prior$dist)) {
    scale <- prior_scale(prior)
    constant <- log(scale) + intercept_log_mass(prior, model)
    function(z) stats::dt((z - c(prior$location)) / scale, prior_df(prior), log = TRUE) - constant
  }
}

# `sizes` are the numbers of effects in each term. The correlations are built by the onion method.
decov_densities <- function(prior, sizes) {
  correlated <- sizes[sizes > 1]
  list(
    tau = function(z) stats::dgamma(z, rep_len(prior$shape, length(z)), log = TRUE),
    zeta = function(z) {
      stats::dgamma(z, rep_len(prior$concentration, length(z))[sequence(correlated)], log = TRUE)
    },
    rho = function(z) {
      row <- sequence(correlated - 1)
      first <- rep_len(prior$regularization, length(correlated)) + (correlated - 2) / 2
      shape <- rep(first, correlated - 1) - (row - 1) / 2
      stats::dbeta(z, ifelse(row == 1, shape, row / 2), shape, log = TRUE)
    }
  )
}

# The fit does not record the degrees of freedom of a horseshoe's global scale and slab, nor the
# prior of a beta regression's precision. For each there is a function that gives the density from
# the change of its log between 1 and 2.
unrecorded_priors <- function(x, model) {
  from_df <- function(change) inverse_chisq((change + log(2)) / (1 / 4 - log(2) / 2))
  found <- list(`global[2]` = from_df, `caux[1]` = from_df)
  if (is.null(x$prior.info[["prior_aux"]])) found$aux_unscaled <- aux_density_from
  found[names(found) %in% model$names]
}

# NULL for a flat prior.
aux_density_from <- function(change) {
  if (abs(change) < likelihood_rounding) {
    return(NULL)
  }
  if (abs(change + 1) < likelihood_rounding) {
    return(function(z) -z)
  }
  # Over 1 / (1 + df), which is 0 for a normal.
  gap <- function(share) abs(diff(half_t(1 / share - 1)(1:2)) - change)
  half_t(1 / stats::optimize(gap, 0:1, tol = 1e-12)$minimum - 1)
}
