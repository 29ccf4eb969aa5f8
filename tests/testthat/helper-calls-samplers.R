# The valid calls of the samplers: see helper-calls.R.

sampler_calls <- function(o) {
  sampler <- function(name, ..., takes = list()) {
    args <- list(target = o$target, ..., control = o$control)
    valid_call(name, args, is_right_fit, takes)
  }
  population <- function(name, ..., proposal = o$many) {
    sampler(name, proposal = proposal, iterations = 3, draws = 200 %/% length(proposal$df), ...)
  }
  single <- function(name, ...) population(name, ..., proposal = o$one)
  clip <- ais_transform("clip", 20)
  optimiser <- function(name, ...) valid_call(name, list(target = o$target, ...), is_usable)
  list(
    sampler(
      "ais",
      init = c(0, 0), lower = -9, upper = 9, vectorized = TRUE, ess = 200, max_evals = 600,
      takes = list(vectorized = "NULL")
    ),
    sampler(
      "ais_is",
      proposal = o$many, draws = rep(100, 3), groups = c(1, 1, 2),
      takes = list(groups = points_taken)
    ),
    valid_call("ais", list(
      target = \(x) -rowSums(x^2), init = c(0.5, 0.5, 0, 1), simplex = 1:2, ordered = 3:4,
      vectorized = TRUE, ess = 100, max_evals = 1000
    ), is_right_fit, list(vectorized = "NULL")),
    sampler("ais_is", proposal = o$prior, draws = 300),
    population("ais_pmc", transform = clip, kernels = ais_mixture(matrix(0, 3, 2), 2:4)),
    population("ais_pmc", move = "gradient", rate = 0.5, warmup = 5),
    population("ais_pmc", move = "kl", rate = 0.1, implicit = FALSE, rmsprop = TRUE),
    population("ais_mpmc", transform = clip),
    single("ais_npmc", transform = clip),
    single("ais_amis", freeze = 2, transform = clip, takes = list(draws = "numerics")),
    single("ais_amis", tolerance = 0.1, takes = list(draws = "numerics")),
    population("ais_apis", candidates = o$one, mcmc_steps = 2, transform = clip),
    population("ais_lais", step_sd = 0.3, takes = list(step_sd = points_taken)),
    population("ais_gapis", repulsion = c(0.001, 0)),
    population("ais_cais", count = 10, shrinkage = c(0.5, 0.2)),
    single("ais_camc", rate = 0.1, sd_range = c(0.5, 2)),
    population("ais_vapis"),
    population("ais_custom", adapt = function(proposal, sample) proposal),
    sampler(
      "ais_imis",
      proposal = o$one, iterations = 2, draws = 30, takes = list(resamples = "NULL")
    ),
    sampler(
      "ais_daisee",
      lower = c(-4, -4), upper = c(4, 4), iterations = 4, draws = 300, slices = c(4, 4)
    ),
    sampler("ais_pcis", policy = o$policy, iterations = 10, draws = 100),
    sampler(
      "ais_smc",
      proposal = o$one, draws = 200, moves = c("random_walk", "independent"), mcmc_steps = 1,
      islands = 10
    ),
    sampler(
      "ais_anneal",
      proposal = o$one, draws = 200, temperatures = c(0.5, 1), moves = move_kinds
    ),
    valid_call(
      "ais_anneal",
      list(target = o$target, proposal = o$one, temperatures = 1:4 / 4, kernel = \(x, t, f) -x),
      \(fit, ...) is_sound_fit(fit)
    ),
    valid_call("ais_transform", list(method = "temper", count = 20), function(transform, ...) {
      is_sound_fit(quietly(ais_npmc(o$target, o$one, 2, 100, transform = transform)))
    }),
    valid_call("ais_transform", list(method = "temper", power = 1:2 / 2), has_no_na),
    optimiser("ais_laplace", init = c(1, 1)),
    optimiser("ais_eis", proposal = o$one, iterations = 1, draws = 100),
    optimiser("ais_min_cv", proposal = o$one, iterations = 1, draws = 100),
    valid_call("ais_train_policy", c(
      list(target = o$target, init = c(0, 0), steps = 2, penalty = "precision", lambda = 1),
      modifyList(training_recipes$stable, list(episodes = 4, standardize = FALSE))
    ), \(policy, args, warned) warned || !anyNA(summary(policy))),
    valid_call(
      "ais_train_policy", list(target = o$policy, steps = 1), has_class("ais_policy")
    )
  )
}

other_calls <- function(o) {
  is_right_probability <- function(truth) {
    function(p, args, warned) {
      exact <- truth(args)
      warned || isTRUE(p$estimate >= 0 && p$estimate <= 1) &&
        (is.null(exact) || abs(p$estimate - exact) <= 6 * p$se + 1e-9)
    }
  }
  outside_square <- function(args) {
    if (identical(args$normals, diag(2)) && identical(args$cov, diag(2))) {
      1 - prod(pnorm(rep_len(args$thresholds, 2) - rep_len(args$mean %||% 0, 2)))
    }
  }
  gap <- function(x) x[, 1] - 2
  selection <- list(
    streams = 300, select = "perm", cv2 = 0, select_at = 1:2, islands = 10, cutoffs = c(0.5, 2),
    max_streams = 900
  )
  is_right_count <- function(fit, args, warned) {
    evidence <- ais_evidence(fit)
    is_close(evidence$log_z, evidence$se, log(c(4, 12, 36, 100)[args$steps]), warned, args$islands)
  }
  has_likelihood <- function(fit, args, warned) warned || !is.na(logLik(fit))
  list(
    valid_call(
      "ais_aloe", list(normals = diag(2), thresholds = 2:3, draws = 500, mean = 0:1, cov = diag(2)),
      is_right_probability(outside_square), list(normals = "data.frame")
    ),
    valid_call(
      "ais_rare",
      list(limit_state = gap, dist = o$one, vectorized = TRUE, max_evals = 1500, draws = 100),
      is_right_probability(\(args) if (identical(args$limit_state, gap)) pnorm(-2 / 1.2))
    ),
    valid_call("ais_split", list(
      target = o$target, f = \(x) x[, 1], positive = o$one, negative = o$one, draws = 600,
      vectorized = TRUE, evidence = o$one
    ), has_no_na, list(positive = "NULL", negative = "NULL")),
    valid_call("ais_split", list(
      target = o$target, f = \(x) x[1]^2, positive = o$one, negative = NULL, draws = 300, log_z = 2
    ), has_no_na),
    valid_call("ais_walks", c(list(steps = 4), selection), is_right_count),
    valid_call("ais_sis", c(list(
      initial = numeric, steps = 3, stop_when = \(x, k) x >= k, finished = \(x) x > 2,
      grow = function(x, t) list(state = x + 1, log_weight = rnorm(length(x), 0, 0.1))
    ), selection), \(fit, args, warned) warned || !is.na(ais_evidence(fit)$log_z)),
    valid_call("ais_filter", c(o$filter, list(
      guide = function(y_t, x, t) list(state = x, log_weight = 0), probs = c(0.1, 0.9),
      look_ahead = function(y_t, x, t) 0 * x, keep_paths = TRUE
    )), has_likelihood, list(y = c(points_taken, "logical", "logicals"), time = "logical")),
    valid_call("ais_filter", utils::modifyList(o$filter, list(
      y = data.frame(day = 1:3, y = o$filter$y), time = "day", smooth = TRUE, islands = 2,
      initial = function(n) list(state = rnorm(n), log_weight = 0), on_extinct = "zero",
      transition = function(x, t) rnorm(length(x), x),
      log_transition = function(x_new, x, t) -(x_new - x)^2 / 2
    )), has_likelihood, list(time = c("logical", "NULL"), log_transition = "NULL"))
  )
}

# Calls that reach the rest of the C code, for tools/torture.R. They are too slow to vary.
rarer_calls <- function() {
  direct <- function(name, f) list(name = name, call = f, args = list())
  banana <- function(x) -x[, 1]^2 / 2 - (x[, 2] - x[, 1]^2)^2
  wide <- ais_prior(x1 ~ norm(0, 15), x2 ~ norm(0, 15))
  settings <- list(size = 4, centre = c(0, 0), scale = c(1, 1), noise = 0.05)
  list(
    direct("tempered exploration", \() ais(ais_example("five_modes"), wide, ess = 2000)),
    direct("a transport map", \() ais(banana, c(0, 0), vectorized = TRUE, ess = 2000)),
    direct("a gradient", \() ais(ais_target(\(x) -x^2, gradient = \(x) -2 * x), 1, ess = 100)),
    direct("annealing", \() {
      problem <- grouped_problem(qnorm(ppoints(30), 0, 3), centred = FALSE)
      ais(problem$target, problem$init, ess = 20)
    }),
    direct("Hamiltonian moves", \() {
      ais_smc(large_target(log_gammas, 2), ais_mixture(1:2), 40, moves = "hamiltonian")
    }),
    direct("a compiled gradient", \() {
      target <- ais_compile("return -x[0] * x[0];", 1, gradient = "grad[0] = -2 * x[0];")
      ais_gapis(target, ais_mixture(cbind(1:2)), 2, 5)
    }),
    direct("tallies", \() ais_running(ais_amis(ais_example("bimodal"), ais_mixture(1:2), 3, 50))),
    direct("a subsample", \() {
      control <- ais_control(keep = 50)
      summary(ais_is(ais_example("bimodal"), ais_mixture(1:2, 3), 500, control = control))
    }),
    direct("a model", \() ais_example("five_modes")$log_density(diag(2))),
    direct("a likelihood", \() log_likelihood_at(new_likelihood("poisson", "log", 2, 1), diag(1))),
    direct("crossed factors", \() {
      if (!can_call(list(needs = "lme4"))) {
        return(NULL)
      }
      target <- as_ais_target(rough_glmer(y ~ (1 | a) + (1 | b), binary_blocks(2), binomial))
      x <- `colnames<-`(target$init, target$names)
      slopes <- .Call(C_model_gradient, compiled_gradient(target), x)
      list(slopes, draw_effects(target$regression, x))
    }),
    direct("an address", \() .Call(C_is_pointer, C_hash$address, FALSE)),
    direct("a fingerprint", \() .Call(C_hash, rnorm(5))),
    direct("seeds", \() .Call(C_stream_seeds, as.double(started_seed()), c(1, 2))),
    direct("threads", \() .Call(C_allow_threads)),
    direct("the builds", \() .Call(C_simd_builds)),
    direct("scores", \() .Call(C_policy_scores, settings, rnorm(57), diag(4), rnorm(4)))
  )
}
