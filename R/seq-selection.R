# How a sequential method replaces light particles with heavy ones. An island is selected when its
# weights' squared coefficient of variation reaches `cv2`, which has a value for each step, the last
# holding thereafter. `cutoffs` and `cap` are PERM's.
new_selection <- function(kind = "resample", resampler = "systematic", cv2 = 0, islands = 1,
                          cutoffs = c(0, Inf), cap = 0) {
  list(
    kind = kind, resampler = resampler, cv2 = as.double(cv2), islands = islands,
    cutoffs = as.double(cutoffs), cap = cap
  )
}

# The island of each of `n` founding particles, as src/sequential/population.c deals them.
founding_islands <- function(n, islands) {
  rep(seq_len(islands), diff((as.double(0:islands) * n) %/% islands))
}

check_islands <- function(islands, n, least = 1) {
  check_count(islands, "islands", least = least)
  check_that(islands, 2 * islands <= n || islands == 1, "islands", "have at least 2 members each")
}

check_cv2 <- function(cv2) check_numbers(cv2, cv2 >= 0, "cv2", "hold non-negative numbers")

# Standard errors come from the spread between islands, and mean little when a few carry the weight.
island_problem <- function(weight, island, islands) {
  effective <- if (islands > 1) 1 / sum(rowsum(weight, island)^2) else 1
  if (effective < islands / 2.5 + 0.5) {
    c(islands = sprintf(
      "In effect only %.1f of the %d islands carry the weight. Use more particles.",
      effective, islands
    ))
  }
}

read_selection <- function(streams, steps, select, cv2, select_at, resampler, islands, cutoffs,
                           max_streams) {
  check_count(streams, "streams", least = 2, most = most_draws(1))
  check_choice(select, "select", c("none", "resample", "enrich", "perm"))
  check_choice(resampler, "resampler", resamplers)
  if (select == "none") {
    if (!is.null(cv2) || !is.null(select_at)) {
      abort_argument("select", "name a kind of selection when `cv2` or `select_at` is given")
    }
    return(new_selection("none"))
  }
  check_islands(islands, streams)
  cv2 <- check_cv2(cv2 %||% if (is.null(select_at) && select != "perm") 1 else 0)
  if (!is.null(select_at)) cv2 <- only_at(cv2, select_at, steps)
  check_numbers(
    cutoffs, c(cutoffs[1] >= 0, cutoffs[1] < 1, cutoffs[2] > 1), "cutoffs",
    "be two numbers, the first from 0 to below 1 and the second above 1", 2
  )
  if (select == "perm") check_count(max_streams, "max_streams", streams, most_draws(1))
  new_selection(select, resampler, cv2, islands, cutoffs, if (select == "perm") max_streams else 0)
}

only_at <- function(cv2, select_at, steps) {
  check_numbers(
    select_at, select_at >= 1 & select_at <= steps & select_at == round(select_at), "select_at",
    "hold whole numbers from 1 to `steps`"
  )
  replace(rep(Inf, max(select_at) + 1), select_at, cv2[pmin(select_at, length(cv2))])
}
