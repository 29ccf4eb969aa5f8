# The R side of the draw-weight-adapt engine.
#
# Its state is a plain list. `sizes` gives each iteration's number of draws, of which `done` are
# complete. If `phase` is not 0 the next was cut short, and its rows are kept for resuming, with NA
# in `log_target` where the target has yet to be called. `proposals` holds each complete iteration's
# proposal, then the one to use next. `component` counts from 0. `memory` is the rule's own, and
# `journal` caches the uniforms and target values of a rule that was cut short. Iterations whose
# draws are `forgotten` have size 0.
new_engine_state <- function(proposal, dim = ncol(proposal$location), memory = numeric()) {
  list(
    x = matrix(0, 0, dim), log_target = numeric(), log_proposal = numeric(),
    component = integer(), sizes = integer(), done = 0L, phase = 0L, proposals = list(proposal),
    memory = memory, journal = numeric(), proposal_evals = 0, forgotten = 0
  )
}

# Finishes any iteration that was cut short, then runs more of the given sizes.
run_engine <- function(run, recipe, sizes) {
  state <- run$engine
  state$sizes <- c(state$sizes, as.integer(sizes))
  advance(run, with_engine, .Call(C_run_engine, run$evaluator, recipe, state, run$control$threads))
}

# C leaves room for the iterations that it did not reach.
with_engine <- function(run, state) {
  state$sizes <- state$sizes[seq_len(state$done + (state$phase > 0))]
  state$proposals <- state$proposals[seq_len(state$done + 1)]
  state$journal <- state$journal[!is.na(state$journal)]
  run$proposal_evals <- sum(run$proposal_evals, state$proposal_evals, na.rm = TRUE)
  state$proposal_evals <- 0
  run$engine <- keep_rows(state, seq_len(sum(state$sizes)))
  run
}

keep_rows <- function(state, rows) {
  if (length(rows) < length(state$log_target)) {
    parts <- c("x", "log_target", "log_proposal", "component")
    state[parts] <- subset_draws(state[parts], rows)
  }
  state
}

complete_rows <- function(state) seq_len(sum(state$sizes[seq_len(state$done)]))

# Adding zero makes the sequence a plain vector, which rep.int() reads several times faster.
row_iterations <- function(sizes) rep.int(seq_along(sizes) + 0L, sizes)

next_proposal <- function(state) state$proposals[[state$done + 1]]

engine_log_weights <- function(state, rows = complete_rows(state)) {
  .Call(C_log_ratios, state$log_target[rows], state$log_proposal[rows])
}

held_sizes <- function(state) {
  sizes <- state$sizes[seq_len(state$done)]
  sizes[sizes > 0]
}

without_complete_rows <- function(state) {
  complete <- length(complete_rows(state))
  keep_rows(state, complete + seq_len(length(state$log_target) - complete))
}

# Lets go of the complete iterations' draws and proposals, but goes on counting from them.
forget_complete <- function(state) {
  state$forgotten <- state$forgotten + length(complete_rows(state))
  state <- without_complete_rows(state)
  state$sizes[seq_len(state$done)] <- 0L
  state$proposals[seq_len(state$done)] <- list(NULL)
  state
}

# Starts the count of iterations afresh.
keep_pending <- function(state) {
  state <- without_complete_rows(state)
  state$sizes <- state$sizes[seq_along(state$sizes) > state$done]
  state$proposals <- list(next_proposal(state))
  state$done <- 0L
  state
}

pending_evals <- function(state) sum(is.na(state$log_target))

# Shortens an unfinished iteration to fit a budget. Only valid where any prefix of draws is.
shorten_pending <- function(state, evals) {
  excess <- as.integer(max(pending_evals(state) - evals, 0))
  if (excess == 0) {
    return(state)
  }
  last <- length(state$sizes)
  state$sizes[last] <- state$sizes[last] - excess
  if (state$sizes[last] == 0) {
    state$sizes <- state$sizes[-last]
    state$phase <- 0L
  }
  keep_rows(state, seq_len(sum(state$sizes)))
}

# qrng counts its points in 32-bit integers.
most_sobol_digits <- 30

# The points at powers of two, from which C makes the others. Asking qrng for each takes longer than
# a small round does, so those of the last dimension are kept.
sobol_basis <- local({
  kept <- matrix(0, 0, 0)
  function(digits, width) {
    if (ncol(kept) != width) kept <<- matrix(0, 0, width)
    while (nrow(kept) < digits) kept <<- rbind(kept, c(qrng::sobol(1, width, skip = 2^nrow(kept))))
    kept[seq_len(digits), , drop = FALSE]
  }
})

# The drawing step that takes `n` draws from `position` of a stream of scrambled Sobol' batches.
sobol_step <- function(seed, batches, position, n, dim) {
  digits <- min(floor(log2(max((position + n) / batches, 1))) + 1, most_sobol_digits)
  basis <- sobol_basis(digits, dim + 1)
  list(name = "sobol", seed = seed, batches = batches, position = position, basis = basis)
}
