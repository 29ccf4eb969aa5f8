#' Use a fitted model as a target
#'
#' [ais()] calls this itself, so `ais(model)` or `ais(model, prior)` is enough. No `init` is needed:
#' the model's estimates or draws say where to look. What is read from a model is checked against
#' its own likelihood and its count of parameters, and a mismatch is an error.
#'
#' A regression keeps its rows, weights, offsets, contrasts and terms such as `poly()`, and its fit
#' has [predictions, residuals and the rest][regression-methods]. A subclass, such as `gam` or
#' `rlm`, has another likelihood and is refused. Fits from lme4 and glmmTMB have
#' [a page of their own][multilevel-models].
#'
#' @section Priors:
#' With no `prior`, a regression gets [default ones][default-priors].
#'
#' In an [ais_prior()] given here, `.` stands for every coefficient that is not named. A term or
#' a vector stands for all its coefficients or elements, so with a factor `diet`,
#' `ais_prior(. ~ norm(0, 2), diet ~ 0, sigma ~ exp(1))` says that diet has no effect.
#'
#' It must cover every parameter, unless it only holds some fixed and leaves the rest their
#' defaults. It may add hyperparameters, as in `ais_prior(. ~ norm(0, tau), tau ~ exp(1))`, which
#' come last in the fit. Any other distribution must have all the parameters, by name or in the
#' model's order.
#'
#' @section lm, glm and glm.nb:
#' The parameters are the coefficients, and any in this table. Offsets and any link are kept, even
#' one that differs by row. Aliased coefficients are left out, as in [glm()], with a warning. One
#' that is `NA` only because the fit's search lost it is kept, which needs the model frame.
#'
#' | Family | Extra parameter | A prior weight `w` |
#' |---|---|---|
#' | `binomial` | | is a proportion's number of trials, and otherwise repeats a row |
#' | `poisson` | | repeats a row |
#' | `MASS::glm.nb()` | `theta` | repeats a row |
#' | `gaussian`, `lm()` | `sigma` | gives the variance `sigma^2 / w` |
#' | `Gamma` | `shape` | gives the variance `mu^2 / (shape * w)` |
#' | `inverse.gaussian` | `lambda` | gives the variance `mu^3 / (lambda * w)` |
#'
#' The extra parameter is positive, so its prior is truncated at 0 and renormalised. If weights that
#' repeat rows are not whole numbers, there is no [evidence][ais_evidence].
#'
#' The likelihood has all its constants. Where a link gives an impossible mean, as the default link
#' of `Gamma` can, the data have probability zero.
#'
#' @section nls:
#' The errors are normal, with the variance `sigma^2 / w`. Bounds of the `"port"` algorithm truncate
#' the prior. Where the curve is not defined, the likelihood is zero.
#'
#' @section survreg:
#' Every named distribution and kind of censoring is kept. `scale` is a parameter unless the fit
#' held it fixed, and with `strata()` there is one for each, as in `scale[sex=1]`. A weight repeats
#' a row. Fits with `cluster`, `robust` or penalised terms are refused.
#'
#' @section polr:
#' The cutpoints follow the coefficients, under names such as `Low|Medium`. In a prior `zeta` stands
#' for them all, and `.` covers them too. The prior is renormalised to their order. A weight repeats
#' a row.
#'
#' @section rstanarm and brms:
#' The model's own Stan program and priors are used, and a short chain will do. The fit shows the
#' parameters under the names and on the scales of the model's `as.matrix()`.
#'
#' The evidence is that of the normalised prior, so with no data it is 1. The programs leave out
#' some constants, which are put back:
#'
#' | Package | What is normalised | How |
#' |---|---|---|
#' | rstanarm | `hs()`, `hs_plus()`, and an intercept that its link bounds | In closed form |
#' | brms | Any prior, such as of ordered thresholds | The program is integrated without data |
#'
#' The second uses random numbers, and its error is part of the evidence's standard error. With
#' `me()` the evidence is conditional on the noisy predictors. rstanarm's `student_t()` and
#' `cauchy()` for coefficients are its own approximations to those distributions, and the evidence
#' is that of the approximation.
#'
#' There is no evidence under an unbounded flat prior, which is brms's default for coefficients;
#' with weights that are not whole numbers; with `normalize = FALSE`; or if brms's prior cannot be
#' integrated reliably. The draws are still returned.
#'
#' A model is refused if its program disagrees with its `log_lik()`, or with the `lp__` of a saved
#' draw. That is so for rstanarm's `gaussian` family with weights: repeat the rows instead.
#' `log_lik()` is not compared for brms models with `mi()`, `me()`, an exact `gp()`, the link
#' `probit_approx` or a residual covariance matrix, nor where it fails. `lp__` is compared if there
#' are at most 200 parameters and the saved columns determine them.
#'
#' From rstanarm it takes fits of `stan_glm()`, `stan_glmer()` and their `.nb` and `lmer` forms.
#' They lose their data when saved or sent to a worker. brms must have `backend = "rstan"`. These
#' fits keep all their draws, and cannot be reweighted to another target.
#'
#' @section Stan:
#' The fit shows the `parameters` block, on its declared scale. Stan supplies the transforms, their
#' Jacobians and the gradient, and `.log_target` is its `lp__`. [ais_derive()] and
#' [predict()][predict.ais_fit] give transformed parameters and generated quantities. Of the
#' samplers, only [ais()] takes a Stan model. Parameters of type `unit_vector` are refused.
#' Parts of complex numbers are named as in `z[1,real]`, and of tuples as in `pair:2[1]`.
#'
#' Stan's `~` and `_lupdf` drop constants, so a program that uses them has draws but **no
#' evidence**. Write `target += normal_lpdf(y | mu, sigma);` in place of `y ~ normal(mu, sigma);`.
#' Nor is there one if rstan did not keep the code of an `#include`. A bound does not renormalise a
#' prior: for `real<lower=0> tau`, also subtract `normal_lccdf(0 | 0, 1)`, say.
#'
#' If `generated quantities` fail at a draw far from the mass, the draw keeps its negligible weight
#' and takes the values of a likely one. Anywhere else their failure is an error.
#'
#' A Stan fit loses its data when it is saved or sent to a worker. Give `data`, and the model is
#' rebuilt when needed, without compiling. Otherwise a saved [ais_fit] can be summarised, but
#' anything that calls the model is an error.
#'
#' @section TMB and RTMB:
#' The log density is `-x$fn`, with the gradient `-x$gr`, plus any `prior`. The prior may leave out
#' parameters whose density is in the template. Like a plain function, the template is integrated as
#' it stands, so the evidence is a marginal likelihood if every parameter has its density in one
#' place or the other. `NaN` counts as zero density, with a warning.
#' Elements keep their own indices under a `map`, and those that share a value are one parameter,
#' named after the first: `factor(c(NA, 1, 1, 2))` for `b` gives `b[2]` and `b[4]`.
#'
#' With `random` effects, the target is TMB's Laplace approximation, a function of the fixed
#' parameters, and the standard errors leave out its error. To integrate the random effects too,
#' make the object without `random`, and name the fixed parameters in the prior, since `.` would
#' give the random effects a second density.
#'
#' A target that is saved or sent to a worker works as long as its compiled file is unchanged, or
#' the model has been loaded there with [dyn.load()]. RTMB then runs its function again, and it is
#' an error if global variables that it reads have changed or gone. Data in the function's own
#' environment, as made by [local()], travel with it.
#'
#' @param x A fit from [lm()], [glm()], [nls()], `MASS::glm.nb()`, `MASS::polr()` or
#'   `survival::survreg()`; a `stanreg` or `brmsfit`; a `stanfit` from rstan, which needs no draws
#'   if there is an `init`; or a list from `MakeADFun()` in TMB or RTMB. A function goes to
#'   [ais_target()].
#' @param prior A distribution from [ais_prior()], [ais_mixture()] or [ais_distribution()], or
#'   `NULL`.
#' @param data A list: the data that the Stan model was fitted to, or `NULL`.
#' @param ... For a function, arguments to [ais_target()]. Otherwise not used.
#' @return A list of class `ais_target`.
#' @examples
#' model <- glm(am ~ scale(wt), binomial, mtcars)
#' target <- as_ais_target(model, prior = ais_prior(. ~ norm(0, 2.5)))
#' target
#' ais(target, ess = 2000)
#' @export
as_ais_target <- function(x, ...) {
  check_that(x, TRUE, "x", "be a model")
  UseMethod("as_ais_target")
}

#' @export
as_ais_target.default <- function(x, ...) {
  abort(
    "argument", sprintf("Cannot make a target of %s.", describe(x)),
    "Give a function, an `ais_target`, or one of the models that `?as_ais_target` lists.",
    if (inherits(x, "coxph")) "A Cox model has no full likelihood. Use `survival::survreg()`.",
    if (inherits(x, "stanmodel")) "`rstan::sampling(model, data, chains = 0)` gives a `stanfit`."
  )
}

#' @export
as_ais_target.function <- function(x, ...) ais_target(x, ...)

#' @export
as_ais_target.ais_target <- function(x, ...) {
  check_no_dots(...)
  upgrade(x)
}

# Regression models have no prior of their own, so `ais(model, prior)` gives them one.
regression_classes <- c("lm", "nls", "survreg", "polr", "merMod", "glmmTMB")

is_regression <- function(x) inherits(x, regression_classes) && !inherits(x, "stanreg")

# Called by ais() itself. An `init` that is given by name stays what it is.
is_prior_in_second_place <- function(target, init, args) {
  could_be <- !missing(target) && is_regression(target) &&
    inherits(init, c("ais_distribution", "formula")) && !"prior" %in% names(args)
  call <- if (could_be) {
    match.call(function(...) NULL, sys.call(sys.parent()), envir = parent.frame(2))
  }
  could_be && !"init" %in% names(call)
}

check_installed <- function(package) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("model", sprintf("This needs the package %s, which could not be loaded.", package))
  }
}
