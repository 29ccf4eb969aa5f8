# The valid calls of what takes a result: see helper-calls.R.

result_calls <- function(o) {
  fit <- list(fit = o$fit)
  first <- function(x) x[, 1]
  is_mean <- function(found, args, warned) {
    !anyNA(found$estimate) && is_close(found$estimate, found$se, 0, !identical(args$f, first))
  }
  is_evidence <- function(found, ...) is_close(found$log_z, found$se, 2)
  is_fit <- function(fit, args, warned) is_right_fit(fit, list(), warned)
  list(
    valid_call("ais_evidence", fit, is_evidence),
    valid_call("ais_evidence", list(fit = o$static, control_variates = TRUE), is_evidence),
    valid_call("ais_evidence", list(fit = o$streams), \(x, ...) is_close(x$log_z, x$se, log(100))),
    valid_call("ais_expect", c(fit, f = first, vectorized = TRUE), is_mean),
    valid_call("ais_expect", c(fit, f = \(x) x[1], log_z = 2), is_mean),
    valid_call("ais_expect", list(fit = o$streams, f = function(x) nrow(x)), is_mean),
    valid_call(
      "ais_expect", list(fit = o$static, f = first, vectorized = TRUE, control_variates = TRUE),
      is_mean
    ),
    valid_call(
      "ais_allocate",
      list(fit = o$static, draws = 50, f = first, vectorized = TRUE, log_z = 2, reserve = 0.95),
      \(counts, args, ...) sum(counts) == args$draws && all(counts >= 1)
    ),
    valid_call("ais_diagnostics", fit, \(found, ...) found$reliable && found$ess >= 300),
    valid_call("ais_resample", c(fit, n = 5), \(x, args, ...) nrow(x) == c(args$n, 1000)[1]),
    valid_call("ais_compress", c(fit, n = 4), function(few, ...) {
      isTRUE(all.equal(log(mean(exp(few$.log_weight))), ais_evidence(o$fit)$log_z))
    }),
    valid_call("ais_combine", list(first = o$fit, second = o$static), is_fit),
    valid_call("ais_continue", c(fit, ess = 400, max_evals = 300), is_fit),
    valid_call("ais_continue", list(fit = o$named, iterations = 1), is_fit),
    valid_call(
      "ais_continue", list(fit = o$filtered, y = c(0.1, 0.2)),
      \(fit, args, ...) length(fit$time) == 3 + NROW(args$y),
      list(y = c("logical", "logicals", "NA", "data.frame"))
    ),
    valid_call("ais_diagnostics", list(fit = o$filtered), \(found, ...) found$reliable),
    valid_call("ais_reweight", list(fit = o$named, last = 2, smooth = "pareto"), is_fit),
    valid_call("ais_running", list(fit = o$named), \(table, ...) is_close(table$.log_z, 0.05, 2)),
    valid_call(
      "ais_proposals", list(fit = o$named, iter = 1:2), \(q, ...) all(vapply(q, is_usable, NA)),
      list(iter = "empty")
    ),
    valid_call("ais_recover", list(), \(x, ...) is_ours(x)),
    valid_call("ais_recover", list(checkpoint = o$checkpoint), \(x, ...) is_ours(x))
  )
}

method_calls <- function(o) {
  # `check` is given the result. The object goes first, under the method's name for it.
  method <- function(generic, object, ..., check = Negate(anyNA), takes = list()) {
    name <- paste(generic, class(object)[1], sep = ".")
    first <- names(formals(public_functions()[[name]]))[1]
    args <- c(stats::setNames(list(object), first), list(...))
    call <- valid_call(name, args, function(result, ...) check(result), takes, ignored = "optional")
    c(call, generic = match.fun(generic))
  }
  anything <- function(result) TRUE
  printable <- c(
    o[c("target", "one", "prior", "own", "fit", "streams", "policy", "filtered")],
    list(ais_diagnostics(o$fit), summary(o$fit), ais_aloe(1, 3))
  )
  c(
    lapply(unname(printable), method, generic = "print", check = anything),
    lapply(unname(o[c("fit", "streams", "policy", "filtered")]), function(x) {
      method("as.data.frame", x, row.names = paste0("r", seq_len(nrow(as.data.frame(x)))))
    }),
    list(
      method("summary", o$fit, check = \(table) is_close(table$mean, table$mcse_mean, 0)),
      method("summary", o$fit, probs = c(0.1, 0.9)), method("as.matrix", o$fit, n = 5),
      method("confint", o$fit, type = "hdi"), method("as.array", o$fit, n = 5),
      method("coef", o$fit, check = \(means) is_close(means, 0.02, 0)),
      method("vcov", o$fit, check = \(cov) is_close(cov, 0.03, diag(2))),
      method("quantile", o$fit, probs = c(0.1, 0.9)),
      method("confint", o$fit, parm = "a", takes = list(parm = also_taken$variables)),
      method("weights", o$fit), method("weights", o$streams), method("logLik", o$filtered),
      method("summary", o$filtered, check = \(table) is_close(table$mean, 0.1, 0)),
      method("predict", o$filtered, steps = 2, observe = \(x, t) x, takes = list(observe = "NULL")),
      method("summary", o$policy), method("coef", o$policy),
      method("plot", o$named, variables = "a", main = "Title", check = anything),
      method("plot", o$named, type = "paths", check = anything),
      method("plot", o$filtered, variables = "x", observations = TRUE, check = anything),
      method("plot", o$rare, inputs = "a", check = anything, takes = list(inputs = "characters")),
      method("plot", o$policy, check = anything)
    )
  )
}
