# Workers take whole chains for a stretch of steps, since single gradients would not repay the trip.

# How many workers to use for a pass that would take one process these `seconds` to finish.
chain_workers <- function(run, pass, seconds) {
  dispatcher <- run$evaluator$dispatcher
  workers <- min(dispatcher$workers %||% 0, length(pass$chains$stream))
  pays <- workers > 1 && seconds > portion[["minor"]] * stretch_seconds[["workers"]]
  if (pays || isTRUE(dispatcher$always) && length(pass$chains$stream) > 1) workers else 0
}

# Runs on a worker, as the "density" of a job whose one "point" is a task. It first answers for a
# point whose value the main process knows.
serve_chains <- function(point, target, control, known) {
  task <- point[[1]]
  evaluator <- chain_evaluator(target, control, known)
  strict <- direct_copy(evaluator)
  answer <- with_point_in_errors(strict, evaluate(strict, known$healthy[1, , drop = FALSE]))
  made <- with_point_in_errors(evaluator, move_chains(evaluator, task$chains, task$settings))
  c(made, list(answer = answer), mget(c("evals", "nan_count"), evaluator))
}

new_chain_pool <- function(run) {
  known <- known_to_chains(run)
  control <- replace(run$control, "threads", list(1L))
  job <- dots_frame(list(target = run$target, control = control, known = known))
  pool <- new_pool(list2env(envir = job, list(
    log_density = serve_chains, density_call = quote(log_density(point, ...)), vectorized = FALSE
  )))
  strict <- direct_copy(run$evaluator)
  pool$point <- `dimnames<-`(known$healthy[1, , drop = FALSE], strict$dimnames)
  pool$expected <- with_point_in_errors(strict, evaluate(strict, pool$point))
  pool
}

send_chains <- function(pool, task, with_job) {
  chunk <- list(x = matrix(list(task)), sizes = 1, seeds = list(started_seed()))
  queue <- new.env()
  send_chunk(pool, queue, chunk, with_job)
  if (!is.null(queue$failure)) stop(queue$failure)
  queue$running[[1]]$future
}

receive_chains <- function(run, pool, task, future) {
  outcome <- withCallingHandlers(future::value(future), error = abort_worker)
  pool$seen <- union(pool$seen, outcome$worker)
  if (is.null(outcome$results)) {
    return(receive_chains(run, pool, task, send_chains(pool, task, with_job = TRUE)))
  }
  if (inherits(outcome$error, "adaptis_error")) {
    outcome$error$message <- paste(
      c(outcome$error$message, "It ran on a worker.", what_travels),
      collapse = "\n"
    )
    stop(outcome$error)
  }
  if (!is.null(outcome$error)) abort_worker(outcome$error)
  made <- outcome$results[[1]]
  rounding <- check_tuning$absolute + check_tuning$relative * abs(pool$expected)
  if (!isTRUE(abs(made$answer - pool$expected) <= rounding)) {
    abort_other_target(run$evaluator, list(values = made$answer), 1, pool$point, pool$expected)
  }
  made
}

stretch_on_workers <- function(run, chains, settings) {
  pool <- run$evaluator$chain_pool <- run$evaluator$chain_pool %||% new_chain_pool(run)
  n <- length(chains$stream)
  workers <- run$evaluator$dispatcher$workers
  groups <- unname(split(seq_len(n), ceiling(seq_len(n) * min(workers, n) / n)))
  tasks <- lapply(groups, function(own) {
    list(chains = take_chains(chains, own), settings = settings)
  })
  parts <- keeping_seed({
    futures <- lapply(tasks, function(task) send_chains(pool, task, needs_job(pool, workers)))
    Map(function(task, future) receive_chains(run, pool, task, future), tasks, futures)
  })
  for (count in c("evals", "nan_count")) {
    run$evaluator[[count]] <- run$evaluator[[count]] + sum(field_of(parts, count))
  }
  join_stretches(parts, lengths(groups), sum(settings$keep))
}

# As if one process had run all the chains. The draws go step by step.
join_stretches <- function(parts, sizes, kept) {
  stacked <- function(name) do.call(rbind, lapply(parts, `[[`, name))
  made <- sapply(
    c("x", "gradient", "height", "gap", "acceptance", "diverged", "failures"), stacked,
    simplify = FALSE
  )
  by_step <- order(unlist(lapply(sizes, function(size) rep(seq_len(kept), each = size))))
  for (name in c("x", "gradient")) made[[name]] <- made[[name]][by_step, , drop = FALSE]
  made$chains <- Reduce(x = lapply(parts, `[[`, "chains"), function(a, b) {
    joined <- Map(function(a, b) if (is.matrix(a)) cbind(a, b) else c(a, b), a, b)
    replace(joined, "temperature", a$temperature)
  })
  made
}
