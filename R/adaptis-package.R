#' adaptis: adaptive importance sampling
#'
#' @description
#' Start with [ais()], which turns a log density into weighted draws, posterior summaries and the
#' model evidence. `vignette("adaptis")` works through an analysis.
#'
#' * **Sample a posterior:** [ais()], [ais_control()], [ais_continue()], [ais_recover()].
#' * **Describe a model:** [ais_target()], [ais_posterior()], [as_ais_target()], [ais_compile()],
#'   [ais_example()].
#' * **Build a prior or a proposal:** [ais_prior()], [ais_mixture()], [ais_distribution()],
#'   [ais_draw()], [ais_log_density()].
#' * **Read a fit:** [ais_fit], [summary()][summary.ais_fit], [plot()][plot.ais_fit],
#'   [ais_evidence()], [ais_expect()], [ais_diagnostics()], [ais_resample()], [ais_derive()],
#'   [ais_running()], [ais_proposals()], [regression-methods].
#' * **Hand a fit to other packages:** [posterior-methods], [generics-methods],
#'   [bridgesampling-methods].
#' * **Compare, reweight and pool fits:** [ais_compare()], [ais_reweight()], [ais_combine()],
#'   [ais_compress()].
#' * **Run a published adaptive sampler:** [ais_samplers] lists them, from [ais_pmc()] and
#'   [ais_amis()] to your own rule in [ais_custom()].
#' * **Sample from a fixed or optimised proposal:** [ais_is()], [ais_laplace()], [ais_min_cv()],
#'   [ais_eis()], [ais_allocate()], [ais_split()].
#' * **Train a sampling policy:** [ais_train_policy()], [ais_pcis()].
#' * **Anneal, grow or filter:** [ais_smc()], [ais_anneal()], [ais_sis()], [ais_walks()],
#'   [ais_filter()].
#' * **Estimate a rare event's probability:** [ais_rare()], [ais_aloe()].
#'
#' A matrix of points has one point per row. Densities and weights are logarithms.
#'
#' @section Vector builds:
#' The inner loops are built as `"baseline"` and, on x86-64 outside Windows, also as `"avx2"` and
#' `"avx512"`. adaptis uses the widest that the processor has, and `ais_control()$simd` names it.
#' To allow nothing wider than one of them, set the environment variable `ADAPTIS_SIMD` to its name
#' before adaptis is loaded, as in `.Renviron`. Workers started on the same machine inherit it.
#' [ais_control()], and so every sampler, refuses any other value, and a change after loading.
#'
#' @section When a seed reproduces a result:
#' The same call after the same [set.seed()] gives the same result to the last bit if these stay
#' the same:
#' * the versions of adaptis, qrng and R, and [RNGkind()];
#' * the vector build, the kind of processor, and the compiler and flags that built adaptis and any
#'   compiled target;
#' * the system's maths library, and R's BLAS and LAPACK with their number of threads;
#' * the target's values, on every worker as well.
#'
#' The result does not depend on `threads`, on the number of workers (see [ais_control()] for
#' targets that draw random numbers) or on stopping and resuming from a `checkpoint`. With a finite
#' `time_limit` it may depend on the clock, even if the run ends in time.
#'
#' Across machines, expect agreement only within the standard errors. The last digit of a density
#' can change one step of adaptation or resampling, and then all later draws.
#'
#' @section Limits:
#' A target may have up to 1,000 parameters. A fit or a set of draws may hold up to 250 million
#' numbers (2 GB), counting four for each draw beside its coordinates. Larger requests are refused
#' before any work is done.
#'
#' @section Conditions:
#' Every error inherits from `adaptis_error`, and every warning from `adaptis_warning`.
#'
#' | Class | Cause |
#' |---|---|
#' | `adaptis_error_argument` | An argument of the wrong type, size or value |
#' | `adaptis_error_limit` | A request past the limits above |
#' | `adaptis_error_budget` | Too few evaluations allowed to start |
#' | `adaptis_error_function` | Your function failed at `$point`, with the error `$parent` |
#' | `adaptis_error_result` | Your function returned the wrong type or length |
#' | `adaptis_error_value` | Your function returned `NaN`, `NA` or `Inf` at `$point` |
#' | `adaptis_error_compile` | The C code given to [ais_compile()] could not be built |
#' | `adaptis_error_support` | The density was zero everywhere tried |
#' | `adaptis_error_discrete` | A parameter can take only whole values |
#' | `adaptis_error_no_mode` | [ais_laplace()] found no mode |
#' | `adaptis_error_extinct` | Every particle of a sequential method died, at step `$index` |
#' | `adaptis_error_model` | A Stan or TMB model, or a package that it needs, is not loaded |
#' | `adaptis_error_evidence` | A fit that has no evidence was to be compared |
#' | `adaptis_error_data` | Fits of different data were to be compared |
#' | `adaptis_error_damaged` | An object was altered by hand, or saved by a later version |
#' | `adaptis_error_worker` | A worker failed with the error `$parent`, or disagrees at `$point` |
#' | `adaptis_error_checkpoint` | The file cannot be written, or is not this run's checkpoint |
#' | `adaptis_warning_checkpoint` | A save failed, and the run went on |
#' | `adaptis_warning_time` | The time limit ended the run |
#' | `adaptis_warning_unreliable` | The fit has problems: see [ais_diagnostics()] |
#' | `adaptis_warning_budget` | The evaluations ran out before `ess` was reached |
#' | `adaptis_warning_evidence` | There is no evidence, or it rests on TMB's Laplace approximation |
#' | `adaptis_warning_aliased` | Coefficients that the model could not estimate were left out |
#' | `adaptis_warning_ignored` | A method was given an argument that it does not use |
#' | `adaptis_warning_nan` | `NaN` values, or failures far from any mass, counted as zero density |
#' | `adaptis_warning_gradient` | The attribute `"gradient"` of the target's value is wrong |
#' | `adaptis_warning_heavy_tail` | A mean or sd is `NA`, because the tail is too heavy for it |
#' | `adaptis_warning_no_mode` | Some starts of [ais_laplace()] led to no mode |
#' | `adaptis_warning_unsettled` | An optimised proposal was still far from the target |
#' | `adaptis_warning_sign` | Most of the first draws of [ais_rare()] already fail |
#' | `adaptis_warning_tolerance` | The error ended above the `tolerance` |
#' | `adaptis_warning_quadrature` | An [ais_example()] has no known answer for your data |
#' | `adaptis_message_censored` | A predictive check filled in censored responses |
#' | `adaptis_message_shadowed` | A name in a prior is both a parameter and a variable |
#' | `adaptis_message_jacobian` | Evidences of transformed responses got their Jacobians |
#' | `adaptis_message_undefined` | A prior was cut where the likelihood is not defined |
#' | `adaptis_message_resume` | The run is resuming from a checkpoint |
#'
#' An error raised in mid-run carries the work so far as `$fit`: see [ais_recover()].
#'
#' @examples
#' ais(function(x) dgamma(x, 3, log = TRUE), c(rate = 1), lower = 0)
#'
#' # Errors can be caught by class, and say where the target failed.
#' tryCatch(ais(function(x) NaN, c(a = 1)), adaptis_error_value = function(error) error$point)
#' @useDynLib adaptis, .registration = TRUE, .fixes = "C_"
#' @importFrom stats coef confint fitted formula logLik nobs predict quantile residuals sigma
#'   simulate vcov weights
#' @keywords internal
"_PACKAGE"
