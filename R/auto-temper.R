# Global exploration, for when one mode and its curvature do not tell the whole story. Tempered
# SMC carries particles from a broad density to the target. They show where else to search, and
# give shapes that do not depend on there being a mode at all.

# Draws from a distribution of the parameters, on the free scale, less any that are out of bounds.
free_draws <- function(dist, target, n) {
  x <- fit_to_groups(align_points(draw_from(dist, n), target, "init"), target$box, sort = TRUE)
  finite_rows(unconstrain(rows_inside(x, target$box), target$box))
}

covering_density <- function(run) {
  function(free) {
    mapped <- constrain(free, run$target$box)
    colnames(mapped$x) <- run$target$names
    dist <- run$state$covering
    inside <- is.finite(rowSums(mapped$x))
    x <- align_points(mapped$x[inside, , drop = FALSE], dist, "init")
    value <- log_density_of(dist, x) + mapped$log_jacobian[inside]
    replace(rep(-Inf, nrow(free)), inside, value)
  }
}

# Without one, a Student-t that spans the starts and the modes with room to spare.
spanning_reference <- function(search, box, n) {
  known <- c(main_modes(search), list(search$foothold))
  starts <- search$starts[seq_len(min(nrow(search$starts), few_points)), , drop = FALSE]
  points <- t(rbind(centres_of(known), starts))
  centre <- rowMeans(points)
  width <- sds_of(known[[1]])
  sd <- spanning[["spread"]] * sqrt(rowMeans((points - centre)^2)) + spanning[["sds"]] * width
  # A box says where to look by itself.
  centre[is_boxed(box)] <- 0
  sd[is_boxed(box)] <- boxed_sd
  density <- ais_mixture(centre, sd = rbind(pmin(sd, widest_sd)), df = spanning[["df"]])
  list(x = draw_from(density, n), density = density)
}

tempering_limit <- function(run) {
  after_planned(run, tempering_share, "tempering", most_tempering[["evals"]])
}

particles_afforded <- function(run) {
  evals <- tempering_limit(run) - evals_used(run)
  min(evals %/% for_dim(particle_evals, run$target$dim), most_tempering[["particles"]])
}

can_temper <- function(run) {
  particles_afforded(run) >= for_dim(least_particles, run$target$dim) &&
    !"flat" %in% run$state$search$strays
}

start_tempering <- function(run) {
  tempering <- list(last_eval = tempering_limit(run))
  if (!can_temper(run)) {
    return(tempering)
  }
  n <- particles_afforded(run)
  covering <- run$state$covering
  reference <- if (!is.null(covering)) list(x = free_draws(covering, run$target, n))
  if (NROW(reference$x) < least_usable_share * n) {
    reference <- spanning_reference(run$state$search, run$target$box, n)
  }
  tempering$density <- reference$density
  tempering$particles <- new_particles(
    reference$x, evaluate(run$evaluator, reference$x), reference$density %||% covering_density(run)
  )
  tempering
}

run_tempering <- function(run) {
  tempering <- run$state$survey
  settings <- tempering_settings(
    tempering$density %||% covering_density(run), run$target$dim,
    last_eval = min(tempering$last_eval, after_share(run, most_tempering[["share"]])),
    memory = tempering_memory
  )
  update <- function(run, particles) run$state$survey$particles <- collect_particles(particles)
  advance(run, update, .Call(C_temper, run$evaluator, tempering$particles, settings))
}

# Starts for more mode searches: the particles, in turn with what is left of the first starts, which
# can find a narrow mode that tempering passed by. The first row stays, as the origin of the search.
starts_from_particles <- function(search) {
  cloud <- search$cloud
  fresh <- cloud$x[highest_first(cloud$height), , drop = FALSE]
  fresh <- fresh[promising_rows(fresh), , drop = FALSE]
  unused <- search$starts[-seq_len(search$taken), , drop = FALSE]
  turn <- c(seq_len(nrow(fresh)), seq_len(nrow(unused)))
  rbind(search$starts[1, ], rbind(fresh, unused)[order(turn), , drop = FALSE])
}

take_up_particles <- function(run) {
  particles <- run$state$survey$particles
  weight <- .Call(C_normalise, particles$log_weight)$weight
  run$state$survey$particles <- NULL
  if (sum(weight) == 0) {
    return()
  }
  picks <- .Call(C_resample, weight, length(weight), "systematic")
  search <- run$state$search
  search$cloud <- list(x = particles$x[picks, , drop = FALSE], height = particles$log_target[picks])
  search$starts <- starts_from_particles(search)
  search[c("taken", "quiet")] <- list(1, 0)
  run$state$search <- search
}

explore_by_tempering <- function(run) {
  run$state$survey <- run$state$survey %||% start_tempering(run)
  if (!is.null(run$state$survey$particles)) {
    run_tempering(run)
    take_up_particles(run)
  }
  search_until(run, "quiet", after_planned(run, tempering_share, "tempering"))
  "explored"
}
