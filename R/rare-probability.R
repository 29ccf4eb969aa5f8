# The result of ais_aloe() and ais_rare(). The log and the relative error survive underflow.
new_probability <- function(log_estimate, relative_se, problems = NULL, ...) {
  log_estimate <- min(log_estimate, 0)
  estimates <- list(
    estimate = exp(log_estimate), se = exp(log_estimate + log(relative_se)),
    log_estimate = log_estimate, relative_se = relative_se
  )
  warn_of_problems(problems, "estimate")
  structure(c(estimates, new_verdict(problems), list(...)), class = "ais_probability")
}

format_from_log <- function(log_value, digits) {
  if (log_value > -700 || log_value == -Inf) {
    return(format(exp(log_value), digits = digits, scientific = 0))
  }
  power <- floor(log_value / log(10))
  sprintf("%se%.0f", format(exp(log_value - power * log(10)), digits = digits), power)
}

#' @export
print.ais_probability <- function(x, ...) {
  check_parts(x)
  cat("<ais_probability>", if (is.na(x$log_estimate)) {
    "no estimate\n"
  } else {
    sprintf(
      "%s (se %s, or %s%%)\n", format_from_log(x$log_estimate, 4),
      format_from_log(x$log_estimate + log(x$relative_se), 2),
      format(100 * x$relative_se, digits = 2)
    )
  })
  if (!is.null(x$importance) && !is.null(x$design_point)) {
    writeLines(strwrap(exdent = 2, c(
      sprintf("By %s, with %s.", x$method, count_of(x$evals, "evaluation")),
      describe_drivers(x)
    )))
  }
  if (!x$reliable) writeLines(c("NOT RELIABLE", wrap_bullets(x$problems)))
  invisible(x)
}
