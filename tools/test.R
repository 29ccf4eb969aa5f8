# Installs what is missing and runs the tests: Rscript tools/test.R [pattern of test files]
# With ADAPTIS_TEST_MODELS=folder it also tests Stan, TMB and RTMB, compiling models in that folder.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
root <- dirname(dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE))))
source(file.path(root, "tools", "setup.R"))
install_missing(declared_packages(root, "Suggests"))
install_checkout(root)

Sys.setenv(NOT_CRAN = "true")
pattern <- commandArgs(trailingOnly = TRUE)
results <- as.data.frame(testthat::test_dir(
  file.path(root, "tests", "testthat"),
  filter = if (length(pattern) > 0) pattern[1], reporter = "check", package = "adaptis",
  load_package = "installed", stop_on_failure = FALSE
))
failed <- sum(results$failed > 0 | results$error | results$warning > 0)
skipped <- sum(results$skipped)
passed <- nrow(results) - failed - skipped
cat(sprintf("%d passed, %d failed, %d skipped\n", passed, failed, skipped))
quit(status = if (failed > 0) 1 else 0)
