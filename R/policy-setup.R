# From the arguments of ais_train_policy() to an untrained policy.

training_recipes <- list(
  stable = list(
    episodes = 128, iterations = 5, draws = 16, discount = 0, by_iteration = TRUE, rate = 0.1,
    slope_share = 0.06, half_life = 100, centre_states = TRUE, average = TRUE, max_gain = 0.9,
    least_variance = 0.05, noise = 0.05, tolerance = 0, standardize = TRUE, backtrack = TRUE
  ),
  paper = list(
    episodes = 240, iterations = 40, draws = 250, discount = 1, by_iteration = FALSE, rate = 0.003,
    slope_share = 1, half_life = Inf, centre_states = FALSE, average = FALSE, max_gain = Inf,
    least_variance = 0, noise = 0.05, tolerance = 0.005, standardize = FALSE, backtrack = FALSE
  )
)

read_training <- function(recipe, reward, penalty, lambda, changes) {
  check_choice(recipe, "recipe", names(training_recipes))
  check_choice(reward, "reward", c("pooled_variance", "variance", "elbo"))
  check_choice(penalty, "penalty", c("none", "precision", "pareto_k"))
  check_non_negative(lambda, "lambda")
  settings <- training_recipes[[recipe]]
  if (reward == "variance" || penalty == "pareto_k") settings$draws <- max(settings$draws, 100)
  unknown <- setdiff(names_or_blank(changes), names(settings))
  if (length(unknown) > 0) {
    abort(
      "argument", paste0("Unknown setting ", format_names(unknown), "."),
      "See `?ais_train_policy`. Data for the target go in `ais_target()`."
    )
  }
  settings[names(changes)] <- changes
  check_training(settings, least_draws = if (penalty == "pareto_k") 25 else 1)
  c(settings, list(reward = reward, penalty = penalty, lambda = lambda))
}

check_training <- function(settings, least_draws) {
  check_each <- function(check, names) for (name in names) check(settings[[name]], name)
  check_count(settings$episodes, "episodes", least = 2)
  check_count(settings$iterations, "iterations")
  check_count(settings$draws, "draws", least = least_draws)
  check_each(check_flag, c("by_iteration", "centre_states", "average", "standardize", "backtrack"))
  check_each(check_finite_positive, c("rate", "noise"))
  check_each(check_positive, c("half_life", "max_gain"))
  check_each(check_non_negative, c("discount", "slope_share", "least_variance", "tolerance"))
  check_probabilities(settings$discount, "discount")
}

default_init <- function(target) {
  if (!is.null(target$prior)) {
    return(target$prior)
  }
  if (is.null(target$dim)) {
    abort_argument("init", "be given unless the target knows its number of parameters")
  }
  box <- resolve_target(target, matrix(0, 0, target$dim, dimnames = list(NULL, target$names)))$box
  constrain(matrix(0, 1, target$dim), box)$x
}

# The target's centre and scale, from quantiles so that heavy tails do no harm.
explore_target <- function(target, init, covariance, control) {
  evals <- 0
  control <- inner_control(control)
  # ais() takes longer over a larger budget, so that is kept for targets that need it.
  # An unreliable run may be far out on a ridge, where the scale is nothing like the target's.
  for (budget in (4000 + 5 * target$dim^2) * c(1, 8, 64)) {
    pilot <- without_warnings(ais(target, init, ess = 200, max_evals = budget, control = control))
    evals <- evals + pilot$diagnostics$evals
    if (pilot$diagnostics$reliable) break
  }
  quantiles <- unname(quantile(pilot, stats::pnorm(-1:1)))
  scale <- (quantiles[, 3] - quantiles[, 1]) / 2
  improper <- "improper" %in% names(pilot$diagnostics$problems)
  if (improper || !isTRUE(all(scale > 0 & is.finite(scale)))) {
    abort(
      "support", "The target's location and scale could not be found.",
      "See what `ais()` says of it, give a better `init`, or use `standardize = FALSE`."
    )
  }
  if (covariance == "isotropic") scale[] <- sqrt(mean(scale^2))
  log_z <- weigh_draws(pilot$draws)$log_z
  list(centre = quantiles[, 2], scale = scale, log_z = log_z, evals = evals)
}

new_policy <- function(target, init, settings, covariance, control) {
  init <- upgrade(init) %||% default_init(target)
  x <- init
  if (is_distribution(init)) check_same_fixed(init, target, "init")
  if (is_distribution(init)) x <- matrix(0, 1, init$dim, dimnames = list(NULL, init$names))
  x <- as_points(x, "init")
  if (nrow(x) == 0) abort_argument("init", "have at least one row")
  target <- resolve_target(target, align_points(x, target, "init"))
  dim <- target$dim
  size <- if (covariance == "diagonal") 2 * dim else dim + 1
  states <- as.double(settings$episodes) * settings$iterations
  held <- settings$draws * if (settings$reward == "pooled_variance") states else settings$iterations
  check_storage(held + 10 * states, dim, "Lower `episodes`, `iterations` or `draws`.")
  pilot <- if (settings$standardize) {
    explore_target(target, init, covariance, control)
  } else {
    list(centre = numeric(dim), scale = rep(1, dim), log_z = NA_real_, evals = 0)
  }
  settings <- c(settings, pilot[c("centre", "scale")], list(
    size = size, covariance = covariance, log_z = if (settings$standardize) pilot$log_z else 0
  ))
  structure(
    list(
      format_version = fit_format_version, target = target, settings = settings,
      training = new_training(size), planned = 0, evals = pilot$evals, pilot_log_z = pilot$log_z,
      trial = NULL, problems = NULL
    ),
    class = "ais_policy"
  )
}

# Parameters are laid out as in src/policy/policy.h. At first the action is the next state, and
# owes nothing to the last. `returns` and `merits` have a value for each of the steps `done`.
# R/policy-backtrack.R adds `opening`, `best` and `setbacks`.
new_training <- function(size) {
  start <- c(numeric(size), log(0.1), numeric(2 * size^2 + size), diag(size))
  list(
    latest = start, averaged = start, mean_square = 0 * start, returns = numeric(),
    merits = numeric(), done = 0
  )
}
