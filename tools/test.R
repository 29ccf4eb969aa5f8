# Installs what is missing and runs the tests: Rscript tools/test.R [pattern of test files]
# With ADAPTIS_TEST_MODELS=folder it also tests Stan, TMB and RTMB, compiling models in that folder.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
root <- dirname(dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE))))
source(file.path(root, "tools", "setup.R"))
install_test_packages(root)
install_checkout(root)
quit(status = min(run_tests(root, commandArgs(trailingOnly = TRUE)), 1))
