#' Particle filter
#'
#' Tracks the hidden state of a state-space model through a series, and estimates the series'
#' likelihood without bias. By default it is the bootstrap filter of Gordon, Salmond and Smith
#' (1993). `guide` makes it a guided filter, and `look_ahead` an auxiliary one (Pitt and Shephard
#' 1999); both help when observations are precise, and they can be combined.
#'
#' Every callback handles all the particles at once. A state `x` is a numeric vector with an element
#' for each particle, or a numeric matrix or data frame with a row for each. `t` counts the
#' observations from 1, whatever their times are.
#'
#' @section Weights:
#' With transition density \eqn{f}, observation density \eqn{g} and proposal \eqn{q}, which is
#' \eqn{f} unless there is a `guide`, each particle's weight is updated by
#' \deqn{w_t = w_{t-1} \, g(y_t \mid x_t) \frac{f(x_t \mid x_{t-1})}{q(x_t \mid x_{t-1}, y_t)}.}{
#'   w[t] = w[t-1] g(y[t] | x[t]) f(x[t] | x[t-1]) / q(x[t] | x[t-1], y[t]).}
#' Resampling keeps the sum of the weights, and their mean estimates \eqn{p(y_{1:t})}{p(y[1:t])}.
#'
#' @section Standard errors:
#' The descendants of one particle are a family, and families are nearly independent (Lee and
#' Whiteley 2018). If \eqn{W^i}{W[i]} are the normalised weights, and reweighting has changed family
#' \eqn{k}'s share of them by \eqn{D_k}{D[k]} in all, the variances of the log likelihood and of a
#' mean \eqn{m} are estimated by
#' \deqn{\frac{-\log(1 - S)}{S} \sum_k D_k^2 \quad \mbox{and} \quad
#'   \sum_k \Big(\sum_{i \in k} W^i (x^i - m)\Big)^2 \Big/ (1 - S),}{
#'   -log(1 - S) / S * sum(D[k]^2)  and  sum((sum in k of W[i] (x[i] - m))^2) / (1 - S),}
#' where \eqn{S} is the sum of the squared shares. Families die out, so they are founded afresh at a
#' lag (Olsson and Douc 2019) that leaves about 10 to 20 in effect, and the log likelihood's
#' variance is added up over these stretches. The particles are *worth* `(sd / mcse_mean)^2`
#' independent draws, which can be far fewer than their effective sample size.
#'
#' @section Verdict:
#' A filter with any of these problems warns that it is not reliable. Its errors may then be many
#' times their standard errors. No check can see a distant mode that no particle came near.
#'
#' | Problem | Found when |
#' |---|---|
#' | `ess` | The effective sample size falls below 10 |
#' | `diversity` | At some time the particles are worth fewer than 15 draws of some variable |
#' | `reach` | Later data put a state so far out that fewer than 7 particles lay beyond it |
#' | `variance` | The log likelihood's standard error is over 2, so its bias is larger still |
#' | `islands` | A few islands carry most of the weight |
#' | `smoothing` | At some time the smoothed paths are worth fewer than 15 draws |
#'
#' @section Remedies:
#' * More particles help with all of them.
#' * If observations are precise beside the noise of a transition, use a `guide` or `look_ahead`.
#' * If transitions have little noise, as in tracking, a guide gains little, and diversity is lost
#'   early. Draw `initial` near the first few observations, with weights, and put off resampling
#'   until they are past. `vignette("sequential")` shows how.
#' * `reach` often means that the model fits badly: the data move faster than it allows.
#' * A parameter that never changes does not belong in the state. Give the filter's log likelihood
#'   to [ais()]. The likelihood is unbiased even when the filter is not reliable, so the verdict
#'   that counts is that of `ais()`.
#'
#' @section Smoothing:
#' `smooth = TRUE` summarises each state given all the data, by following the last particles back
#' through their ancestors. Few of those are left at the early times of a long series. With
#' `log_transition`, each path instead redraws its ancestor with probability
#' \deqn{P(j) \propto W_{t-1}^j \, f(x_t \mid x_{t-1}^j),}{P(j) ~ W[j, t-1] f(x[t] | x[j, t-1]),}
#' by four Metropolis-Hastings moves (Dau and Chopin 2023). Both keep every time's particles.
#'
#' @param y The observations: a numeric vector, `ts`, matrix or data frame, with an element or row
#'   for each time. `NA` means not observed, and a time with nothing observed is skipped over. A row
#'   that is partly observed is passed on with its `NA`s.
#' @param initial A function of `n` that draws `n` states for the time of the **first** observation.
#'   Or it draws them from a proposal, and returns `list(state = , log_weight = )` with their log
#'   initial density minus their log proposal density.
#' @param transition A function of `x` and `t`, from 2, that draws the states at time `t` given
#'   those at `t - 1`.
#' @param log_observation A function of `y_t`, `x` and `t` that returns the log density of the
#'   observation for each particle, `-Inf` allowed. `y_t` is a number, or a row as a named vector.
#' @param particles A whole number: how many particles.
#' @param ... Not used. The arguments after it must be named.
#' @param guide `NULL`, or a function of `y_t`, `x` and `t` that replaces `transition` at observed
#'   times. It returns `list(state = , log_weight = )`: states drawn from any proposal, and their
#'   log transition density minus their log proposal density.
#' @param look_ahead `NULL`, or a function of `y_t`, the states `x` at `t - 1`, and `t`. It returns
#'   a finite guess at each particle's log density of `y_t`, by which resampling is tilted. Err on
#'   the flat side.
#' @param cv2 Non-negative numbers, one or one for each time: resample when the weights' squared
#'   coefficient of variation reaches this. 1 is an effective sample size of a half, and 0 always.
#' @param islands A whole number. Above 1, particles are resampled only within this many groups,
#'   and the log likelihood's standard error is at least their jackknife's. Each needs enough
#'   particles to be a sound filter by itself.
#' @param probs Numbers between 0 and 1: the filtering quantiles to record.
#' @param keep_paths `TRUE` or `FALSE`: keep each final particle's whole history? Otherwise only the
#'   summaries take memory for each time.
#' @param time A string: the column of `y` that holds increasing numbers or dates, and is no
#'   observation. It only labels the results: each row is one transition, whatever the gap. By
#'   default it is an error if a column looks like one. `FALSE` says that there is none.
#' @param smooth `TRUE` or `FALSE`: also summarise the states given all the data?
#' @param log_transition `NULL`, or a function of `x_new`, `x` and `t` that returns the log density
#'   of each state in `x_new` at time `t`, given that in `x` at `t - 1`. See Smoothing.
#' @param on_extinct A string: what to do if every particle dies. `"error"` signals an
#'   `adaptis_error_extinct`, whose `index` is the time and whose `fit` is the filter until then.
#'   `"zero"` quietly returns that filter, with a log likelihood of `-Inf`.
#' @inheritParams ais_sis
#' @return An [ais_filtered] object. [ais_continue()] gives it new observations, and
#'   [predict()][predict.ais_filtered] forecasts from it.
#' @references
#' * Gordon, Salmond and Smith (1993). Novel approach to nonlinear/non-Gaussian Bayesian state
#'   estimation. *IEE Proceedings F* 140(2). \doi{10.1049/ip-f-2.1993.0015}
#' * Pitt and Shephard (1999). Filtering via simulation: auxiliary particle filters. *Journal of the
#'   American Statistical Association* 94(446). \doi{10.1080/01621459.1999.10474153}
#' * Lee and Whiteley (2018). Variance estimation in the particle filter. *Biometrika* 105(3).
#'   \doi{10.1093/biomet/asy028}
#' * Olsson and Douc (2019). Numerically stable online estimation of variance in particle filters.
#'   *Bernoulli*. \doi{10.3150/18-BEJ1028}
#' * Dau and Chopin (2023). On backward smoothing algorithms. *The Annals of Statistics*.
#'   \doi{10.1214/23-AOS2324}
#' @family sequential methods
#' @examples
#' # The level of the Nile as a random walk, seen with noise.
#' fit <- ais_filter(
#'   Nile,
#'   initial = function(n) rnorm(n, 1100, 200),
#'   transition = function(x, t) rnorm(length(x), x, 38),
#'   log_observation = function(y_t, x, t) dnorm(y_t, x, 123, log = TRUE)
#' )
#' fit
#' head(as.data.frame(fit))
#' summary(ais_continue(fit, y = c(790, 810)))
#' @export
ais_filter <- function(y, initial, transition, log_observation, particles = 1000, ..., guide = NULL,
                       look_ahead = NULL, cv2 = 1, resampler = "systematic", islands = 1,
                       probs = c(0.05, 0.5, 0.95), keep_paths = FALSE, time = NULL,
                       smooth = !is.null(log_transition), log_transition = NULL,
                       on_extinct = "error") {
  check_no_dots(...)
  check_that(
    time, is.null(time) || isFALSE(time) || is_string(time), "time", "name a column, or be FALSE"
  )
  series <- read_series(y, if (!isFALSE(time)) time)
  check_function(initial, "initial")
  check_function(transition, "transition")
  check_function(log_observation, "log_observation")
  check_function(guide, "guide", optional = TRUE)
  check_function(look_ahead, "look_ahead", optional = TRUE)
  check_count(particles, "particles", least = 2, most = most_draws(1))
  check_cv2(cv2)
  check_choice(resampler, "resampler", resamplers)
  check_islands(islands, particles)
  check_probabilities(probs, "probs")
  if (is.unsorted(probs, strictly = TRUE)) probs <- sort(unique(probs))
  check_flag(keep_paths, "keep_paths")
  check_flag(smooth, "smooth")
  check_function(log_transition, "log_transition", optional = TRUE)
  if (!smooth) check_unused(list(log_transition = log_transition), "unless `smooth = TRUE`")
  check_choice(on_extinct, "on_extinct", c("error", "zero"))
  if (is.null(time)) check_no_time_column(series)

  run <- new_filter_run(series, list(
    transition = transition, log_observation = log_observation, guide = guide,
    look_ahead = look_ahead, log_transition = log_transition, particles = particles,
    rule = new_selection("resample", resampler, cv2, islands), probs = as.double(probs),
    keep_paths = keep_paths, smooth = smooth, on_extinct = on_extinct
  ))
  start_filter(run, with_role_in_errors("`initial`", initial(particles)))
  finish_filter(run)
}
