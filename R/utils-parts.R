# Objects are plain lists, so one may have been edited, or only claim its class. These are the modes
# of the parts that R code relies on, with "?" where NULL will do. C checks what it reads itself.
part_modes <- list(
  ais_control = c(
    threads = "numeric", progress = "logical", keep = "numeric character", on_nan = "character",
    checkpoint = "?character", save_every = "numeric", time_limit = "numeric",
    workers = "character", tolerance = "?numeric"
  ),
  ais_diagnostics = c(
    ess = "numeric", pareto_k = "numeric", evals = "numeric", reliable = "logical",
    problems = "character", nan_count = "numeric", modes = "?list", audit = "?list"
  ),
  ais_distribution = c(dim = "numeric", names = "?character"),
  ais_filtered = c(
    particles = "numeric", time = "numeric", y = "numeric", observed = "logical", log_z = "numeric",
    se = "numeric", ess = "numeric", resampled = "logical", summaries = "numeric",
    kind = "character", problems = "?character", weights = "?numeric", mcse = "?numeric",
    smoothed = "?list", extinct = "?numeric", end = "?list"
  ),
  ais_fit = c(
    method = "character", draws = "list", diagnostics = "list", finished = "logical",
    target = "list", control = "list", unconstrained = "logical", state = "?list", engine = "?list",
    digest = "?list", journal = "?list"
  ),
  ais_mixture = c(
    location = "numeric", shape = "character", scale = "numeric", df = "numeric",
    weights = "numeric"
  ),
  ais_policy = c(
    target = "list", settings = "list", training = "list", planned = "numeric", evals = "numeric",
    pilot_log_z = "numeric", trial = "?list", problems = "?character"
  ),
  ais_prior = c(
    margins = "list", names = "character", lower = "numeric", upper = "numeric",
    correlation = "?numeric", fixed = "?numeric", ancestral_order = "?numeric"
  ),
  ais_probability = c(
    log_estimate = "numeric", relative_se = "numeric", reliable = "logical", problems = "character",
    failures = "?list", importance = "?numeric", design_point = "?numeric"
  ),
  ais_streams = c(
    log_weight = "numeric", island = "numeric", founders = "numeric", select = "character",
    islands = "numeric", unit = "character", history = "list", diagnostics = "list"
  ),
  ais_target = c(
    log_density = "function", args = "list", vectorized = "logical", dim = "?numeric",
    names = "?character", prior = "?list", lowers = "list", uppers = "list",
    gradient = "?function", hessian = "?function", fixed = "?numeric", regression = "?list"
  ),
  ais_transform = c(
    method = "character", count = "?numeric", power = "?numeric", iterations = "numeric",
    ess = "numeric"
  )
)

types_of_mode <- list(
  "?" = "NULL", numeric = c("integer", "double"), logical = "logical", character = "character",
  list = "list", "function" = c("closure", "builtin", "special")
)

# For each class, the types that each part may have.
part_types <- lapply(part_modes, lapply, function(modes) {
  allowed <- vapply(names(types_of_mode), grepl, NA, modes, fixed = TRUE)
  unlist(types_of_mode[allowed], use.names = FALSE)
})

check_parts <- function(x) {
  if (!is.list(x)) abort_damaged("the list")
  for (class in class(x)) {
    allowed <- part_types[[class]]
    unsound <- if (!is.null(allowed)) .Call(C_unsound_part, x, allowed)
    if (!is.null(unsound)) abort_damaged(format_names(unsound))
  }
  invisible(x)
}

# Is `x` of this class? If it only claims to be, that is an error.
is_object_of <- function(x, class) inherits(x, class) && is.list(check_parts(x))
