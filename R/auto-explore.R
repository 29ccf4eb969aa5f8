# The second stage finds the modes. If searches from several starts do not all reach the same one,
# it goes `global`: tempered SMC carries particles from a broad density to the target. They show
# where else to search, and give shapes that do not depend on there being a mode at all.
explore <- function(run) {
  run$candidates <- NULL
  if (is.null(run$global)) run <- compare_starts(run)
  if (!is.null(run$global)) run <- explore_globally(safe_point(run))
  modes <- main_modes(run$search)
  run$modes <- first_of(modes, most_modes)
  run$origin <- c(modes, list(run$search$best_start))[[1]]
  run$explored <- search_summary(run$search)
  run$problems <- search_problems(run, length(modes))
  # Searches from a mere point may all have ended in one corner of an improper target.
  axes <- t(run$origin$axes)
  onwards <- rbind(2 * run$origin$centre - run$search$starts[1, ])
  run <- check_integrability(run, run$origin, rbind(axes, -axes), onwards)
  other <- if (estimated_modes(modes) > most_modes) choose_approximation(run, "many_modes")
  if (is.null(other)) begin_fitting(run) else take_up(run, other)
}

# Enough searches to see whether they all lead to one mode. Points that the user picked all get one.
compare_starts <- function(run) {
  if (run$search$searches == 0) run <- search_until(run, "one search", after_share(run, "main"))
  if (!run$search$covering && run$search$taken < nrow(run$search$starts)) {
    run <- search_until(run, "all starts", after_share(run, "major"))
  }
  wanted <- max(after_share(run, "minor", 2 * run$ess), 2 * evals_used(run))
  run <- search_until(run, "agreed", min(wanted, after_share(run, "minor")))
  search <- run$search
  if (length(search$modes) > 1 || search$flat || search$unbounded || !length(main_modes(search))) {
    run$global <- list()
  }
  run
}

# From a later stage, which has met a new mode or cannot fit those it has.
explore_again <- function(run) {
  run$global <- run$global %||% list()
  run$final <- run$draws <- run$digest <- NULL
  to_stage(audit_again(run), "explore")
}

explore_globally <- function(run) {
  if (length(run$global) == 0) run <- keep_record(start_particles(run))
  if (!is.null(run$global$particles)) {
    settings <- tempering_settings(
      run$global$density %||% covering_density(run, run$covering), run$target$dim,
      last_eval = min(run$global$last_eval, after_share(run, "main"))
    )
    update <- function(run, particles) {
      run$global$particles <- collect_particles(particles)
      run
    }
    run <- advance(run, update, .Call(C_temper, run$evaluator, run$global$particles, settings))
    run <- take_up_particles(run)
  }
  search_until(run, "fruitless", after_share(run, "major", hard_effort(run)))
}

# Each particle needs about as many evaluations on its way as there must be particles.
particles_afforded <- function(run) {
  least <- for_dim(least_points, run$target$dim)
  n <- (after_share(run, "major", hard_effort(run)) - evals_used(run)) %/% least
  if (n < least || run$search$flat) 0 else min(n, most_points)
}

start_particles <- function(run) {
  run$global <- list(last_eval = after_share(run, "major", hard_effort(run)))
  n <- particles_afforded(run)
  if (n == 0) {
    return(run)
  }
  x <- if (!is.null(run$covering)) free_draws(run$covering, run$target, n)
  if (NROW(x) < portion[["major"]] * n) {
    run$global$density <- spanning_density(run, c(main_modes(run$search), run$search["best_start"]))
    x <- draw_from(run$global$density, n)
  }
  reference <- run$global$density %||% covering_density(run, run$covering)
  run$global$particles <- new_particles(x, evaluate(run$evaluator, x), reference)
  run
}

# Draws from a distribution of the parameters, on the free scale, less any that are out of bounds.
free_draws <- function(dist, target, n) {
  x <- fit_to_groups(align_points(draw_from(dist, n), target, "init"), target$box, sort = TRUE)
  finite_rows(unconstrain(rows_inside(x, target$box), target$box))
}

covering_density <- function(run, dist) {
  function(free) {
    mapped <- constrain(free, run$target$box)
    colnames(mapped$x) <- run$target$names
    inside <- is.finite(rowSums(mapped$x))
    x <- align_points(mapped$x[inside, , drop = FALSE], dist, "init")
    value <- log_density_of(dist, x) + mapped$log_jacobian[inside]
    replace(rep(-Inf, nrow(free)), inside, value)
  }
}

# A Student-t that spans the starts and some `modes` with room to spare, or about fills a box.
spanning_density <- function(run, modes) {
  points <- t(rbind(centres_of(modes), first_of(run$search$starts, small_batch)))
  centre <- rowMeans(points)
  sd <- guess_spread * sqrt(rowMeans((points - centre)^2)) + surprising_sds * sds_of(modes[[1]])
  boxed <- is_boxed(run$target$box)
  sd <- replace(pmin(sd, .Machine$double.xmax^(1 / 4)), boxed, pi / sqrt(3))
  ais_mixture(replace(centre, boxed, 0), sd = rbind(sd), df = usual_df)
}

# Further searches start from the particles, in turn with what is left of the first starts, which
# can find a narrow mode that tempering passed by. The first start stays, as the centre of guesses.
take_up_particles <- function(run) {
  particles <- run$global$particles
  run$global$particles <- NULL
  weight <- .Call(C_normalise, particles$log_weight)$weight
  if (sum(weight) == 0) {
    return(run)
  }
  picks <- .Call(C_resample, weight, length(weight), "systematic")
  cloud <- take_points(list(x = particles$x, height = particles$log_target), picks)
  fresh <- highest_points(cloud)$x
  fresh <- fresh[promising_rows(fresh), , drop = FALSE]
  starts <- run$search$starts
  unused <- starts[-seq_len(run$search$taken), , drop = FALSE]
  more <- rbind(fresh, unused)[in_turn(c(nrow(fresh), nrow(unused))), , drop = FALSE]
  run$search[c("particles", "starts", "taken", "fruitless")] <- list(
    cloud, rbind(starts[1, ], more), 1, 0
  )
  run
}
