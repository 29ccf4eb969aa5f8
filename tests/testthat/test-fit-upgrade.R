# The work of every release, for every class of model and every route: see fixtures/make-release.R.
cases <- new.env(parent = globalenv())
sys.source(test_path("fixtures", "cases.R"), cases)
releases <- dir(test_path("fixtures"), "^release-")

# Calls `check(saved, label)` with the file of each release that has it.
for_releases <- function(file, check) {
  files <- file.path(releases, paste0(file, ".rds"))
  for (path in files[file.exists(test_path("fixtures", files))]) check(read_fixture(path), path)
}

# Calls `check(saved, case, label)` with each of a file's cases that is `wanted`.
for_cases <- function(file, check, wanted = NULL) {
  own <- cases[[paste0("fixture_", file)]]
  for_releases(file, function(saved, path) {
    for (name in intersect(names(saved), wanted %||% names(saved))) {
      check(saved[[name]], own[[name]], paste(path, name))
    }
  })
}

hush <- function(code) suppressMessages(without_warnings(code))

local_checkpoint <- function(saved, env = parent.frame()) {
  path <- withr::local_tempfile(.local_envir = env)
  saveRDS(saved, path)
  path
}

expect_opens <- function(saved, label) {
  expect_output(print(saved$fit), "Log evidence", label = label)
  expect_equal(hush(summary(saved$fit))$mean, saved$mean, label = label)
  expect_equal(hush(ais_evidence(saved$fit))$log_z, saved$evidence$log_z, label = label)
  expect_no_package_closure(upgrade(saved$fit), label)
}

# `truth` has a `log_z`, and any `se` of its own.
expect_evidence <- function(fit, truth, label, most_se = 0.2) {
  found <- hush(ais_evidence(fit))
  expect_true(fit$finished, label = label)
  expect_lt(found$se, most_se, label = label)
  expect_within_se(found$log_z - truth$log_z, sqrt(found$se^2 + sum(truth$se^2)) + 1e-6, 16, label)
}

expect_goes_on <- function(fit, truth, label, ...) {
  more <- hush(ais_continue(fit, ...))
  expect_gt(more$diagnostics$evals, fit$diagnostics$evals, label = label)
  expect_evidence(more, truth, label)
  expect_no_package_closure(more, label)
}

expect_call_resumes <- function(checkpoint, case, label) {
  control <- ais_control(checkpoint = local_checkpoint(checkpoint))
  resumed <- "adaptis_message_resume"
  expect_message(result <- without_warnings(case$run(control)), class = resumed, label = label)
  expect_no_package_closure(readRDS(control$checkpoint), label)
  result
}

test_that("the search for closures finds them, and broken ones cannot be called", {
  hidden <- list(a = structure(1, b = list2env(list(f = call("g", upgrade)), NULL, emptyenv())))
  expect_match(package_closures(hidden), "x$a@b$f$", fixed = TRUE)
  fit <- read_fixture("release-0.2", "models.rds")$example$fit
  expect_error(fit$target$log_density(diag(2)), "old closure")
})

for (file in c("routes", "samplers")) {
  test_that(paste("saved", file, "open, and go on from wherever they stopped"), {
    withr::local_seed(1)
    for_cases(file, function(saved, case, label) {
      expect_opens(saved, label)
      if (!isTRUE(saved$fit$digest$closed)) expect_goes_on(saved$fit, case, label)
      for (stage in names(saved$stopped)) {
        work <- saved$stopped[[stage]]
        at <- paste(label, stage)
        expect_output(print(work$fit), "NOT RELIABLE", label = at)
        expect_goes_on(work$fit, case, at)
        expect_goes_on(ais_recover(local_checkpoint(work$checkpoint)), case, paste(at, "recovered"))
        expect_evidence(expect_call_resumes(work$checkpoint, case, at), case, paste(at, "repeated"))
      }
    })
  })
}

test_that("some saved run was stopped in each stage", {
  stages <- function(release) {
    unlist(lapply(read_fixture(release, "routes.rds"), function(saved) names(saved$stopped)))
  }
  first <- c("start", "explore", "survey", "adapt", "estimate")
  expect_setequal(stages("release-0.1"), first)
  expect_setequal(stages("release-0.2"), c(first, "audit", "pilot", "scout", "schedule", "anneal"))
  expect_setequal(stages("release-0.3"), c("start", "explore", "fit", "audit", "estimate"))
})

model_packages <- c(
  negbin = "MASS", polr = "MASS", survreg = "survival", lmer = "lme4", glmer = "lme4",
  glmmTMB = "glmmTMB"
)

for (name in names(cases$fixture_models)) {
  test_that(paste("the saved model", name, "opens, predicts and goes on"), {
    for (package in model_packages[names(model_packages) == name]) skip_if_not_installed(package)
    if (name == "compiled") skip_on_cran()
    withr::local_seed(1)
    for_cases("models", wanted = name, function(saved, case, label) {
      fit <- saved$fit
      expect_opens(saved, label)
      live <- subset(as.data.frame(fit), .log_weight > -Inf)
      expect_equal(ais_log_density(fit$target, live), live$.log_target, label = label)
      expect_goes_on(fit, saved$evidence, label)
      expect_goes_on(ais_recover(local_checkpoint(saved$checkpoint)), saved$evidence, label)
      expect_evidence(hush(ais(fit$target, fit, ess = 200)), saved$evidence, label)
      if (!is.null(fit$target$regression)) {
        expect_identical(dim(hush(predict(fit, n = 2))), c(2L, length(fit$target$regression$y)))
        expect_true(all(is.finite(hush(fitted(fit)))))
      }
      # Default priors have changed since, as has the scale of a prior of cutpoints.
      if (case$repeatable || fit$format_version > 2) {
        expect_evidence(expect_call_resumes(saved$checkpoint, case, label), saved$evidence, label)
      } else {
        control <- ais_control(checkpoint = local_checkpoint(saved$checkpoint))
        expect_refused(hush(case$run(control)), "another problem", "checkpoint")
      }
    })
    path <- withr::local_tempfile()
    new <- hush(cases$fixture_models[[name]]$run(ais_control(checkpoint = path)))
    derived <- hush(list(ais_derive(new, sum), ais_reweight(new, smooth = "pareto")))
    expect_no_package_closure(list(new, readRDS(path), derived, ais_proposals(new)), name)
  })
}

test_that("saved models predict new rows from their draws", {
  skip_if_not_installed("lme4")
  saved <- read_fixture("release-0.2", "models.rds")
  draws <- hush(as.matrix(saved$lm$fit, n = 3))
  found <- hush(predict(saved$lm$fit, data.frame(speed = 2), n = 3))
  expect_equal(c(found), c(draws[, 1:2] %*% 1:2))
  fit <- saved$lmer$fit
  rows <- eval(cases$fixture_data)
  expect_equal(hush(predict(fit, rows, n = 3)), hush(predict(fit, n = 3)))
  expect_identical(dim(hush(nlme::ranef(fit))$g), c(6L, 3L))
})

test_that("a saved prior of cutpoints gives way to another with the right evidence", {
  skip_if_not_installed("MASS")
  withr::local_seed(1)
  fit <- read_fixture("release-0.2", "models.rds")$polr$fit
  prior <- ais_prior(. ~ norm(0, 1))
  truth <- ais_evidence(ais(MASS::polr(Sat ~ Cont, MASS::housing, Freq), prior))
  expect_evidence(hush(ais_reweight(fit, prior = prior)), truth, "reweighted", most_se = 0.05)
})

test_that("saved distributions keep their densities, and serve wherever one is taken", {
  withr::local_seed(1)
  for_releases("distributions", function(saved, label) {
    for (own in saved) {
      dist <- own$dist
      expect_equal(ais_log_density(dist, own$x), own$log_density, label = label)
      expect_identical(dim(ais_draw(dist, 5)), dim(own$x))
      expect_output(print(dist), "<ais_")
      target <- ais_posterior(`environment<-`(function(x) 0, baseenv()), dist)
      fits <- hush(list(ais_is(target, dist, 200), ais_smc(target, dist, 200), ais(target, dist)))
      for (fit in fits) expect_evidence(fit, list(log_z = 0), label)
      expect_no_package_closure(fits, label)
      rare <- hush(ais_rare(function(x) x[[1]] - 0.5, dist, max_evals = 2000))
      expect_within_se(exp(rare$log_estimate) - mean(ais_draw(dist, 1e4)[, 1] > 0.5), 0.02)
    }
  })
})

test_that("saved policies train further, and resume", {
  withr::local_seed(1)
  for_releases("policy", function(saved, label) {
    more <- hush(ais_train_policy(saved$policy, steps = 2))
    expect_identical(nrow(as.data.frame(more)), 32L)
    expect_no_package_closure(more, label)
    resumed <- expect_call_resumes(saved$checkpoint, cases$fixture_policy, label)
    expect_equal(coef(resumed), coef(saved$policy))
    expect_equal(coef(ais_recover(local_checkpoint(saved$checkpoint))), coef(saved$policy))
  })
})

test_that("saved filters give what they gave, and go on if they could", {
  for_releases("filter", function(saved, label) {
    expect_identical(logLik(saved$fit), saved$log_lik)
    expect_identical(nrow(as.data.frame(saved$fit)), 5L)
    if (!is.null(saved$fit$end)) expect_length(hush(ais_continue(saved$fit, y = 1100))$time, 6)
  })
})

test_that("new work of every route and sampler holds no closure of the package", {
  withr::local_seed(1)
  others <- list(cases$fixture_policy, cases$fixture_filter)
  for (case in c(cases$fixture_routes, cases$fixture_samplers, others)) {
    path <- withr::local_tempfile()
    result <- hush(case$run(ais_control(checkpoint = path)))
    expect_no_package_closure(list(result, if (file.exists(path)) readRDS(path)), result$method)
  }
  expect_no_package_closure(hush(cases$fixture_prior()), "a prior")
})

test_that("what a later version saved is refused, as is old work that is damaged", {
  for (x in list(ais_prior(a ~ norm(0, 1)), ais_target(sum))) {
    expect_refused(ais_log_density(structure(x, format_version = 99L), 0), "later", "damaged")
  }
  fit <- read_fixture("release-0.1", "models.rds")$gamma$fit
  fit$target$args$model$family <- "none"
  expect_refused(summary(fit), "earlier version", "damaged")
})

# These fits hold objects of other packages, which need not work in those packages' later versions.
made_with <- c(TMB = "1.9.2", rstanarm = "2.21.3", brms = "2.18.0")

skip_if_other_version <- function(package) {
  models_folder(package)
  skip_if(utils::packageVersion(package) != made_with[[package]], "another version saved the fit")
}

test_that("a saved TMB fit opens, goes on and resumes", {
  skip_if_not_installed("TMB")
  for_releases("tmb", expect_opens)
  skip_if_other_version("TMB")
  groups_library()
  withr::local_seed(1)
  for_releases("tmb", function(saved, label) {
    expect_goes_on(saved$fit, saved$evidence, label)
    saved$checkpoint$snapshot$target$args$model$library <- library_stamp("groups")
    resumed <- expect_call_resumes(saved$checkpoint, cases$fixture_tmb, label)
    expect_evidence(resumed, saved$evidence, label)
  })
})

test_that("a saved Stan fit opens, and goes on", {
  for_releases("stan", function(saved, label) {
    expect_output(print(saved$fit), "drop constants", label = label)
    expect_equal(hush(summary(saved$fit))$mean, saved$mean, label = label)
    expect_no_package_closure(upgrade(saved$fit), label)
  })
  withr::local_seed(1)
  model <- parts_model()
  stanfit <- hush(rstan::sampling(model, cases$fixture_stan_data, chains = 0))
  for_releases("stan", function(saved, label) {
    saved$fit$target$args$model$holder$fit <- stanfit
    table <- summary(ais_derive(ais_continue(saved$fit, ess = 2000), "wait"))
    # The rate is Gamma(8, 4), and the wait is its inverse.
    expect_within_se(table$mean - c(2, 4 / 7), table$mcse_mean, 16, label)
  })
  expect_no_package_closure(hush(ais(stanfit, ess = 100)), "a new fit")
})

test_that("a saved rstanarm fit predicts, and has no evidence if it missed a constant", {
  skip_if_other_version("rstanarm")
  for_releases("rstanarm", function(saved, label) {
    expect_opens(saved$log, label)
    fit <- saved$log$fit
    expect_equal(unname(hush(predict(fit, n = 3))[, 1]), c(hush(as.matrix(fit, n = 3))))
    expect_no_package_closure(upgrade(saved$identity$fit), label)
    expect_identical(observed_in(upgrade(fit)$target$regression)$value, mtcars$carb)
  })
  fit <- read_fixture("release-0.2", "rstanarm.rds")$identity$fit
  expect_warning(expect_identical(ais_evidence(fit)$log_z, NA_real_), "missed a constant")
  model <- quote(rstanarm::stan_glm(carb ~ 1, poisson, mtcars, chains = 1, refresh = 0))
  expect_no_package_closure(hush(ais(eval(model, globalenv()), ess = 100)), "a new fit")
})

test_that("a saved brms fit opens, predicts and goes on", {
  skip_if_other_version("brms")
  path <- file.path(models_folder("brms"), "grouped-brms.rds")
  skip_if_not(file.exists(path), "the tests of brms have not compiled their model")
  withr::local_seed(1)
  model <- readRDS(path)
  for_releases("brms", function(saved, label) {
    expect_opens(saved, label)
    fit <- saved$fit
    fit$target$args$model$holder$fit <- model$fit
    fit$target$regression$fit <- model
    draws <- hush(as.matrix(fit, n = 3))[, c("b_Intercept", "b_x", "r_g[2,Intercept]")]
    expect_equal(c(hush(predict(fit, data.frame(x = 1, g = "2"), n = 3))), rowSums(draws))
    expect_goes_on(fit, saved$evidence, label)
  })
  expect_no_package_closure(hush(ais(model, ess = 100)), "a new fit")
})
