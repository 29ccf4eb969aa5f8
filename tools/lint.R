# Checks the style of all R code, the package's use of names, and that every help page has an
# example and a place in the reference index: Rscript tools/lint.R
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
root <- dirname(dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE))))
source(file.path(root, "tools", "setup.R"))
install_missing(c(lintr = "3.0.0", codetools = "0.0", pkgdown = "2.0.7"))
install_checkout(root)

findings <- character()
codetools::checkUsageEnv(
  asNamespace("adaptis"),
  report = function(finding) findings <<- c(findings, finding), suppressPartialMatchArgs = FALSE
)
# A second definition of a name would silently replace the first.
code <- do.call(c, lapply(list.files(file.path(root, "R"), "[.]R$", full.names = TRUE), parse))
assignments <- Filter(function(line) is.call(line) && identical(line[[1]], quote(`<-`)), code)
defined <- vapply(assignments, function(line) deparse1(line[[2]]), "")
findings <- c(findings, sprintf("%s is defined twice\n", defined[duplicated(defined)]))
pages <- tools::Rd_db(dir = root)
has_example <- function(page) "\\examples" %in% lapply(page, attr, "Rd_tag")
findings <- c(findings, sprintf("%s has no example\n", names(Filter(Negate(has_example), pages))))
pkgdown::check_pkgdown(root)
cat(findings, sep = "")

files <- list.files(
  file.path(root, c("R", "tests", "tools", "inst", "vignettes")), "[.](R|Rmd)$",
  recursive = TRUE, full.names = TRUE
)
cores <- if (.Platform$OS.type == "unix") 2 else 1
lints <- unlist(parallel::mclapply(files, lintr::lint, mc.cores = cores), recursive = FALSE)
for (lint in lints) {
  cat(sprintf("%s:%d: %s\n", lint$filename, lint$line_number, lint$message))
}
quit(status = if (length(findings) + length(lints) > 0) 1 else 0)
