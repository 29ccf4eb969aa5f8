#' The probability that a Gaussian vector breaks any linear constraint
#'
#' Estimates the probability p that `normals %*% x >= thresholds` holds in at least one row, for a
#' normal vector `x`. This is ALOE, "at least one". Let u be the sum of the rows' own probabilities.
#' Each of n draws picks a row in proportion to its probability, and is made given that it holds. If
#' S(x) counts the rows that hold, a draw's weight and the estimate are
#' \deqn{w = u / S(x), \qquad \hat{p} = \sum_i w_i / n.}{w = u / S(x),   estimate = sum_i w_i / n.}
#'
#' The estimate is unbiased, but for being capped at 1. Its variance is at most `p * (u - p) / n`,
#' however small p is. The draws cannot show an overlap of rows that none of them met, so a sampled
#' estimate's relative error is never given as less than `1 / n`. The time is that of one product of
#' `normals` with all the draws, and memory does not grow with their number.
#'
#' @param normals A numeric matrix with a row for each constraint and a column for each variable. A
#'   vector is one constraint. Rows may have any length.
#' @param thresholds Numbers: one for all rows, or one for each. `Inf` switches a row off.
#' @param draws A whole number: how many draws.
#' @param mean Numbers: the mean of `x`, one for all variables or one for each.
#' @param cov The covariance matrix of `x`, which may be singular. `NULL` is the identity.
#' @return A list of class `ais_probability`:
#'   * `estimate` and its standard error `se`, which underflow to 0 below about 1e-308;
#'   * `log_estimate`, and `relative_se`, which is also its standard error. These never underflow;
#'   * `reliable` and `problems`, as in [ais_diagnostics()];
#'   * `log_bounds`: the logs of two sure bounds, the likeliest row's probability and u.
#' @references Owen, Maximov and Chertkov (2019). Importance sampling the union of rare events with
#'   an application to power systems analysis. *Electronic Journal of Statistics* 13(1).
#'   \doi{10.1214/18-EJS1527}
#' @seealso `vignette("rare-events")`.
#' @family rare-event estimators
#' @examples
#' # Outside a polygon of 360 sides, just larger than a circle of radius 6.
#' angle <- 2 * pi * (1:360) / 360
#' ais_aloe(cbind(sin(angle), cos(angle)), 6)
#' exp(-6^2 / 2)
#'
#' # A random walk of 50 steps reaches 300.
#' ais_aloe(diag(50), 300, cov = outer(1:50, 1:50, pmin))
#' @export
ais_aloe <- function(normals, thresholds, draws = 10000, mean = 0, cov = NULL) {
  events <- read_half_spaces(normals, thresholds, mean, cov)
  check_count(draws, "draws", least = 2)
  log_chance <- stats::pnorm(events$thresholds, lower.tail = FALSE, log.p = TRUE)
  possible <- log_chance > -Inf
  log_bounds <- c(lower = max(log_chance), upper = .Call(C_normalise, log_chance)$log_sum)
  if (sum(possible) <= 1 || log_bounds[["lower"]] == 0) {
    return(new_probability(log_bounds[["lower"]], 0, log_bounds = log_bounds))
  }
  normals <- if (all(possible)) events$normals else events$normals[possible, , drop = FALSE]
  tally <- .Call(C_aloe, normals, events$thresholds[possible], draws)
  value <- 1 / seq_along(tally)
  average <- sum(tally * value) / draws
  spread <- sqrt(sum(tally * (value / average - 1)^2) / (draws - 1) / draws)
  new_probability(
    log_bounds[["upper"]] + log(average), max(spread, 1 / draws),
    if (1 / (spread^2 + 1 / draws) < least_ess) {
      c(ess = "There are too few draws to trust the standard error. Raise `draws`.")
    },
    log_bounds = log_bounds
  )
}

read_normals <- function(normals) {
  if (!missing(normals) && is.data.frame(normals)) normals <- as.matrix(normals)
  requirement <- "be a matrix of finite numbers"
  check_numbers(normals, is.finite(normals) & length(dim(normals)) <= 2, "normals", requirement)
  if (is.matrix(normals)) normals else t(normals)
}

# The same events for a standard normal vector, with normals of length 1.
read_half_spaces <- function(normals, thresholds, mean, cov) {
  normals <- read_normals(normals)
  requirement <- paste("be one number, or one for each of", count_of(nrow(normals), "row"))
  check_numbers(thresholds, !is.na(thresholds), "thresholds", requirement, c(1, nrow(normals)))
  dim <- ncol(normals)
  requirement <- paste("be one finite number, or one for each of", count_of(dim, "variable"))
  check_numbers(mean, is.finite(mean), "mean", requirement, c(1, dim))
  if (length(mean) == dim) mean <- mean[parameter_order(names(mean), normals, "mean")]
  # Scaled first, so that no row's squares overflow or vanish.
  size <- abs(normals[cbind(seq_len(nrow(normals)), max.col(abs(normals), "first"))])
  size[size == 0] <- 1
  normals <- normals / size
  gap <- c(thresholds) / size - c(normals %*% rep_len(mean, dim))
  if (!is.null(cov)) normals <- normals %*% covariance_root(cov, normals)
  sd <- sqrt(rowSums(normals^2))
  list(
    normals = normals / ifelse(sd > 0, sd, 1),
    thresholds = unname(ifelse(sd > 0, gap / sd, ifelse(gap > 0, Inf, -Inf)))
  )
}

# A matrix R with R R' = cov. Working on the correlations keeps variables of any scale.
covariance_root <- function(cov, normals) {
  dim <- ncol(normals)
  cov <- read_covariance(cov, normals, "cov")
  sds <- sqrt(abs(diag(cov)))
  axes <- eigen(cov / tcrossprod(ifelse(sds > 0, sds, 1)), symmetric = TRUE)
  if (axes$values[dim] < -1e-8 * dim) abort_argument("cov", "be positive semi-definite")
  sds * t(t(axes$vectors) * sqrt(pmax(axes$values, 0)))
}
