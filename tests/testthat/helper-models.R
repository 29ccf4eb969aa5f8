# Tests that compile Stan or TMB models run only if ADAPTIS_TEST_MODELS names a folder. The compiled
# models are kept there, and used again until their source changes.
models_folder <- function(package) {
  folder <- Sys.getenv("ADAPTIS_TEST_MODELS")
  skip_if(folder == "", "ADAPTIS_TEST_MODELS is not set")
  skip_if_not_installed(package)
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  normalizePath(folder)
}

# Copies a model's source to the folder. TRUE if it must be compiled to give `product`.
is_stale <- function(source, folder, product) {
  from <- test_path("models", source)
  to <- file.path(folder, source)
  fresh <- file.exists(product) && file.exists(to) && identical(readLines(from), readLines(to))
  if (!fresh) {
    unlink(product)
    file.copy(from, to, overwrite = TRUE)
  }
  !fresh
}

stan_models <- new.env()

parts_model <- function() {
  folder <- models_folder("rstan")
  saved <- file.path(folder, "parts.rds")
  if (is_stale("parts.stan", folder, saved)) {
    # Debian's BH leaves the headers to the system.
    boost <- if (system.file("include", package = "BH") == "") "/usr/include"
    # A copy that was read back would lose its library when this one is collected.
    stan_models$parts <- rstan::stan_model(file.path(folder, "parts.stan"), boost_lib = boost)
    saveRDS(stan_models$parts, saved)
  }
  stan_models$parts <- stan_models$parts %||% readRDS(saved)
  stan_models$parts
}

groups_library <- function() {
  folder <- models_folder("TMB")
  library <- file.path(folder, TMB::dynlib("groups"))
  if (is_stale("groups.cpp", folder, library)) {
    withr::with_dir(folder, TMB::compile("groups.cpp", flags = "-O0", framework = "TMBad"))
  }
  if (!"groups" %in% names(getLoadedDLLs())) dyn.load(library)
}

in_new_process <- function(f, ...) {
  skip_if_not_installed("callr")
  callr::r(f, list(...))
}

# Settings that send every batch of points to one of two fresh R processes.
local_two_workers <- function(env = parent.frame()) {
  skip_if_not_installed("future")
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old), env)
  ais_control(workers = "always")
}

# The log likelihood of a model's target at these values.
log_likelihood_of <- function(model, values, prior = NULL) {
  target <- as_ais_target(model, prior)
  x <- rbind(unname(values))
  ais_log_density(target, x) - ais_log_density(target$prior, x) +
    log_prior_mass(resolve_target(target, `colnames<-`(x, target$names)))
}

# A fit whose draws are all at `values`, so that its methods can be compared with the model's own.
fit_at <- function(model, values) {
  names <- as_ais_target(model)$names
  formulas <- Map(\(name, value) as.formula(call("~", as.name(name), value)), names, values)
  target <- as_ais_target(model, ais_prior(formulas))
  ais_is(target, target$prior, 200)
}
