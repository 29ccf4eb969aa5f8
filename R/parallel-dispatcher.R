# With workers or a checkpoint, C hands each batch of points to R instead of calling the target
# itself. The dispatcher looks the points up in the cache, and has the rest evaluated here or there.

# NULL if C can call the target directly. `seconds` and `timed` add up to the cost of a point.
# `random` says whether the target has drawn random numbers, and is NA before its first batch.
new_dispatcher <- function(control, cache = NULL) {
  workers <- count_workers(control)
  if (workers == 0 && is.null(control$checkpoint) && is.null(cache)) {
    return(NULL)
  }
  list2env(parent = emptyenv(), list(
    workers = workers, always = control$workers == "always", cache = new_cache(cache),
    checkpoint = NULL, probe = NULL, seconds = 0, timed = 0, pool = NULL, random = NA
  ))
}

# Called from C, with points that are inside the bounds.
dispatch_batch <- function(evaluator, x) {
  dispatcher <- evaluator$dispatcher
  dimnames(x) <- evaluator$dimnames
  # Failures add to the count during the batch, which must not change its random streams.
  dispatcher$evals_before <- evaluator$evals
  batch <- open_batch(dispatcher$cache, x)
  rows <- which(is.na(batch$key))
  regroup <- isFALSE(dispatcher$random) && evaluator$vectorized && dispatcher$workers > 0
  call_rows(evaluator, x, rows)
  dispatcher$random <- isTRUE(dispatcher$random) || any(batch$random)
  # A target that has only now turned out to be random had its rows grouped to suit the workers.
  if (regroup && dispatcher$random) call_rows(evaluator, x, rows)
  # The next batch's streams must differ, even if the sampler draws nothing in between.
  if (any(batch$random)) stats::runif(1)
  close_batch(dispatcher$cache)
  reject_nan(evaluator, batch$value, x)
}

call_rows <- function(evaluator, x, rows) {
  # A chunk stops at its first error, even one that is forgiven.
  while (length(rows) > 0) {
    calls <- plan_calls(evaluator, x, rows)
    call_all <- if (workers_pay(evaluator$dispatcher, calls)) call_on_workers else call_here
    keeping_seed(call_all(evaluator, calls))
    rows <- rows[is.na(evaluator$dispatcher$cache$batch$key[rows])]
  }
}

# A random target's values depend on how points are grouped into batches and calls. So that the seed
# fixes them, they are grouped for the same number of workers, however many there are.
workers_to_plan_for <- function(dispatcher) {
  workers <- dispatcher$workers %||% 0
  if (workers > 0 && !isFALSE(dispatcher$random)) nominal_workers else workers
}

nominal_workers <- 32

# The state of R's generator, which is started if need be.
started_seed <- function() {
  if (is.null(globalenv()$.Random.seed)) stats::runif(1)
  globalenv()$.Random.seed
}

restore_seed <- function(seed) assign(".Random.seed", seed, globalenv())

keeping_seed <- function(code) {
  seed <- started_seed()
  on.exit(restore_seed(seed))
  code
}

# Each call of the target takes `sizes` of the `rows` in turn, and has a random stream of its own.
# Neither depends on where or when it is made.
plan_calls <- function(evaluator, x, rows) {
  n <- nrow(x)
  workers <- workers_to_plan_for(evaluator$dispatcher)
  count <- if (evaluator$vectorized) min(max(4 * workers, 1), n %/% 2 + (n == 1))
  count <- if (is.null(count)) n else max(count, ceiling(n / 4096))
  ends <- setdiff(findInterval(round(n * seq_len(count) / count), rows), 0)
  labels <- evaluator$dispatcher$evals_before + rows[ends]
  list(
    x = x, rows = rows, ends = ends, sizes = diff(c(0, ends)),
    seeds = .Call(C_stream_seeds, as.double(started_seed()), labels)
  )
}

# Some of the calls, with only what make_calls() needs.
take_calls <- function(calls, which) {
  sizes <- calls$sizes[which]
  rows <- calls$rows[sequence(sizes, calls$ends[which] - sizes + 1)]
  list(x = calls$x[rows, , drop = FALSE], rows = rows, sizes = sizes, seeds = calls$seeds[which])
}

# Stops at the first error. `frame` is an evaluator, or what a worker has of one.
make_calls <- function(frame, chunk, call = frame$density_call) {
  started <- clock()
  home <- globalenv()
  x <- chunk$x
  ends <- cumsum(chunk$sizes)
  results <- vector("list", length(ends))
  random <- FALSE
  made <- 0
  error <- tryCatch(
    for (seed in chunk$seeds) {
      end <- ends[made + 1]
      frame$point <- if (frame$vectorized) {
        x[(end - chunk$sizes[made + 1] + 1):end, , drop = FALSE]
      } else {
        x[end, ]
      }
      home$.Random.seed <- seed
      results[made + 1] <- list(eval(call, frame))
      random <- random || !identical(home$.Random.seed, seed)
      made <- made + 1
    },
    error = identity
  )
  list(
    results = results[seq_len(made)], random = random, seconds = clock() - started, error = error,
    point = if (!is.null(error)) frame$point
  )
}

# Enters what came of a chunk in the cache, and signals the first thing wrong with it.
receive_calls <- function(evaluator, chunk, outcome, hint = NULL) {
  dispatcher <- evaluator$dispatcher
  results <- outcome$results
  ends <- cumsum(chunk$sizes)
  plain <- lengths(results) == chunk$sizes[seq_along(results)] & vapply(results, is_plain, NA)
  enter <- function(calls, value) {
    rows <- sequence(chunk$sizes[calls], ends[calls] - chunk$sizes[calls] + 1)
    enter_values(dispatcher$cache, chunk$rows[rows], value, outcome$random)
    best <- which.max(replace(value, value == Inf, NA))
    if (isTRUE(value[best] > -Inf)) {
      dispatcher$probe <- list(x = chunk$x[rows[best], , drop = FALSE], value = value[best])
    }
  }
  if (any(plain)) enter(which(plain), unlist(results[plain], use.names = FALSE))
  for (i in which(!plain)) {
    x <- chunk$x[(ends[i] - chunk$sizes[i] + 1):ends[i], , drop = FALSE]
    enter(i, read_result(evaluator, results[[i]], if (evaluator$vectorized) x else x[1, ]))
  }
  if (!is.null(outcome$error)) {
    evaluator$point <- outcome$point
    enter(length(results) + 1, forgiven_values(evaluator, outcome$point) %||%
      abort_at_point(evaluator, outcome$error, hint))
  }
  # Recent calls count most, since the first ones pay for compiling.
  dispatcher$seconds <- dispatcher$seconds / 2 + outcome$seconds
  dispatcher$timed <- dispatcher$timed / 2 + length(chunk$rows)
}

is_plain <- function(result) {
  is.double(result) && !is.object(result) && is.null(dim(result)) && isTRUE(all(result < Inf))
}

# NaN until something has been timed.
seconds_per_call <- function(dispatcher, calls) {
  dispatcher$seconds / dispatcher$timed * mean(calls$sizes)
}

# Makes the calls in this process, in chunks of 0.1 s, which is the most that an interrupt can lose.
call_here <- function(evaluator, calls) {
  call <- evaluator$density_call
  if (is_compiled(evaluator$log_density)) call$.threads <- evaluator$threads
  made <- 0
  while (made < length(calls$sizes)) {
    save_if_due(evaluator$dispatcher)
    attend_to_run(evaluator)
    most <- min(0.1 / seconds_per_call(evaluator$dispatcher, calls), 4 * evaluator$dispatcher$timed,
      na.rm = TRUE
    )
    count <- min(max(floor(most), 1), length(calls$sizes) - made)
    chunk <- take_calls(calls, made + seq_len(count))
    receive_calls(evaluator, chunk, make_calls(evaluator, chunk, call))
    made <- made + count
  }
}
