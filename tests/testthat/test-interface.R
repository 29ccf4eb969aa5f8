# The interface is frozen. Add to it if need be, but never rename, reorder or remove.

signature_of <- function(f, name) {
  defaults <- vapply(formals(f), function(x) paste(trimws(deparse(x)), collapse = " "), "")
  arguments <- ifelse(nzchar(defaults), paste(names(defaults), "=", defaults), names(defaults))
  sprintf("%s(%s)", name, paste(arguments, collapse = ", "))
}

test_that("the exported signatures are those of the snapshot", {
  functions <- public_functions()
  expect_snapshot_output(writeLines(mapply(signature_of, functions, names(functions))), cran = TRUE)
})

test_that("the results' classes and columns are those of the snapshot", {
  set.seed(1)
  cases <- valid_calls()
  cases <- cases[!grepl("^(print|plot|ais_recover)", names(cases))]
  cases <- Filter(\(case) length(case$needs) == 0, cases)
  forms <- vapply(cases, function(case) {
    result <- quietly(do.call(case$call, case$args, quote = TRUE))
    is_read_by_name <- inherits(result, c("data.frame", "ais_diagnostics", "ais_probability"))
    columns <- if (is_read_by_name) c(":", names(result))
    paste(c(case$name, "->", class(result), columns), collapse = " ")
  }, "")
  expect_snapshot_output(writeLines(sort(unique(forms), method = "radix")), cran = TRUE)
})

test_that("shared arguments come in one order", {
  order <- c(
    "target", "proposal", "iterations", "weighting", "cv2", "resampler", "islands", "rate",
    "rmsprop", "transform", "vectorized", "log_z", "control"
  )
  for (name in getNamespaceExports("adaptis")) {
    places <- match(names(formals(getExportedValue("adaptis", name))), order)
    expect_false(is.unsorted(places, na.rm = TRUE), label = name)
  }
})

test_that("every class of condition is in the package's help", {
  help <- tools::Rd_db("adaptis")[["adaptis-package.Rd"]]
  code <- unlist(lapply(Filter(is.function, as.list(asNamespace("adaptis"))), deparse1))
  calls <- unlist(regmatches(code, gregexpr("\\b(abort|warn)\\(\"[a-z_]+", code)))
  kinds <- paste0(ifelse(startsWith(calls, "abort"), "error_", "warning_"), sub(".*\"", "", calls))
  listed <- grep("^adaptis_(error|warning)_", unlist(help), value = TRUE)
  expect_setequal(listed, paste0("adaptis_", kinds))
})
