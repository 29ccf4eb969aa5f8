# The time and evaluations that each package needs for log Z to +-0.01, meaning a root mean squared
# error of 0.01 over 30 seeds against quadrature or a closed form. The peers are tuned to that, and
# ais() is only given it as its `tolerance`. One thread; up to half an hour.
# It needs mvnfast, AdMit, iterLap, LaplacesDemon, mcmc, bridgesampling, ernest and uniformly.
# ernest needs a newer vctrs than it declares, and fails with 0.5.
#   Rscript inst/bench/peers.R [folder for results]
for (file in c("timing.R", "problems.R", "peer_methods.R", "peer_settings.R")) {
  source(system.file("bench", file, package = "adaptis"))
}

options(adaptis.threads = 1)

goal <- 0.01
seeds <- 30
slow <- 0.3 # seconds a run, beyond which the rest is extrapolated

error_of <- function(p, entry, n, seed) {
  set.seed(seed)
  log_z <- tryCatch(
    suppressWarnings(do.call(entry$run, c(list(p, n), entry$settings))),
    error = function(e) NaN
  )
  if (is.finite(log_z)) log_z - p$log_z else Inf
}

# With `give_up`, it stops as soon as the errors so far rule out the goal.
measure <- function(p, entry, n, runs = seeds, give_up = FALSE) {
  squares <- numeric()
  seconds <- cpu_seconds(function() {
    for (seed in seq_len(runs)) {
      squares[seed] <<- error_of(p, entry, n, seed)^2
      if (give_up && sum(squares) > runs * goal^2) break
    }
  })
  list(
    entry = entry, n = n, rmse = sqrt(mean(squares)), seconds = seconds / length(squares),
    scale = 1, runs = runs, counted = seq_len(runs), flagged = NA
  )
}

# Only the runs that ais() does not flag are counted. An error in it stops the benchmark.
measure_adaptis <- function(p, ...) {
  entry <- list(run = with_adaptis, settings = list(...))
  errors <- numeric()
  seconds <- cpu_seconds(function() {
    for (seed in seq_len(seeds)) {
      set.seed(seed)
      errors[seed] <<- suppressWarnings(with_adaptis(p, NULL, ...)) - p$log_z
    }
  })
  counted <- which(!is.na(errors))
  if (length(counted) == 0) stop("ais() flagged every run.")
  list(
    entry = entry, n = NULL, rmse = sqrt(mean(errors[counted]^2)), seconds = seconds / seeds,
    scale = 1, runs = seeds, counted = counted, flagged = seeds - length(counted)
  )
}

# Raises the effort by factors of sqrt(2) until the goal is met. NULL if `to_beat` seconds are not
# enough. A slow method is taken to improve as the square root of its effort from there on.
climb <- function(p, entry, to_beat) {
  error_of(p, entry, entry$least, 0)
  for (n in round(entry$least * sqrt(2)^(0:40))) {
    found <- measure(p, entry, n, give_up = TRUE)
    if (found$rmse <= goal) {
      return(found)
    }
    if (found$seconds > 1.5 * to_beat) {
      return(NULL)
    }
    if (found$seconds > slow && n >= entry$trusted) break
  }
  found <- measure(p, entry, n, runs = 8)
  found$scale <- max((found$rmse / goal)^2, 1)
  # Only the part of the time that grows with the effort is scaled up.
  half <- measure(p, entry, round(n / 2), runs = 3)
  growing <- min(max(2 * (found$seconds - half$seconds), 0.1 * found$seconds), found$seconds)
  found$extra <- growing / found$seconds * (found$scale - 1)
  found
}

projected <- function(found) if (is.null(found)) Inf else found$seconds * (1 + sum(found$extra))

best_of <- function(p, entries) {
  best <- NULL
  for (entry in entries) {
    found <- climb(p, entry, projected(best))
    if (projected(found) < projected(best)) best <- found
  }
  best
}

count_evals <- function(p, found) {
  used <- if (found$seconds > slow) head(found$counted, 2) else found$counted
  count <- function(n) {
    evals <- 0
    counting <- function(f) {
      function(x) {
        evals <<- evals + length(x) / p$dim
        f(x)
      }
    }
    counted <- modifyList(p, lapply(p[c("scalar", "vectorized")], counting))
    counted$compiled <- adaptis::ais_target(counted$vectorized, vectorized = TRUE)
    for (seed in used) error_of(counted, found$entry, n, seed)
    evals / length(used)
  }
  evals <- count(found$n)
  growing <- if (found$scale > 1) 2 * (evals - count(round(found$n / 2))) else 0
  evals + growing * (found$scale - 1)
}

describe <- function(found) {
  settings <- c(n = found$n, found$entry$settings)
  paste(names(settings), settings, sep = " = ", collapse = ", ")
}

compare <- function(name, p) {
  best <- lapply(contenders[[name]], best_of, p = p)
  failed <- names(Filter(is.null, best))
  if (length(failed) > 0) stop("These gave no answer on ", name, ": ", toString(failed))
  ours <- list(
    "adaptis, scalar R" = measure_adaptis(p, form = "scalar", tolerance = goal),
    "adaptis, vectorised R" = measure_adaptis(p, form = "vectorized", tolerance = goal),
    "adaptis, compiled" = measure_adaptis(p, form = "compiled", tolerance = goal),
    "adaptis, defaults" = measure_adaptis(p, form = "vectorized")
  )
  best <- c(ours, best)
  # The final timings take turns, each over about a second's worth of its counted seeds.
  timed <- lapply(best, function(found) head(found$counted, ceiling(1 / found$seconds)))
  seconds <- best_seconds(rounds = 3, at_least = 1e-3, Map(function(found, timed) {
    function() for (seed in timed) error_of(p, found$entry, found$n, seed)
  }, best, timed)) / lengths(timed)
  rows <- Map(names(best), best, seconds, f = function(method, found, seconds) {
    found$seconds <- seconds
    data.frame(
      problem = name, method = method, seconds = projected(found), evals = count_evals(p, found),
      extrapolated = !is.null(found$extra), rmse = found$rmse, runs = found$runs,
      flagged = found$flagged, settings = describe(found)
    )
  })
  do.call(rbind, rows)
}

problems <- bench_problems()
results <- do.call(rbind, Map(compare, names(problems), problems))
report(results, "peers")
