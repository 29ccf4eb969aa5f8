# Checks that the package is fit for release: Rscript tools/check.R [modes], by default all of them.
#
#   cran     R CMD check --as-cran, its time, the tarball's size, and R's API
#   minimal  the check again, with no suggested package but testthat
#   install  the README's example, after installing from the tarball and from git
#   clang    the build with clang as C23, which needs libomp, and tests of the kernels and samplers
#   serial   the same without OpenMP
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
root <- dirname(dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE))))
source(file.path(root, "tools", "setup.R"))
install_missing(declared_packages(root, c("Imports", "Suggests")))
setwd(new_folder())

require_that <- function(ok, ...) if (!ok) stop(..., call. = FALSE)

tarball <- function() {
  if (length(Sys.glob("*.tar.gz")) == 0) run_r(c("CMD", "build", root))
  normalizePath(Sys.glob("*.tar.gz"))
}

# On a busy machine, R also notes examples that were slow only by the clock.
is_only_waiting <- function(note) {
  lines <- strsplit(note, "\n")[[1]]
  if (!isTRUE(startsWith(lines[1], "Examples with CPU (user + system) or elapsed time > 5s"))) {
    return(FALSE)
  }
  times <- tryCatch(utils::read.table(text = lines[-1], header = TRUE), error = function(e) NULL)
  !is.null(times) && all(times$user + times$system <= 5)
}

# The settings switch off what needs a network, and leave the debugging symbols, which are most of
# the library, out of the installed size. The note that remains is that of a new submission.
check_as_cran <- function(variables = character()) {
  offline <- c("_R_CHECK_CRAN_INCOMING_REMOTE_" = "false", "_R_CHECK_SYSTEM_CLOCK_" = "false")
  stripped <- c(R_MAKEVARS_USER = makevars_with("LDFLAGS += -Wl,-S"))
  variables <- c(offline, stripped, variables, NOT_CRAN = "false")
  arguments <- c("CMD", "check", "--as-cran", "--no-manual", tarball())
  time <- system.time(run_r(arguments, variables, show = TRUE))
  found <- tools::check_packages_in_dir_details(logs = file.path("adaptis.Rcheck", "00check.log"))
  found <- found[found$Status %in% c("NOTE", "WARNING", "ERROR"), ]
  excused <- grepl("^(Maintainer: [^\n]*|New submission|\n)*$", found$Output) &
    found$Check == "CRAN incoming feasibility"
  excused <- excused | vapply(found$Output, is_only_waiting, NA)
  require_that(all(excused), "R CMD check objects to: ", toString(found$Check[!excused]))
  # Processor time, which unlike the clock's does not depend on what else the machine is doing.
  minutes <- sum(time[c("user.child", "sys.child")]) / 60
  cat(sprintf("The check took %.1f minutes of processor time.\n", minutes))
  require_that(minutes < 10, "The check must take under 10 minutes.")
}

# An older R does not know what later ones have withdrawn. These are the names that its public
# headers declare, and that tools:::nonAPI lists in the development version of R 4.6.
withdrawn <- paste0("^(", paste(collapse = "|", c(
  "(SET_?|UNSET_)?(ATTRIB|OBJECT|NAMED|LEVELS|ENVFLAGS|RDEBUG|PR(CODE|ENV|VALUE)|S4_OBJECT)",
  "SET_(TYPEOF|BODY|FORMALS|CLOENV|ENCLOS|FRAME|HASHTAB|GROWABLE_BIT|TRUELENGTH)|SETLENGTH",
  "BODY|FORMALS|CLOENV|ENCLOS|FRAME|HASHTAB|DDVAL|INTERNAL|SYMVALUE|REFCNT|TRUELENGTH|XLENGTH_EX",
  "(ALTVEC_)?DATAPTR|(STRING|VECTOR|EXTPTR)_PTR|(INTEGER|LOGICAL|RAW|REAL|COMPLEX)0|IS_S4_OBJECT",
  "Rf_(findVar.*|isFrame|isValidString|allocSExp|allocVector3|gsetVar|substitute|NewEnvironment)",
  "R_(lsInternal|PromiseExpr|data_class|duplicate_attr|NamespaceRegistry|.*hash.*|CStack.*)"
)), ")$")

check_api <- function(library) {
  symbols <- sub(".* _?", "", system2("nm", c("-u", shQuote(library)), stdout = TRUE))
  require_that("Rf_eval" %in% symbols, "Could not read the symbols of ", library)
  found <- grep(withdrawn, symbols, value = TRUE)
  require_that(length(found) == 0, "These are not in R's API: ", toString(found))
}

# The first block of R code, run away from the checkout by the copy in `library`.
run_readme <- function(library) {
  lines <- readLines(file.path(root, "README.md"))
  lines <- lines[-seq_len(match("```r", lines))]
  writeLines(con = "readme.R", c(
    lines[seq_len(match("```", lines) - 1)],
    sprintf("stopifnot(dirname(find.package('adaptis')) == %s)", deparse(library))
  ))
  run_r(c("--no-echo", "-f", "readme.R"))
}

check_build <- function(settings) {
  install_checkout(copy_checkout(root), c(settings, "CFLAGS = -O2 -Wall -pedantic -Werror"))
  run_tests_apart(root, "(kernel|sobol|transport-map|rules|^ais|_smc|_walks|_compile)$")
}

checks <- list(
  cran = function() {
    megabytes <- file.size(tarball()) / 1e6
    cat(sprintf("The tarball has %.1f MB.\n", megabytes))
    require_that(megabytes < 5, "The tarball must be under 5 MB.")
    check_as_cran()
    check_api(Sys.glob(file.path("adaptis.Rcheck", "adaptis", "libs", "adaptis.*")))
  },
  minimal = function() {
    check_as_cran(c("_R_CHECK_DEPENDS_ONLY_" = "true", "_R_CHECK_NO_RECOMMENDED_" = "true"))
    tests <- readLines(file.path("adaptis.Rcheck", "tests", "testthat.Rout"))
    require_that(any(grepl("loo.*(not be loaded|not installed)", tests)), "loo was not hidden.")
  },
  install = function() {
    install_missing(c(remotes = "2.0.0"))
    run_r(c("CMD", "INSTALL", "-l", use_temporary_library(), tarball()))
    run_readme(.libPaths()[1])
    url <- paste0("file://", root)
    library <- use_temporary_library()
    remotes::install_git(url, git = "external", upgrade = "never", force = TRUE, lib = library)
    run_readme(library)
  },
  clang = function() check_build("CC = clang -std=gnu2x"),
  serial = function() check_build("SHLIB_OPENMP_CFLAGS =")
)

modes <- commandArgs(trailingOnly = TRUE)
for (mode in match.arg(c(modes, if (length(modes) == 0) names(checks)), names(checks), TRUE)) {
  cat("==", mode, "\n")
  checks[[mode]]()
  cat("==", mode, "passed\n")
}
