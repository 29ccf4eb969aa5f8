test_that("statements that drop constants are found, but not in comments or strings", {
  drops <- function(code) !is.null(stan_caveats(strip_stan_code(code)))
  expect_true(drops("model { y~normal(0, 1); }"))
  expect_true(drops("model { target += normal_lupdf(y | 0, 1); }"))
  expect_true(drops("model { print(\"//\"); y ~ normal(0, 1); }"))
  expect_true(drops("model { /* a */ y ~ normal(0, 1); /* b */ }"))
  expect_true(drops("#include priors.stan\nmodel { }"))
  expect_false(drops("// y ~ normal\n# z ~ t\nmodel { /* ~\n~ */ print(\"~\"); target += -y; }"))
})

# What stanc 2.39 writes for `complex_vector[2] z; array[2] tuple(real<lower=0>, vector[2]) a;`,
# with rstan 2.32's way of reading values, which takes no number to have an imaginary part.
mock_stan <- function(shift = 0) {
  names <- bracket_names(c(
    "z.1.real", "z.1.imag", "z.2.real", "z.2.imag",
    "a.1:1", "a.1:2.1", "a.1:2.2", "a.2:1", "a.2:2.1", "a.2:2.2"
  ))
  dims <- list(z = c(2, 2), a.1 = 2, a.2 = c(2, 2), lp__ = numeric())
  instance <- list(
    constrain_pars = function(free) replace(free, c(5, 8), exp(free[c(5, 8)]) + shift * free[2]),
    unconstrain_pars = function(values) {
      stopifnot(all.equal(lapply(values, dim), dims[1:3]))
      c(rbind(values$z[1:2], 0), rbind(log(values$a.1), values$a.2))
    }
  )
  list(names = names, quantities = names, free = names, dims = dims, instance = instance)
}

test_that("complex and tuple parameters are named by their parts, and keep their values", {
  real <- stan_instance
  utils::assignInNamespace("stan_instance", function(model) model$instance, "adaptis")
  withr::defer(utils::assignInNamespace("stan_instance", real, "adaptis"))
  model <- locate_complex(mock_stan())
  expect_identical(model$names[c(2, 5, 10)], c("z[1,imag]", "a[1]:1", "a[2]:2[2]"))
  expect_identical(
    bracket_names(c("z.real", "m.2.3.imag", "t:2:1", "a.1.2:3.real", "surreal.1")),
    c("z[real]", "m[2,3,imag]", "t:2:1", "a[1,2]:3[real]", "surreal[1]")
  )
  x <- matrix(1:20 / 4, 2, dimnames = list(NULL, model$names))
  expect_equal(stan_constrain(model, stan_unconstrain(model, x)), x)
  expect_equal(stan_quantities(model, x, c("a[2]:2", "z")), x[, c(9:10, 1:4)])
  expect_equal(stan_quantities(model, x, "a"), x[, 5:10])
  expect_refused(stan_quantities(model, x, "b"), "`z`, `a`, not `b`")
  expect_refused(locate_complex(mock_stan(shift = 1)), "that rstan can read")
})

parts_data <- function(...) {
  utils::modifyList(list(
    N = 3, y = c(2, 0, 4), shape = 2, least = 0, simplexes = 0, cuts = 0, covariances = 0,
    tilde = 0, most = 1e300, fails = 1e300, index = 1
  ), list(...))
}

parts_fit <- function(..., chains = 0) {
  model <- parts_model()
  suppressMessages(suppressWarnings(
    rstan::sampling(model, parts_data(...), chains = chains, iter = 100, refresh = 0, seed = 1)
  ))
}

# The rate's posterior is gamma(shape + 6, 4).
rate_log_z <- function(shape = 2) lgamma(shape + 6) - lgamma(shape) - (shape + 6) * log(4) - log(48)

# The program has a `~`, so its evidence is withheld, though the data may switch that off.
expect_stan <- function(fit, ...) {
  expect_named(fit$target$caveats, "constants")
  fit$target$caveats <- NULL
  expect_right(fit, ...)
}

test_that("Stan's constrained types have the right evidence, means and names", {
  withr::local_seed(1)
  stan <- parts_fit(simplexes = 2, cuts = 3, covariances = 1, chains = 1)
  fit <- ais(stan, ess = 2000)
  shares <- rbind(c(1, 2, 5) / 8, c(2, 2, 5) / 9)
  means <- c(2, shares, c(-1, 0, 1) * 1.5 / sqrt(pi), 8 * c(1, 0.5, 0.5, 2))
  expect_stan(fit, rate_log_z() - log(6), means)
  expect_named(coef(fit), colnames(as.matrix(stan))[1:14])
  skip_if_not_installed("posterior")
  expect_identical(dim(posterior::as_draws_rvars(fit)$Sigma), c(1L, 2L, 2L))
})

test_that("a fit's draws are found in whatever order it saved them, if it saved them all", {
  model <- parts_model()
  saving <- function(pars) {
    suppressWarnings(rstan::sampling(
      model, parts_data(cuts = 2),
      chains = 1, iter = 20, refresh = 0, pars = pars
    ))
  }
  stan <- saving(c("wait", "cut", "rate"))
  expect_equal(c(as_ais_target(stan)$init), c(as.matrix(stan)[, c("rate", "cut[1]", "cut[2]")]))
  expect_identical(nrow(as_ais_target(saving(c("wait", "cut")))$init), 1L)
})

test_that("a `~` leaves the posterior, but no evidence", {
  withr::local_seed(2)
  stan <- parts_fit(tilde = 1)
  expect_output(print(as_ais_target(stan)), "uses `~`")
  fit <- ais(stan, ess = 1000)
  expect_stan(fit, rate_log_z() + log(48), 2)
  expect_output(print(fit), "no evidence.*uses `~`")
  expect_warning(expect_identical(ais_evidence(fit)$log_z, NA_real_), "target \\+=")
  expect_refused(ais_compare(fit, fit), "uses `~`", "evidence")
})

test_that("included files are searched for `~` if rstan kept their code", {
  models_folder("rstan")
  folder <- withr::local_tempdir()
  main <- file.path(folder, "main.stan")
  writeLines(c("parameters { real y; }", "model {", "#include part.stan", "}"), main)
  caveats <- function(part) {
    writeLines(part, file.path(folder, "part.stan"))
    stan_caveats(strip_stan_code(rstan::stanc_builder(main, folder)$model_code))
  }
  expect_null(caveats("target += normal_lpdf(y | 0, 1);"))
  expect_match(caveats("y ~ normal(0, 1);"), "uses `~`")
})

test_that("generated quantities may fail far from the mass, but not within it", {
  target <- as_ais_target(parts_fit(fails = 40))
  mapped <- target$map$constrain(log(cbind(c(2, 100, 3))))
  expect_equal(c(mapped$x), c(2, 2, 3))
  densities <- vapply(log(c(2, 100, 3)), stan_free_density, 0, target$args$model)
  expect_equal(densities - mapped$log_jacobian, densities[c(1, 1, 3)])
  near <- as_ais_target(parts_fit(fails = 3))
  expect_refused(near$map$constrain(log(cbind(c(2, 4)))), "generated quantities", "function")
})

test_that("the target's own density has no Jacobian, and is zero off the constraints", {
  target <- as_ais_target(parts_fit(cuts = 2))
  x <- rbind(c(3, 0, 1), c(-1, 0, 1), c(3, 1, 0))
  expected <- sum(dgamma(3, 2, log = TRUE), dpois(c(2, 0, 4), 3, TRUE), dnorm(0:1, log = TRUE))
  expect_equal(ais_log_density(target, x), c(expected, -Inf, -Inf))
  expect_refused(ais(target, list(rate = 1, cut = c(1, 0))), "model's constraints")
  expect_refused(ais(target, lower = 0), "left out for a Stan model")
  expect_refused(ais_is(target, ais_mixture(1:3), 10), "Use `ais\\(\\)`")
})

test_that("a rejection is zero density, and a bug in the program is an error", {
  withr::local_seed(3)
  fit <- ais(parts_fit(most = 2), list(rate = 1), ess = 2000)
  expect_stan(fit, rate_log_z() + pgamma(2, 8, 4, log.p = TRUE))
  expect_refused(ais(parts_fit(index = 9)), "out of range", "function")
})

test_that("transformed parameters and generated quantities can be added", {
  withr::local_seed(4)
  fit <- ais(parts_fit(), ess = 2000)
  expect_stan(ais_derive(fit, c("rate", "wait")), rate_log_z(), c(2, 4 / 7))
  y <- predict(fit, "y_new", n = 2000)
  expect_identical(colnames(y), c("y_new[1]", "y_new[2]"))
  expect_lt(max(abs(ecdf(y[, 2])(0:6) - pnbinom(0:6, 8, 0.8))), 0.05)
  expect_refused(predict(fit, "y"), "`wait`, `y_new`, not `y`")
})

test_that("reweighting between Stan and R allows for each one's Jacobian and bounds", {
  withr::local_seed(5)
  fit <- ais(parts_fit(), ess = 2000)
  in_r <- function(p, shape) dgamma(p, shape, log = TRUE) + sum(dpois(c(2, 0, 4), p, log = TRUE))
  expect_right(ais_reweight(fit, in_r, shape = 3), rate_log_z(3), 9 / 4)
  expect_stan(ais_reweight(fit, parts_fit(shape = 3)), rate_log_z(3), 9 / 4)
  above <- rate_log_z() + pgamma(1.5, 8, 4, lower.tail = FALSE, log.p = TRUE)
  expect_stan(ais_reweight(fit, parts_fit(least = 1.5)), above)
  from_r <- ais(in_r, c(rate = 1), shape = 3, lower = 0, ess = 2000)
  expect_stan(ais_reweight(from_r, parts_fit()), rate_log_z(), 2)
  cut <- ais(parts_fit(least = 1.5), ess = 1000)
  expect_warning(ais_reweight(cut, parts_fit()), "where the draws do not reach")
})

test_that("a saved Stan fit is rebuilt from its data, or says that it needs them", {
  withr::local_seed(6)
  stan <- parts_fit(chains = 1)
  path <- withr::local_tempfile()
  fits <- list(ais(stan, data = parts_data(), ess = 500), ais(stan, ess = 500))
  expect_stan(ais_continue(fits[[2]]), rate_log_z(), 2)
  saveRDS(fits, path, compress = FALSE)
  later <- in_new_process(path = path, function(path) {
    loadNamespace("adaptis")
    fits <- readRDS(path)
    list(
      mean = coef(fits[[2]]), error = tryCatch(adaptis::ais_continue(fits[[2]]), error = identity),
      longer = summary(adaptis::ais_continue(fits[[1]]))
    )
  })
  expect_identical(later$mean, coef(fits[[2]]))
  expect_s3_class(later$error, "adaptis_error")
  expect_match(conditionMessage(later$error), "lost its data")
  expect_lt(abs(later$longer$mean - 2), 5 * later$longer$mcse_mean)

  saved <- unserialize(serialize(stan, NULL))
  expect_refused(ais(saved), "lost its data", "model")
  expect_stan(ais(saved, data = parts_data(), ess = 500), rate_log_z(), 2)
  for (x in list(saved, stan, parts_fit())) {
    expect_refused(ais(x, data = parts_data(shape = 3)), "was fitted to")
  }
})

test_that("workers rebuild a Stan model, and a checkpoint knows it again", {
  stan <- parts_fit(cuts = 2)
  run <- function(x = stan, ...) withr::with_seed(7, ais(x, ..., ess = 300))
  alone <- run()
  control <- ais_control(checkpoint = withr::local_tempfile())
  expect_identical(coef(run(control = control)), coef(alone))
  expect_message(again <- run(control = control), "Resuming")
  expect_identical(coef(again), coef(alone))
  expect_error(run(parts_fit(cuts = 2, shape = 3), control = control), "another problem")
  small <- ais_continue(run(control = ais_control(keep = 100)))
  expect_stan(small, rate_log_z() - log(2))

  control <- local_two_workers()
  expect_identical(coef(run(data = parts_data(cuts = 2), control = control)), coef(alone))
  expect_error(run(control = control), "lost its data", class = "adaptis_error")
})
