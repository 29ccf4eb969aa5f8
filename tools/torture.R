# Run by tools/sanitize.R, in whose build every .Call goes through the option `adaptis.call`.
#
# Makes each of the tests' valid calls twice from one seed. The second time, R collects garbage at
# every allocation inside a routine, so an object that C left unprotected is soon freed and reused.
# The results must be identical, and every registered routine must have been tortured.
library(adaptis)
helpers <- new.env(parent = asNamespace("adaptis"))
invisible(testthat::source_test_helpers(file.path(commandArgs(TRUE), "tests", "testthat"), helpers))
setwd(tempdir())
grDevices::pdf(NULL)
# Compiling a callback under torture would take minutes.
invisible(compiler::enableJIT(0))

set.seed(1)
cases <- helpers$valid_calls()
cases <- Filter(helpers$can_call, cases[names(cases) != "ais_recover"])
cases <- c(cases, helpers$rarer_calls())
routines <- names(getDLLRegisteredRoutines("adaptis")$.Call)
tortured <- stats::setNames(integer(length(routines)), routines)

# A routine is tortured the first time that each case calls it, and a few times more at first.
torture <- function(routine, ...) {
  name <- routine[[1]]
  list(...)
  if (name %in% routines && (!name %in% met || tortured[name] < 5)) {
    met <<- c(met, name)
    tortured[name] <<- tortured[name] + 1L
    was <- gctorture(TRUE)
    on.exit(gctorture(was))
  }
  .Call(routine, ...)
}

outcome <- function(case, call) {
  options(adaptis.call = call)
  set.seed(2)
  utils::capture.output(value <- helpers$quietly(do.call(case$call, case$args, quote = TRUE)))
  options(adaptis.call = NULL)
  # Closures made in different calls are never identical, and nor are the caches of rvars.
  if (inherits(value, "draws_rvars")) value <- posterior::as_draws_matrix(value)
  rapply(list(value), function(f) NULL, "function", how = "replace")
}

differing <- character()
for (case in cases) {
  met <- character()
  # Unlike identical(), this compares environments by what they hold.
  same <- all.equal(outcome(case, NULL), outcome(case, torture), tolerance = 0)
  if (!isTRUE(same)) differing <- c(differing, case$name)
}
print(tortured)
if (length(differing) > 0) stop("Results changed under torture: ", toString(differing))
if (any(tortured == 0)) stop("Never reached: ", toString(routines[tortured == 0]))
cat("All", length(routines), "routines gave the same results under gctorture().\n")
