# Set-up shared by the scripts in this folder. It uses the configured repository and library.

use_writable_library <- function() {
  if (file.access(.libPaths()[1], 2) == 0) {
    return(invisible())
  }
  personal <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
  dir.create(personal, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(personal, .libPaths()))
}

repositories <- function() {
  repos <- getOption("repos", c(CRAN = "@CRAN@"))
  replace(repos, repos == "@CRAN@", "https://cloud.r-project.org")
}

# The packages in some fields of DESCRIPTION, as least versions named by package.
declared_packages <- function(root, fields) {
  entries <- unlist(strsplit(read.dcf(file.path(root, "DESCRIPTION"), fields), ","))
  versions <- ifelse(grepl(">=", entries), gsub(".*>=|[) ]", "", entries), "0.0")
  stats::setNames(versions, trimws(sub("[(].*", "", entries)))
}

install_missing <- function(versions) {
  absent <- function() {
    Filter(function(name) {
      !nzchar(system.file(package = name)) || utils::packageVersion(name) < versions[[name]]
    }, names(versions))
  }
  if (length(absent()) > 0) {
    use_writable_library()
    utils::install.packages(absent(), repos = repositories(), Ncpus = getOption("Ncpus", 2L))
  }
  if (length(absent()) > 0) stop("Could not install ", toString(absent()), call. = FALSE)
}

# Stan and TMB are slow to build, and only the tests that ADAPTIS_TEST_MODELS switches on use them.
install_test_packages <- function(root, all = TRUE) {
  packages <- declared_packages(root, "Suggests")
  models <- Sys.getenv("ADAPTIS_TEST_MODELS") != ""
  unused <- c("knitr", "rmarkdown", if (!models) c("brms", "rstan", "rstanarm", "RTMB", "TMB"))
  wanted <- if (all || models) setdiff(names(packages), unused) else c("callr", "testthat", "withr")
  install_missing(packages[wanted])
}

# Runs R with these arguments and environment variables, and returns its output. That is shown only
# if it fails, unless `show`.
run_r <- function(arguments, variables = character(), show = FALSE) {
  log <- tempfile()
  status <- system2(
    file.path(R.home("bin"), "R"), shQuote(arguments),
    stdout = log, stderr = log, env = sprintf("%s=%s", names(variables), shQuote(variables))
  )
  output <- readLines(log)
  if (show || status != 0) writeLines(output)
  if (status != 0) stop("R ", paste(arguments, collapse = " "), " failed.", call. = FALSE)
  invisible(output)
}

new_folder <- function() {
  folder <- tempfile("adaptis")
  dir.create(folder)
  folder
}

# For this process and those that it starts. Any installed adaptis is then left alone.
use_temporary_library <- function() {
  .libPaths(c(new_folder(), .libPaths()))
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  .libPaths()[1]
}

# The user's own Makevars, if there is one, followed by `settings`.
makevars_with <- function(settings) {
  file <- tempfile()
  writeLines(c(unlist(lapply(tools::makevars_user(), readLines)), settings), file)
  file
}

# `settings` are lines that override R's own for make, such as "CC = clang".
install_checkout <- function(root, settings = NULL) {
  install_missing(declared_packages(root, "Imports"))
  message("Building adaptis")
  run_r(
    c("CMD", "INSTALL", "--no-docs", "--no-test-load", "-l", use_temporary_library(), root),
    c(R_MAKEVARS_USER = if (!is.null(settings)) makevars_with(settings))
  )
}

# The sources without any compiled files, for a build with other settings.
copy_checkout <- function(root) {
  copy <- new_folder()
  file.copy(list.files(root, full.names = TRUE), copy, recursive = TRUE)
  unlink(list.files(file.path(copy, "src"), "[.](o|so|dll)$", recursive = TRUE, full.names = TRUE))
  copy
}

# The reason for each skipped test. A skip at the top of a file stands for all of the file's tests.
skip_reasons <- function(skips, folder) {
  unlist(lapply(skips, function(skip) {
    file <- file.path(folder, utils::getSrcFilename(skip$srcref))
    is_whole_file <- length(file) == 1 && all(grepl("code run outside", skip$test))
    count <- if (is_whole_file) sum(startsWith(readLines(file), "test_that("))
    rep(sub("^Reason: ", "", conditionMessage(skip)), max(count, 1))
  }))
}

# Returns how many tests failed. A warning counts as a failure. With ADAPTIS_TEST_STRICT=true so
# does any skip but those of the compiled models.
run_tests <- function(root, pattern = NULL) {
  Sys.setenv(NOT_CRAN = "true")
  cat("Testing the", adaptis::ais_control()$simd, "build\n")
  folder <- file.path(root, "tests", "testthat")
  # The results leave out what happens between tests, which this reporter keeps.
  record <- testthat::SilentReporter$new()
  results <- as.data.frame(testthat::test_dir(
    folder,
    filter = if (length(pattern) > 0) pattern[1], package = "adaptis", load_package = "installed",
    reporter = testthat::MultiReporter$new(list(testthat::CheckReporter$new(), record)),
    stop_on_failure = FALSE
  ))
  recorded <- function(kinds) {
    Filter(function(x) inherits(x, paste0("expectation_", kinds)), record$expectations())
  }
  is_bad <- results$failed > 0 | results$error | results$warning > 0
  failed <- max(sum(is_bad), length(recorded(c("failure", "error", "warning"))) > 0)
  reasons <- as.character(skip_reasons(recorded("skip"), folder))
  of_models <- grepl("ADAPTIS_TEST_MODELS", reasons)
  of_packages <- grepl("not (be loaded|installed)|^Installed .* required", reasons)
  tell <- function(which, text) if (any(which)) cat(sum(which), "tests", text, "\n")
  tell(of_packages, "need other packages: add --all to install them.")
  tell(of_models, "compile Stan or TMB models: set ADAPTIS_TEST_MODELS to a folder for them.")
  refused <- !of_models & Sys.getenv("ADAPTIS_TEST_STRICT") == "true"
  tell(refused, "were skipped, which ADAPTIS_TEST_STRICT counts as failing.")
  failed <- failed + sum(refused)
  passed <- sum(!is_bad & !results$skipped)
  cat(sprintf("%d passed, %d failed, %d skipped\n", passed, failed, sum(!refused)))
  failed
}

# The same in a new process, which may have other environment variables.
run_tests_apart <- function(root, pattern = NULL, variables = character()) {
  script <- tempfile()
  dput(file = script, bquote({
    source(.(file.path(root, "tools", "setup.R")))
    quit(status = min(run_tests(.(root), .(pattern)), 1))
  }))
  run_r(c("--no-echo", "-f", script), variables, show = TRUE)
}
