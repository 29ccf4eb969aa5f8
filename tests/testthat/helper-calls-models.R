# The valid calls of what takes other packages' models, or gives them results: see helper-calls.R.

# The call is made only if these are installed.
needing <- function(packages, call) c(call, list(needs = packages))

can_call <- function(case) {
  all(vapply(case$needs, \(name) nzchar(name) && requireNamespace(name, quietly = TRUE), NA))
}

foreign_model_calls <- function(o) {
  is_target <- has_class("ais_target")
  convert <- function(class, args, ...) {
    c(valid_call(paste0("as_ais_target.", class), args, is_target, ...), generic = as_ais_target)
  }
  model <- glm(am ~ wt, binomial, mtcars)
  prior <- ais_prior(. ~ norm(0, 5))
  regression <- function(class, model, extra = NULL, needs = NULL) {
    prior <- ais_prior(. ~ norm(0, 5), lapply(sprintf("%s ~ exp()", extra), as.formula))
    call <- convert(class, list(x = 1, prior = prior), list(prior = "NULL"))
    if (can_call(list(needs = needs))) call$args$x <- model
    needing(needs, call)
  }
  env <- list2env(list(DLL = "none", par = c(a = 0), parameters = list(a = 0)))
  tmb <- list(par = env$par, fn = \(x) x^2, gr = \(x) 2 * x, env = env)
  list(
    valid_call("as_ais_target", list(x = o$target), is_target, list(x = "function")),
    convert("ais_target", list(x = o$target)), convert("function", list(x = sum)),
    regression("glm", model), regression("lm", lm(mpg ~ wt, mtcars), "sigma"),
    regression("nls", nls(mpg ~ b / wt, mtcars, list(b = 1)), "sigma"),
    regression("negbin", MASS::glm.nb(hp ~ 1, mtcars), "theta", "MASS"),
    regression("polr", MASS::polr(factor(gear) ~ 1, mtcars), needs = "MASS"),
    regression("survreg", survival::survreg(survival::Surv(precip) ~ 1), "scale", "survival"),
    regression("merMod", batches(), c("sd", "sigma"), "lme4"),
    regression("glmmTMB", glmmTMB::glmmTMB(carb ~ (1 | cyl), mtcars, poisson), "sd", "glmmTMB"),
    convert("list", list(x = tmb, prior = prior), list(prior = "NULL")),
    # One always refuses, and test-target-stan.R has the compiled model that the other needs.
    needing("", convert("default", list(x = 1))),
    needing("", convert("stanreg", list(x = 1))), needing("", convert("brmsfit", list(x = 1))),
    needing("", convert("stanfit", list(x = 1, data = list())))
  )
}

batches <- function() lme4::lmer(Yield / 1000 ~ (1 | Batch), lme4::Dyestuff)

multilevel_calls <- function() {
  fit <- effects <- NULL
  if (can_call(list(needs = "lme4"))) {
    # So short a run is now and then flagged, and only the form of its results is used.
    fit <- without_warnings(ais(batches(), ess = 100))
    effects <- without_warnings(lme4::ranef(fit, n = 20))
  }
  method <- function(name, generic, args, right, ...) {
    needing("lme4", c(valid_call(name, args, right, ...), generic = generic))
  }
  list(
    method("fixef.ais_fit", \(...) lme4::fixef(...), list(object = fit), has_no_na),
    method("ranef.ais_fit", \(...) lme4::ranef(...), list(object = fit, n = 20), has_no_na),
    method("VarCorr.ais_fit", \(...) lme4::VarCorr(...), list(x = fit), has_no_na),
    method(
      "as.data.frame.ais_ranef", as.data.frame, list(x = effects, row.names = letters[1:6]),
      has_class("data.frame"),
      ignored = "optional"
    ),
    method("print.ais_ranef", print, list(x = effects), has_class("ais_ranef"))
  )
}

comparison_calls <- function(o) {
  even <- function(probability, args) {
    prior <- c(args$prior_prob %||% c(1, 1))
    is_close(probability, 0.02, prior / max(prior) / sum(prior / max(prior)))
  }
  posterior <- ais(ais_posterior(\(x) 2, o$prior), ess = 300)
  y <- c(-1, 0, 0, 1) / 10
  line <- ais(lm(y ~ 1), ais_prior(. ~ norm(0, 0.1), sigma ~ 1), ess = 300)
  is_fit <- function(fit, ...) is_sound_fit(fit)
  first <- function(x) x[, 1]
  generic_call <- function(package, name, args, right, ...) {
    call <- valid_call(paste0(name, ".ais_fit"), args, right, ...)
    call$generic <- function(...) getExportedValue(package, name)(...)
    needing(setdiff(package, "stats"), call)
  }
  formats <- paste0("as_draws", c("", "_matrix", "_df", "_array", "_list", "_rvars"))
  c(
    lapply(formats, \(f) generic_call("posterior", f, list(x = o$fit, n = 5), has_class("draws"))),
    list(
      valid_call(
        "ais_compare", list(first = o$fit, second = o$static, prior_prob = 1:2),
        \(table, args, ...) even(table$probability, args)
      ),
      c(
        valid_call("print.ais_comparison", list(x = ais_compare(o$fit, o$static)), \(...) TRUE),
        generic = print
      ),
      valid_call("ais_derive", list(fit = o$fit, f = first, vectorized = TRUE), is_fit),
      valid_call("ais_derive", list(fit = o$fit, f = \(x) x[1]), is_fit),
      valid_call("ais_reweight", list(fit = o$fit, target = first, vectorized = TRUE), is_fit),
      valid_call("ais_reweight", list(fit = posterior, prior = o$one), is_fit),
      generic_call(
        "stats", "predict", list(object = o$fit, f = \(x) x[1], n = 5),
        \(x, args, ...) nrow(x) == c(args$n, 4000)[1] && !anyNA(x)
      ),
      generic_call(
        "generics", "tidy", list(x = o$fit),
        \(x, args, ...) is_close(x$estimate, x$mcse, isTRUE(args$exponentiate))
      ),
      generic_call(
        "stats", "predict", list(object = line, newdata = cars[1:2, ], type = "prediction", n = 5),
        \(x, args, ...) nrow(x) == c(args[["n"]], 4000)[1] && !anyNA(x),
        list(newdata = c("NULL", "list"))
      ),
      generic_call("stats", "fitted", list(object = line), \(x, ...) is_close(x, 0.1, 0)),
      generic_call("stats", "residuals", list(object = line), \(x, ...) is_close(x, 0.1, y)),
      generic_call("stats", "simulate", list(object = line, seed = 1), has_no_na),
      generic_call("stats", "nobs", list(object = line), \(x, ...) x == 4),
      generic_call("stats", "sigma", list(object = line), \(x, ...) x == 1),
      generic_call("stats", "formula", list(x = line), has_class("formula")),
      generic_call("loo", "loo", list(x = line, n = 300), has_class("loo")),
      generic_call(
        "bayesplot", "pp_check", list(object = line, type = "ecdf_overlay", ndraws = 2),
        has_class("ggplot")
      ),
      generic_call("generics", "glance", list(x = o$fit), \(x, ...) is_close(x$log_z, 0.01, 2)),
      generic_call("bridgesampling", "logml", list(x = o$fit), \(x, ...) is_close(x, 0.01, 2)),
      generic_call(
        "bridgesampling", "bf", list(x1 = o$fit, x2 = o$static),
        \(x, ...) is_close(x$bf, 0.03, !x$log)
      ),
      generic_call(
        "bridgesampling", "post_prob",
        list(x = o$fit, second = o$static, prior_prob = 1:2, model_names = c("a", "b")),
        \(x, args, ...) even(x, args)
      )
    )
  )
}
