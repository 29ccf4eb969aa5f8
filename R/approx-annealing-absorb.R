# Chains set out from the audit's suspects. One that comes to rest outside the known basins gets a
# pilot of its own. Moves without a gradient would never find their way back, so a point that is
# unexplained then gets its pilot at once.
absorb_in_basins <- function(run, known, suspects) {
  if (length(run$annealing$negligible) >= patience && is.null(run$annealing$trial)) {
    return(run)
  }
  if (is.null(run$annealing$trial)) run <- begin_trial(run, suspects)
  if (!is.null(run$annealing$trial$looks)) run <- follow_trial_chains(run)
  if (is.null(run$annealing$trial$looks)) run <- run_pilots(run)
  if (!is.null(run$annealing$pass)) {
    run$audit$unpaid <- TRUE
    return(run)
  }
  grew <- length(run$annealing$basins) > run$annealing$trial$basins
  run$annealing$trial <- NULL
  if (grew) to_stage(audit_again(run), "fit") else run
}

# A trial remembers how many `basins` there were, and counts its `looks` at the chains.
begin_trial <- function(run, suspects) {
  some <- function(points, n) take_points(points, first_of(seq_along(points$height), n))
  points <- some(suspects$unexplained, handful)
  run$annealing$trial <- list(basins = length(run$annealing$basins))
  if (!has_gradient(run$evaluator)) {
    return(with_seeds(run, points$x))
  }
  x <- rbind(points$x, some(suspects$starts, small_batch)$x)
  if (NROW(x) > 0) {
    run$annealing$pass <- trial_pass(run, x)
    run$annealing$trial$looks <- 0
  }
  run
}

trial_pass <- function(run, x, step_factor = 1) {
  normal <- run$annealing$basins[[1]]$normal
  chains <- new_chains(whiten(normal, x))
  chains$step_factor[] <- step_factor
  leaps <- leaps_for(run, 1, travel[["leaps"]], travel[["steps"]] / 2)
  rate <- tuning_rate[["travelling"]]
  new_pass(run, chains, list(normal), leaps, first_step, rate = rate, settled = FALSE)
}

with_seeds <- function(run, x) {
  normal <- run$annealing$basins[[1]]$normal
  seeds <- lapply(seq_len(min(NROW(x), handful)), function(i) {
    list(normal = replace(normal, c("centre", "map"), list(x[i, ], NULL)), x = x[i, , drop = FALSE])
  })
  run$annealing$waiting <- c(run$annealing$waiting, seeds)
  run$annealing$pass <- run$annealing$trial$looks <- NULL
  run
}

# Follows the chains until they have all come back, or time is up. Once the check's evaluations are
# spent only the highest few go on, since one that is still rising may be rising to a new mode.
follow_trial_chains <- function(run) {
  repeat {
    run <- run_pass(run)
    pass <- run$annealing$pass
    if (!is_finished_pass(pass)) {
      return(run)
    }
    points <- chain_points(pass)
    away <- highest_first(points$height)
    away <- away[points$height[away] > -Inf & !is_within_reach(all_basins(run), points)[away]]
    if (evals_used(run) >= run$audit$suspects$last_eval) away <- first_of(away, handful)
    looks <- run$annealing$trial$looks <- run$annealing$trial$looks + 1
    if (length(away) == 0 || looks >= patience) {
      rise <- (points$height - pass_records(pass)$height[, 1])[away]
      return(with_seeds(run, resting_places(run, take_points(points, away), rise)))
    }
    x <- points$x[away, , drop = FALSE]
    run$annealing$pass <- trial_pass(run, x, pass$chains$step_factor[away])
  }
}

# Of chains that are no longer rising, and could hold mass in a basin as wide as it is far off.
resting_places <- function(run, points, rise) {
  basin <- run$annealing$basins[[1]]
  dim <- run$target$dim
  width <- pmax(radius_and_gap(basin$normal, points)$radius / dim, 1)
  most_mass <- points$height - basin$height + dim * log(width) / 2
  noise <- surprising_sds * sqrt(dim)
  points$x[which(rise < noise & most_mass > negligible_log_mass() - noise), , drop = FALSE]
}
