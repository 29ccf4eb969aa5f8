# The time of ten times the draws, on the five-modes example, where the target costs next to
# nothing. One thread.
#   Rscript inst/bench/scaling.R [folder for results]
library(adaptis)
source(system.file("bench", "timing.R", package = "adaptis"))

target <- ais_example("five_modes")
control <- ais_control(threads = 1)
set.seed(1)
wide <- ais_mixture(c(0, 0), sd = 15)
many <- ais_mixture(matrix(runif(200, -20, 20), 100), sd = 5)

samplers <- list(
  ais = function(n) ais(target, wide, ess = Inf, max_evals = n, control = control),
  ais_is = function(n) ais_is(target, wide, n, control = control),
  ais_apis = function(n) ais_apis(target, many, n / 1e4, 100, control = control),
  ais_pmc = function(n) ais_pmc(target, many, n / 1e4, 100, control = control)
)

# The smaller size runs ten times over, so that both pay their share of garbage collection.
compare <- function(name, n) {
  run <- function(n) summary(suppressWarnings(samplers[[name]](n)))
  seconds <- best_seconds(rounds = 3, list(
    function() for (i in 1:10) run(n / 10), function() run(n)
  )) / c(10, 1)
  data.frame(
    sampler = name, draws = n, tenth = seconds[1], whole = seconds[2],
    ratio = seconds[2] / seconds[1]
  )
}

report(do.call(rbind, lapply(names(samplers), compare, n = 1e6)), "scaling")
