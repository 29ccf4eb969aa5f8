# Takes a named sampler through its iterations, and makes its fit.

gradient_moves <- c("gapis", "gis", "slpmc")

# The `plan` is the run's state, as run_sampler() made it. Only its `iterations` ever change.
finish_named <- function(run, iterations) {
  plan <- run$state
  span <- fold_span(run, plan)
  check_named_storage(plan, run$target$dim, iterations, held = min(iterations, span))
  run$state$iterations <- as.integer(iterations)
  move <- plan$recipe$move
  # A named sampler counts only evaluations of the density.
  if (isTRUE(move$name %in% gradient_moves)) set_derivatives(run$evaluator, run$target, cost = 0)
  supervise(run, named_result, {
    to_begin <- draws_in(plan$sizes, iterations) - draws_in(plan$sizes, length(run$engine$sizes))
    expected <- evals_used(run) + pending_evals(run$engine) + to_begin
    set_progress(run$evaluator, "Sampling", if (is.null(move)) expected else NA)
    while (run$engine$done < run$state$iterations) run_stretch(run, run$state, span)
  })
}

# Iterations up to the next fold or snapshot.
run_stretch <- function(run, plan, span) {
  done <- run$engine$done
  if (done %% span == 0) fold_iterations(run, plan)
  reach_safe_point(run)
  last <- min(plan$iterations, done + span - done %% span)
  # Each stretch copies the draws so far, so they grow in proportion. IMIS may end the run itself,
  # which would pass unseen at the end of a stretch.
  if (!is.null(run$control$checkpoint) && run$method != "imis") {
    last <- min(last, done + done %/% 8 + 1)
  }
  begun <- length(run$engine$sizes)
  run_engine(run, plan$recipe, plan$sizes[pmin(begun + seq_len(last - begun), length(plan$sizes))])
  if (run$engine$done < last) run$state$iterations <- run$engine$done
}

# The last of the `sizes` repeats.
draws_in <- function(sizes, iterations) {
  given <- as.double(sizes[seq_len(min(iterations, length(sizes)))])
  sum(given) + (iterations - length(given)) * sizes[length(sizes)]
}

# Each iteration's proposal is kept too: its means, and any full covariances that may change.
proposal_size <- function(start) {
  max(length(start$location), if (identical(start$shape, "full")) length(start$scale)) + 40
}

# How many iterations gather before they are folded into the running summary. A sampler that looks
# back needs its old draws, so it never folds.
fold_span <- function(run, plan) {
  if (keeps_all(run$control) || looks_back(plan$recipe)) {
    return(Inf)
  }
  each <- max(plan$sizes) + proposal_size(plan$start) / (run$target$dim + 4)
  max(floor(fold_size(run) / each), 1)
}

check_named_storage <- function(plan, dim, iterations, held) {
  check_storage(draws_in(plan$sizes, held), dim, "Lower `iterations` or `draws`.")
  if (held * proposal_size(plan$start) + 8 * iterations > max_stored_numbers) {
    abort("limit", "There are too many proposals to store. Lower `iterations`.")
  }
}

# The running summary gains a row of `iterations` for each: its size, log sum of weights and ESS.
fold_iterations <- function(run, plan) {
  sizes <- held_sizes(run$engine)
  if (length(sizes) == 0) {
    return()
  }
  draws <- engine_draws(run)
  rounds <- plan$rounds
  units <- if (max(rounds, 0) * as.double(plan$iterations) >= least_rounds) {
    max(rounds) * (draws$iter - 1) + rounds
  }
  running <- folded(run, draws, units)
  running$iterations <- rbind(running$iterations, cbind(sizes, tally_weights(draws, sizes)))
  engine <- forget_complete(run$engine)
  suspendInterrupts({
    run$digest <- running
    run$engine <- engine
  })
}

named_result <- function(run) {
  plan <- run$state
  recipe <- plan$recipe
  folds <- fold_span(run, plan) < Inf
  if (folds && needs_folding(run, sum(held_sizes(run$engine)))) fold_iterations(run, plan)
  if (is.null(run$digest)) {
    draws <- with_rounds(engine_draws(run), plan$rounds)
    drift <- drift_problem(draws, recipe, held_sizes(run$engine))
  } else {
    draws <- running_draws(run$digest, draws_to_keep(run$control))
    table <- run$digest$iterations
    drift <- find_drift(table[, 1], function(ends) pool_tallies(table[, -1, drop = FALSE], ends))
  }
  fit <- new_fit(run, draws, c(
    recipe$problems, drift, if (run$method == "imis") centring_problem(run$engine, draws)
  ))
  fit$diagnostics$training_evals <- recipe$training_evals
  fit
}

tally_weights <- function(draws, sizes) {
  tally_draws(list(x = matrix(0, sum(sizes), 0), log_weight = draws$log_weight), sizes)
}

# Merges the rows of tally_weights() up to each of `ends`.
pool_tallies <- function(tallies, ends) {
  t(mapply(c(1, ends[-length(ends)] + 1), ends, FUN = function(first, last) {
    pooled <- .Call(C_normalise, tallies[first:last, 1])
    c(pooled$log_sum, 1 / sum(pooled$weight^2 / pmax(tallies[first:last, 2], 1)))
  }))
}

drift_splits <- c(1, 2, 4, 6, 7) / 8 # of the iterations, to compare those before and after

drift_problem <- function(draws, recipe, sizes) {
  if (!looks_back(recipe)) {
    find_drift(sizes, function(ends) tally_weights(draws, diff(c(0L, cumsum(sizes)[ends]))))
  }
}

# Every iteration estimates the same evidence. Those that have yet to find some of the mass, or
# have wandered off it, fall short with small errors, and drag the pooled estimates with them.
# `tally` gives tally_weights() for the stretches that end at given iterations.
find_drift <- function(sizes, tally) {
  iterations <- length(sizes)
  if (iterations < 2) {
    return(NULL)
  }
  early <- unique(pmin(ceiling(iterations * drift_splits), iterations - 1))
  ends <- cumsum(sizes)[c(early, iterations)]
  parts <- tally(c(early, iterations))
  sums <- exp(parts[, 1] - max(parts[, 1]))
  squares <- ifelse(parts[, 2] > 0, sums^2 / parts[, 2], 0)
  # A column for each split, with a row for the draws before it and one for those after.
  sides <- function(x) rbind(cumsum(x), sum(x) - cumsum(x))[, seq_along(early), drop = FALSE]
  count <- sides(diff(c(0, ends)))
  mean <- sides(sums) / count
  variance <- colSums(pmax(sides(squares) / count - mean^2, 0) / count)
  found <- which(abs(mean[2, ] - mean[1, ]) > 4.5 * sqrt(variance) + 1e-6 * mean[2, ])
  if (length(found) > 0) {
    c(drift = sprintf(
      "The first %s and the rest disagree about the evidence. %s",
      count_of(early[max(found)], "iteration"),
      "Use wider proposals, or if the early ones fall short, `ais_reweight(last = )`."
    ))
  }
}

least_rounds <- 30

with_rounds <- function(draws, rounds) {
  if (is.null(rounds)) {
    return(draws)
  }
  each <- max(rounds)
  iterations <- length(draws$iter) %/% length(rounds)
  if (each * iterations >= least_rounds) {
    before <- each * (seq_len(iterations) - 1L)
    draws$round <- rep.int(before, rep.int(length(rounds), iterations)) + rounds
  }
  draws
}

continue_named <- function(fit, run, iterations) {
  if (!is.null(iterations)) check_count(iterations, "iterations")
  planned <- fit$state$iterations
  total <- if (is.null(iterations)) {
    planned * if (fit$finished) 2 else 1
  } else {
    fit$engine$done + as.double(iterations)
  }
  check_same_target(run, fit)
  finish_named(run, total)
}
