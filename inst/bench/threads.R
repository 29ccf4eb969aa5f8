# Two threads beside one, in elapsed time. It needs two free cores.
#   Rscript inst/bench/threads.R [folder for results]
library(adaptis)
source(system.file("bench", "timing.R", package = "adaptis"))
source(system.file("bench", "problems.R", package = "adaptis"))

set.seed(1)
pima <- with_compiled(pima_problem())$compiled
schools <- with_compiled(schools_problem())$compiled
covs <- replicate(100, crossprod(matrix(rnorm(1800), 60)) / 60, simplify = FALSE)
mixture <- ais_mixture(matrix(rnorm(3000), 100), cov = covs)
x <- ais_draw(mixture, 20000)
coefficients <- matrix(rnorm(50000), ncol = 5)

jobs <- list(
  "Mixture density, 30 parameters" = function(control) ais_log_density(mixture, x, control),
  "Compiled Pima, 10,000 points" = function(control) ais_log_density(pima, coefficients, control),
  "ais() on compiled Pima" = function(control) ais(pima, numeric(5), control = control),
  "ais() on compiled Pima, ess = 50,000" = function(control) {
    ais(pima, numeric(5), ess = 50000, control = control)
  },
  "ais() on compiled eight schools" = function(control) ais(schools, numeric(10), control = control)
)

compare <- function(name) {
  seconds <- best_seconds(clock = wall_seconds, at_least = 0.05, lapply(1:2, function(threads) {
    function() {
      set.seed(1)
      jobs[[name]](ais_control(threads = threads))
    }
  }))
  data.frame(job = name, one = seconds[1], two = seconds[2], speed_up = seconds[1] / seconds[2])
}

report(do.call(rbind, lapply(names(jobs), compare)), "threads")
