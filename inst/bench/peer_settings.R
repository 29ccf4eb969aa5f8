# The settings that peers.R tries for each peer, likeliest first. It keeps the fastest. They were
# shortlisted by trial runs on each problem.

# Effort starts at `least`. Errors are not extrapolated from an effort below `trusted`.
entries <- function(run, least, ..., trusted = least) {
  lapply(list(...), function(settings) {
    list(run = run, least = least, trusted = trusted, settings = settings)
  })
}

contenders <- list(
  pima = list(
    mvnfast = entries(with_mvnfast, 50, list(df = 100), list(df = 30)),
    AdMit = entries(
      with_admit, 50, list(df = 100, Hmax = 1, Ns = 100, Np = 100),
      list(df = 30, Hmax = 1, Ns = 100, Np = 100)
    ),
    iterLap = entries(
      with_iterlap, 50, list(df = 100, components = 0), list(df = 30, components = 0),
      list(df = 30, components = 2)
    ),
    LaplacesDemon = entries(
      with_pmc, 100, list(draws = 100, iterations = 1, laplace = TRUE),
      list(draws = 300, iterations = 2, laplace = TRUE)
    ),
    "mcmc + bridgesampling" = entries(
      with_bridge, 2000, list(method = "warp3", scale = "laplace"),
      trusted = 8000
    ),
    ernest = entries(with_ernest, 50, list(sampler = "multi_ellipsoid"))
  ),
  schools = list(
    mvnfast = entries(
      with_mvnfast, 2000, list(df = 7, rounds = 5), list(df = 5, rounds = 3),
      list(df = 12, rounds = 8)
    ),
    AdMit = entries(
      with_admit, 50000,
      list(df = 5, Hmax = 6, Ns = 5000, Np = 500, IS = TRUE, ISscale = 1, CVtol = 0.01),
      trusted = 1e5
    ),
    iterLap = entries(
      with_iterlap, 10000, list(df = 5, components = 6), list(df = 5, components = 8),
      trusted = 80000
    ),
    LaplacesDemon = entries(with_pmc, 10000, list(draws = 1000, iterations = 6), trusted = 40000),
    "mcmc + bridgesampling" = entries(
      with_bridge, 8000, list(method = "normal", scale = "pilot", thin = 5),
      trusted = 11000
    ),
    ernest = entries(with_ernest, 50, list(sampler = "multi_ellipsoid"))
  ),
  modes = list(
    mvnfast = entries(with_mvnfast, 25, list(df = 100, starts = 60), list(df = 100, starts = 40)),
    AdMit = entries(
      with_admit, 20000, list(df = 5, Hmax = 1, Ns = 100, Np = 100, IS = TRUE),
      list(df = 5, Hmax = 6, Ns = 2000, Np = 500, IS = TRUE, ISscale = 0.25, CVtol = 0.01),
      trusted = 80000
    ),
    iterLap = entries(
      with_iterlap, 25, list(df = 100, components = 0, starts = 60),
      list(df = 100, components = 0, starts = 40)
    ),
    LaplacesDemon = entries(
      with_pmc, 100, list(draws = 50, iterations = 1, components = 60, laplace = TRUE),
      list(draws = 50, iterations = 1, components = 40, laplace = TRUE)
    ),
    "mcmc + bridgesampling" = entries(
      with_bridge, 8000, list(method = "normal", scale = "spread", thin = 5)
    ),
    # Here its ellipsoids stall for many seeds.
    ernest = entries(with_ernest, 50, list(sampler = "rwmh_cube"))
  )
)
