# Looks for memory errors and undefined behaviour in the C code. Needs gcc on Linux.
#
#   Rscript tools/sanitize.R                  both of these
#   Rscript tools/sanitize.R tests [pattern]  the tests, under AddressSanitizer and UBSan
#   Rscript tools/sanitize.R torture          every .Call entry point under gctorture() as well
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
root <- dirname(dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE))))
source(file.path(root, "tools", "setup.R"))
arguments <- commandArgs(trailingOnly = TRUE)
modes <- if (length(arguments) > 0) match.arg(arguments[1], c("tests", "torture"))
install_test_packages(root)

copy <- copy_checkout(root)
# The package's own .Call, through which tools/torture.R sees every routine.
writeLines(
  '.Call <- function(routine, ...) getOption("adaptis.call", base::.Call)(routine, ...)',
  file.path(copy, "R", "call.R")
)
install_checkout(copy, c(
  "SANITIZE = -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all",
  "CFLAGS = $(SANITIZE) -g -O2 -fno-omit-frame-pointer -include ../tools/redzones.h",
  "LDFLAGS += $(SANITIZE)"
))

# R itself was not built with the sanitizers, and never frees all that it allocates.
runtime <- function(name) system2("gcc", paste0("-print-file-name=", name), stdout = TRUE)
variables <- c(
  LD_PRELOAD = paste(runtime("libasan.so"), runtime("libstdc++.so")),
  ASAN_OPTIONS = "detect_leaks=0", UBSAN_OPTIONS = "print_stacktrace=1"
)
if (!identical(modes, "torture")) {
  run_tests_apart(root, if (length(arguments) > 1) arguments[2], variables)
}
if (!identical(modes, "tests")) {
  torture <- file.path(root, "tools", "torture.R")
  run_r(c("--no-echo", "-f", torture, "--args", root), variables, show = TRUE)
}
cat("The sanitizers found nothing.\n")
