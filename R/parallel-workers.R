# Shares a batch of calls between the workers of the user's future::plan().

# Unlike a comparison of process ids, this also knows of a fork made before the package was loaded.
is_forked <- function() {
  .Platform$OS.type == "unix" && isNamespaceLoaded("parallel") && asNamespace("parallel")$isChild()
}

.onLoad <- function(...) if (!is_forked()) .Call(C_allow_threads)

# A forked process has copies of its parent's connections to workers, and must leave them alone.
count_workers <- function(control) {
  if (control$workers == "never" || !isNamespaceLoaded("future")) {
    return(0)
  }
  if (inherits(future::plan(), "sequential") || is_forked()) {
    return(0)
  }
  workers <- future::nbrOfWorkers()
  # A scheduler's plan may set no limit.
  if (is.finite(workers)) workers else 100
}

# In seconds, what one chunk costs the main process, and how long a worker waits for its next. They
# are guesses until they have been measured.
chunk_costs <- function(dispatcher) {
  recent <- dispatcher$pool$costs
  if (NROW(recent) < 3) c(main = 0.02, wait = 0.05) else apply(recent, 2, stats::median)
}

# What a wave of chunks, one for each busy worker, takes beyond its calls.
wave_overhead <- function(dispatcher, busy) sum(chunk_costs(dispatcher) * c(busy - 1, 1))

# The first sizeable batch always goes, so that a target that cannot run on a worker fails whatever
# the timing.
workers_pay <- function(dispatcher, calls) {
  if (dispatcher$workers == 0 || dispatcher$always) {
    return(dispatcher$workers > 0)
  }
  count <- length(calls$sizes)
  alone <- count * seconds_per_call(dispatcher, calls)
  busy <- busy_workers(dispatcher, calls, count)
  shared <- alone * ceiling(count / busy) / count + wave_overhead(dispatcher, busy)
  (is.null(dispatcher$pool) && length(calls$rows) >= 32) || isTRUE(shared < 0.9 * alone)
}

# Chunks are sent one after another, so beyond this many another worker costs more than it saves.
busy_workers <- function(dispatcher, calls, count) {
  seconds <- count * seconds_per_call(dispatcher, calls)
  worthwhile <- sqrt(seconds / chunk_costs(dispatcher)[["main"]])
  max(min(dispatcher$workers, count, ceiling(worthwhile), na.rm = TRUE), 1)
}

# The sizes of the next wave of chunks. It takes two thirds of what is left, so that the last chunks
# are short and the workers finish together, until more waves would cost more than they save.
next_wave <- function(evaluator, calls, left) {
  dispatcher <- evaluator$dispatcher
  busy <- busy_workers(dispatcher, calls, left)
  each <- seconds_per_call(dispatcher, calls)
  overhead <- wave_overhead(dispatcher, busy)
  size <- left / busy
  if (!isTRUE(size * each < 6 * overhead)) size <- size * 2 / 3
  # A long chunk would hold up checkpoints, the time limit and the progress bar.
  longest <- min(max(10, 20 * overhead), evaluator$deadline - clock())
  size <- max(ceiling(min(size, longest / each, na.rm = TRUE)), 1)
  diff(unique(pmin(size * 0:busy, left)))
}

# The numbers up to n, in the order of the golden-ratio sequence.
scattered <- function(n) order((seq_len(n) * (sqrt(5) - 1) / 2) %% 1)

call_on_workers <- function(evaluator, calls) {
  dispatcher <- evaluator$dispatcher
  dispatcher$pool <- dispatcher$pool %||% new_pool(evaluator)
  renew_reference(evaluator, calls)
  # Waiting on one worker must not keep the others waiting.
  old <- options(future.resolved.timeout = 0)
  on.exit(options(old))
  # Neighbouring points tend to cost alike, so each chunk takes some from everywhere.
  queue <- list2env(list(waiting = scattered(length(calls$sizes)), running = list()))
  idle_since <- clock()
  repeat {
    send_chunks(evaluator, calls, queue)
    if (length(queue$running) == 0) break
    if (collect_chunks(evaluator, queue)) idle_since <- clock()
    # Polling takes processor time, which workers on this machine need.
    if (length(queue$running) > 0 && !has_room(evaluator, queue)) {
      Sys.sleep(min(max((clock() - idle_since) / 30, 0.003), 0.2))
    }
    save_if_due(dispatcher)
    report_progress(evaluator)
  }
  if (!is.null(queue$failure)) stop(queue$failure)
  if (length(queue$waiting) > 0) stop_if_late(evaluator)
}

# After a failure nothing more is sent, but what other workers have in hand is still collected.
noting_failure <- function(queue, code) {
  note <- function(error) queue$failure <- queue$failure %||% error
  tryCatch(
    withCallingHandlers(code, FutureError = abort_worker),
    adaptis_error = note
  )
}

abort_worker <- function(error) {
  abort(
    "worker", paste("A worker failed:", conditionMessage(error)),
    "It may have been killed, run out of memory, or lack a package such as adaptis.",
    "Start new workers with `future::plan()`, then continue the run.",
    fields = list(parent = error)
  )
}

has_room <- function(evaluator, queue) {
  length(queue$waiting) > 0 && length(queue$running) < evaluator$dispatcher$workers &&
    is.null(queue$failure) && !is_late(evaluator)
}

send_chunks <- function(evaluator, calls, queue) {
  dispatcher <- evaluator$dispatcher
  while (has_room(evaluator, queue)) {
    if (length(queue$wave) == 0) queue$wave <- next_wave(evaluator, calls, length(queue$waiting))
    taken <- seq_len(queue$wave[1])
    chunk <- take_calls(calls, queue$waiting[taken])
    queue$waiting <- queue$waiting[-taken]
    queue$wave <- queue$wave[-1]
    send_chunk(dispatcher$pool, queue, chunk, needs_job(dispatcher$pool, dispatcher$workers))
  }
}

send_chunk <- function(pool, queue, chunk, with_job) {
  started <- clock()
  # As part of the expression, the job escapes future's limit on the size of globals, which no
  # option lifts once the plan is set. As an environment, it stays out of any printed call.
  request <- list2env(parent = emptyenv(), list(
    id = pool$id, job = if (with_job) pool$job, chunk = chunk, reference = pool$reference
  ))
  pool$jobs_sent <- pool$jobs_sent + with_job
  noting_failure(queue, {
    future <- future::future(
      bquote(asNamespace("adaptis")$serve_chunk(.(request))),
      substitute = FALSE, envir = baseenv(), globals = FALSE, seed = NULL
    )
    queue$running <- c(queue$running, list(list(
      future = future, chunk = chunk, at = started, seconds = clock() - started
    )))
  })
}

# future cannot address one worker. So the first chunks carry the job, as does any that comes back
# from a worker without it. If more workers answer than the plan has, each chunk is getting a new
# one, and all chunks need it.
needs_job <- function(pool, workers) pool$jobs_sent < workers || length(pool$seen) > workers

# TRUE if any chunk had come back. A dead worker counts, since asking for its value tells why.
collect_chunks <- function(evaluator, queue) {
  is_back <- function(sent) tryCatch(future::resolved(sent$future), FutureError = function(e) TRUE)
  back <- vapply(queue$running, is_back, NA)
  returned <- queue$running[back]
  queue$running <- queue$running[!back]
  for (sent in returned) noting_failure(queue, collect_chunk(evaluator, queue, sent))
  any(back)
}

collect_chunk <- function(evaluator, queue, sent) {
  pool <- evaluator$dispatcher$pool
  started <- clock()
  # The target's own errors come back as values, so any other is the worker's.
  outcome <- withCallingHandlers(future::value(sent$future), error = abort_worker)
  pool$seen <- union(pool$seen, outcome$worker)
  if (is.null(outcome$results)) {
    return(send_chunk(pool, queue, sent$chunk, with_job = TRUE))
  }
  costs <- c(main = sent$seconds + clock() - started, wait = clock() - sent$at - outcome$seconds)
  recent <- rbind(pmax(costs, 1e-4), pool$costs)
  pool$costs <- recent[seq_len(min(nrow(recent), 15)), , drop = FALSE]
  check_worker(evaluator, outcome$answer)
  receive_calls(evaluator, sent$chunk, outcome, hint = c("It ran on a worker.", what_travels))
}
