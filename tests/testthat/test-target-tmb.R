groups_data <- list(
  y = c(1, 0, 3, 2, 6, 4, 0, 0, 1), x = rep(c(-1, 0, 1), 3), group = rep(0:2, each = 3), counts = 0
)
groups_start <- list(beta = c(0, 0), log_tau = 0, u = numeric(3))
groups_prior <- ais_prior(beta ~ norm(0, 2), log_tau ~ norm(0, 0.5))

groups_in_tmb <- function(counts = 0, ...) {
  groups_library()
  data <- replace(groups_data, "counts", counts)
  utils::capture.output(object <- TMB::MakeADFun(data, groups_start, DLL = "groups", ...))
  object
}

# RTMB is slow to build and nothing in the package calls it, so it is not among the Suggests.
groups_in_rtmb <- function(counts = 0, ...) {
  models_folder("RTMB")
  nll <- function(p) {
    eta <- p$beta[1] + p$beta[2] * x + p$u[group + 1]
    fitted <- if (counts) dpois(y, exp(eta), log = TRUE) else dnorm(y, eta, 1, log = TRUE)
    -sum(dnorm(p$u, 0, exp(p$log_tau), log = TRUE)) - sum(fitted)
  }
  rtmb <- asNamespace("RTMB")
  environment(nll) <- list2env(replace(groups_data, "counts", counts), parent = rtmb)
  rtmb$MakeADFun(nll, groups_start, ...)
}

# With normal observations, all but `log_tau` integrates out in closed form.
normal_log_z <- function() {
  joint <- Vectorize(function(log_tau) {
    together <- outer(groups_data$group, groups_data$group, "==")
    factor <- chol(4 * tcrossprod(cbind(1, groups_data$x)) + exp(2 * log_tau) * together + diag(9))
    z <- backsolve(factor, groups_data$y, transpose = TRUE)
    exp(20 + sum(dnorm(z, log = TRUE))) / prod(diag(factor)) * dnorm(log_tau, 0, 0.5)
  })
  log(integrate(joint, -4, 4, rel.tol = 1e-9)$value) - 20
}

expect_caveat <- function(code, pattern) {
  expect_warning(code, pattern, class = "adaptis_warning_evidence")
}

makers <- list(TMB = groups_in_tmb, RTMB = groups_in_rtmb)
for (package in names(makers)) {
  make <- makers[[package]]

  test_that(paste(package, "has the right evidence, with or without `random`"), {
    withr::local_seed(1)
    object <- make(random = "u")
    before <- mget(c("last.par", "last.par.best", "tracemgc"), object$env)
    output <- capture_output(laplace <- ais(object, prior = groups_prior, ess = 1000))
    expect_false(grepl("mgc", output))
    expect_identical(mget(names(before), object$env), before)
    expect_caveat(expect_right(laplace, normal_log_z()), "Laplace approximation")
    expect_named(coef(laplace), c("beta[1]", "beta[2]", "log_tau"))

    object <- make()
    joint <- ais(object, object$par, prior = groups_prior, ess = 2000)
    expect_right(joint, normal_log_z())
    expect_equal(coef(joint)[1:3], coef(laplace), tolerance = 0.02)
  })

  test_that(paste(package, "gives its own Laplace value, and gradients with the prior's"), {
    object <- make(counts = 1, random = "u", silent = TRUE)
    point <- c(0.3, 0.5, 0.2)
    priors <- list(NULL, groups_prior, ais_prior(log_tau ~ gamma(3, 2)))
    added <- c(0, sum(dnorm(point, 0, c(2, 2, 0.5), log = TRUE)), dgamma(0.2, 3, 2, log = TRUE))
    for (k in 1:3) {
      target <- as_ais_target(object, priors[[k]])
      expect_equal(ais_log_density(target, point), added[k] - c(object$fn(point)))
      along <- function(step) ais_log_density(target, t(point + diag(step, 3)))
      slope <- (along(1e-4) - along(-1e-4)) / 2e-4
      expect_equal(tmb_gradient(point, target$args$model), slope, tolerance = 1e-4)
      both <- tmb_joint(target$args$model)(point)
      expect_equal(c(both), tmb_log_density(point, target$args$model))
    }
  })

  test_that(paste(package, "names mapped parameters after the elements that they set"), {
    map <- list(beta = factor(2:1), log_tau = factor(NA), u = factor(c(NA, 1, 1)))
    target <- as_ais_target(make(map = map))
    expect_identical(target$names, c("beta[2]", "beta[1]", "u[2]"))
    u <- c(0, 0.7, 0.7)
    mean <- 0.2 - groups_data$x + u[groups_data$group + 1]
    expect_equal(
      ais_log_density(target, c(`beta[1]` = 0.2, `beta[2]` = -1, `u[2]` = 0.7)),
      sum(dnorm(c(u, groups_data$y - mean), log = TRUE))
    )
    expect_refused(as_ais_target(make(map = list(beta = factor(c(1, 3), 1:3)))), "unused level")
    partly <- as_ais_target(make(random = 4:5))
    expect_identical(partly$names, c("beta[1]", "beta[2]", "log_tau", "u[3]"))
  })

  test_that(paste(package, "keeps its caveat when the tape itself integrates"), {
    point <- c(0.3, 0.5, 0.2)
    expected <- ais_log_density(as_ais_target(make(random = "u")), point)
    by_quadrature <- list(u = list(method = "marginal_gk", dim = 1L, adaptive = 0L, debug = 0L))
    for (option in list(list(intern = TRUE), list(integrate = by_quadrature))) {
      target <- as_ais_target(do.call(make, c(random = "u", option)), groups_prior)
      expect_output(print(target), "Laplace")
      copy <- unserialize(serialize(target, NULL))
      value <- ais_log_density(copy, point) - ais_log_density(target$prior, point)
      expect_equal(value, expected, tolerance = 1e-4)
    }
  })

  test_that(paste(package, "fits go on in a new process"), {
    withr::local_seed(2)
    path <- withr::local_tempfile()
    saveRDS(ais(make(random = "u"), prior = groups_prior, ess = 300), path)
    longer <- in_new_process(path = path, function(path) {
      suppressWarnings(adaptis::ais_evidence(adaptis::ais_continue(readRDS(path))))
    })
    expect_lt(abs(longer$log_z - normal_log_z()), 5 * longer$se)
  })

  test_that(paste(package, "gives the same fit on workers"), {
    object <- make(random = "u", silent = TRUE)
    run <- function(...) withr::with_seed(3, ais(object, prior = groups_prior, ess = 300, ...))
    alone <- run()
    control <- local_two_workers()
    expect_equal(coef(run(control = control)), coef(alone))
  })
}

test_that("mapped parameters are left out, and a lost library is named", {
  object <- groups_in_tmb(map = list(beta = factor(c(NA, 1))), random = "u")
  target <- as_ais_target(object)
  expect_identical(target$names, c("beta[2]", "log_tau"))
  expect_refused(as_ais_target(groups_in_tmb(profile = "beta")), "without `profile`")
  target$args$model$library$state <- 0
  message <- in_new_process(target = target, function(target) {
    tryCatch(adaptis::ais_log_density(target, c(0, 0)), adaptis_error = conditionMessage)
  })
  expect_match(message, "`groups` is not loaded")
})

test_that("a new tape must agree with the first", {
  object <- groups_in_tmb(random = "u")
  target <- as_ais_target(object)
  object$env$data$x <- -groups_data$x
  capture_output(object$retape())
  expect_error(ais_log_density(target, numeric(3)), "taped again", class = "adaptis_error")
})

test_that("RTMB is not taped again from global variables that have changed or gone", {
  models_folder("RTMB")
  withr::local_seed(4)
  assign("observed", c(1, 2, 6), globalenv())
  withr::defer(suppressWarnings(rm("observed", envir = globalenv())))
  nll <- function(p) sum((observed - p$mu)^2) / 2
  environment(nll) <- globalenv()
  target <- as_ais_target(asNamespace("RTMB")$MakeADFun(nll, list(mu = 0)))
  loaded <- function() ais_log_density(unserialize(serialize(target, NULL)), 3)
  expect_equal(loaded(), -7)

  # The same value at the start, and another elsewhere.
  assign("observed", c(1, 2, -6), globalenv())
  expect_equal(ais_log_density(target, 3), -7)
  expect_error(loaded(), "taped again", class = "adaptis_error")
  expect_error(ais(target, control = local_two_workers()), "taped again", class = "adaptis_error")
  rm("observed", envir = globalenv())
  expect_error(loaded(), "taped again", class = "adaptis_error")
})
