#' @export
print.ais_fit <- function(x, ...) {
  x <- check_fit(x, "x", needs = "summaries")
  cat(sprintf(
    "<ais_fit> %s of %s, from %s\n", count_of(draws_made_by(x), "weighted draw"),
    count_of(ncol(x$draws$x), "parameter"), count_of(x$diagnostics$evals, "evaluation")
  ))
  cat_kept(x)
  if (!x$finished && x$diagnostics$reliable) cat("The time limit ended the run.\n")
  cat_training(x$diagnostics)
  heavy <- NULL
  if (x$diagnostics$ess > 0) {
    means <- parameter_means(x)
    heavy <- describe_heavy(means, colnames(x$draws$x), sd = TRUE)
    if (!identical(colnames(x$draws$x), placeholder)) print_summary(summary_table(x, means))
    cat_fixed(x$target[["fixed"]])
    cat_default_prior(x$target, most = 10)
    cat_evidence(x)
  }
  cat_verdict(x$diagnostics)
  cat_bullets(heavy)
  invisible(x)
}

# Each row is rounded to its own scale: about three digits of its spread.
format_summary_row <- function(row) {
  spread <- min(row$sd, row$q95 - row$q5, na.rm = TRUE)
  values <- unlist(row[c("mean", "sd", "q5", "median", "q95")])
  decimals <- 2 - floor(log10(spread))
  text <- if (is.finite(decimals) && decimals <= 8 && max(abs(values), na.rm = TRUE) < 1e10) {
    sprintf("%.*f", as.integer(max(decimals, 0)), round(values, decimals) + 0)
  } else {
    vapply(values, format, "", digits = 4)
  }
  append(text, format(signif(row$mcse_mean, 2), scientific = 2), after = 2)
}

print_summary <- function(table, most = 12) {
  shown <- seq_len(if (nrow(table) > most) most - 2 else nrow(table))
  text <- t(vapply(shown, function(i) format_summary_row(table[i, ]), character(6)))
  dimnames(text) <- list(table$variable[shown], names(table)[-1])
  print(text, quote = FALSE, right = TRUE)
  hidden <- nrow(table) - length(shown)
  if (hidden > 0) cat("... and", hidden, "more: see `summary()`.\n")
}
