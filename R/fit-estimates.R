# Tables of estimates. They remember whether their fit was reliable, and say so when printed.
new_estimates <- function(columns, fit, row_names = NULL) {
  frame <- list2DF(lapply(columns, unname))
  if (!is.null(row_names)) row.names(frame) <- row_names
  attr(frame, "reliable") <- fit$diagnostics$reliable
  class(frame) <- c("ais_estimates", "data.frame")
  frame
}

#' @export
print.ais_estimates <- function(x, ...) {
  NextMethod()
  if (isFALSE(attr(x, "reliable"))) cat("NOT RELIABLE: see `ais_diagnostics()`.\n")
  invisible(x)
}

# The posterior mean, sd and standard error of each column of `values`, which has a row per draw.
weighted_means <- function(fit, values) {
  read_means(fit, means_table(fit$draws, values), nrow(values), values)
}

means_table <- function(draws, values) {
  weighed <- .Call(C_normalise, draws$log_weight)
  table <- .Call(C_weighted_means, values, weighed$weight, units_of(draws))
  replace(table, weighed$ess == 0, NA)
}

parameter_means <- function(fit) {
  if (is.null(fit$digest)) {
    return(weighted_means(fit, fit$draws$x))
  }
  table <- fit$digest$means %||% running_means(fit$digest)
  read_means(fit, table, fit$digest$n, NULL)
}

read_means <- function(fit, table, n, values) {
  table[is.nan(table)] <- NA
  # Antithetic draws can give an error of zero, yet n draws miss events rarer than 1 in n.
  if (identical(fit$method, "ais")) table[, 3] <- pmax(table[, 3], table[, 2] / (10 * n))
  unseen <- surprising_sds * sum(fit$draws$evidence$unseen)
  table[, 3] <- Mod(complex(real = table[, 3], imaginary = unseen * table[, 2])) # cannot overflow
  missing <- missing_moments(fit, values, has_heavy_tail(table[, 5], table[, 4]))
  list(mean = table[, 1], sd = table[, 2], se = table[, 3], missing = missing)
}

with_row_names <- function(frame, names) {
  if (!is.null(names)) {
    check_that(
      names,
      (is.character(names) || is.numeric(names)) && length(names) == nrow(frame) && !anyNA(names) &&
        !anyDuplicated(as.character(names)),
      "row.names", sprintf("have a different name for each of %s", count_of(nrow(frame), "row"))
    )
    row.names(frame) <- as.character(names)
  }
  frame
}
