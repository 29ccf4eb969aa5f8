# What adaptis adds to the time of an R target. The calls of a default ais() run are recorded, then
# replayed in a bare `for` loop, beside the evaluation of the same points by adaptis and the whole
# run. One thread.
#   Rscript inst/bench/overhead.R [folder for results]
library(adaptis)
source(system.file("bench", "timing.R", package = "adaptis"))
source(system.file("bench", "problems.R", package = "adaptis"))

control <- ais_control(threads = 1)

compare <- function(name, form) {
  problem <- problems[[name]]
  model <- problem[[form]]
  as_target <- function(f) ais_target(f, vectorized = form == "vectorized")
  run <- function(f) {
    set.seed(1)
    ais(as_target(f), numeric(problem$dim), control = control)
  }
  calls <- list()
  run(function(x) {
    calls[[length(calls) + 1]] <<- x
    model(x)
  })
  points <- do.call(rbind, calls)
  values <- vector("list", length(calls))
  seconds <- best_seconds(rounds = 7, at_least = 0.2, list(
    loop = function() for (i in seq_along(calls)) values[[i]] <- model(calls[[i]]),
    calls = function() ais_log_density(as_target(model), points, control),
    run = function() run(model)
  ))
  data.frame(
    problem = name, form = form, us_per_point = 1e6 * seconds[["loop"]] / nrow(points),
    calls_over_loop = seconds[["calls"]] / seconds[["loop"]],
    run_over_loop = seconds[["run"]] / seconds[["loop"]],
    own_us_per_point = 1e6 * (seconds[["run"]] - seconds[["loop"]]) / nrow(points)
  )
}

# Pairs of parameters on parabolas, where the time goes on fitting a transport map.
ridges_problem <- function(dim) {
  first <- seq(1, dim, by = 2)
  list(dim = dim, vectorized = function(x) {
    along <- x[, first, drop = FALSE]
    -rowSums(along^2 + 4 * (x[, -first, drop = FALSE] - along^2 / 2)^2) / 2
  })
}

problems <- list(
  pima = pima_problem(), schools = schools_problem(), ridges_4 = ridges_problem(4),
  ridges_20 = ridges_problem(20)
)
rows <- Map(
  compare, c("pima", names(problems)),
  c("scalar", "vectorized", "scalar", "vectorized", "vectorized")
)
report(do.call(rbind, rows), "overhead")
