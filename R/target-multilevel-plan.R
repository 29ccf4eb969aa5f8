# How a multilevel model's effects are dealt with, and the list that src/regression/multilevel.c
# reads. A normal response has them all integrated in closed form. Otherwise a chain of nested terms
# is integrated by inner points, and any other term's effects are sampled with the parameters.

# Each column of an integrated term multiplies the work by about this many points.
typical_points <- 8
usual_depth <- 3 # up to this many such columns, integrating every term is always worth it
most_depth <- 5 # beyond this many, never
most_term_size <- 32 # MOST_TERM_SIZE in C
# For comparing plans: passes over the rows that an evaluation takes beside its inner points, and
# the evaluations that a run takes, which grow with the number of sampled effects until it anneals.
plain_passes <- c(sampled = 4, integrated = 8)
planned_evals <- c(base = 6000, per_effect = 1000, most = 6e4)
rows_per_sampled_effect <- 250 # that cost as much as the sampler spends on one, in an evaluation

point_counts <- c(4, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 96, 128)
most_joint_points <- 1e4 # for a row, unless the fewest already exceed it
noise_probes <- 16
# The sd of the log likelihood that will do. The most costs 0.25% of the effective sample size, and
# less is asked of a model whose rows times points are few, since that is nearly free.
inner_noise <- c(least = 1e-5, per_term = 1e-7, most = 0.05)

term_size <- function(term) ncol(term$z)

effect_counts <- function(terms) vapply(terms, function(term) length(term$effects), 0)

is_closed_form <- function(responses) responses$family == "gaussian" && responses$link == "identity"

# For each level of the `inner` term, the level of the `outer` in its last row.
enclosing_levels <- function(inner, outer) {
  replace(integer(nlevels(inner$group)), as.integer(inner$group), as.integer(outer$group))
}

is_nested <- function(inner, outer) {
  all(enclosing_levels(inner, outer)[as.integer(inner$group)] == as.integer(outer$group))
}

# The terms to integrate, in the order of elimination. `room` is for sampled effects.
choose_integrated <- function(terms, responses, room) {
  ranked <- order(-vapply(terms, function(term) nlevels(term$group), 0))
  if (is_closed_form(responses)) {
    return(ranked)
  }
  sizes <- vapply(terms, term_size, 0)
  chains <- nested_chains(terms, ranked, sizes)
  depth <- vapply(chains, function(chain) sum(sizes[chain]), 0)
  counts <- effect_counts(terms)
  sampled <- vapply(chains, function(chain) sum(counts) - sum(counts[chain]), 0)
  if (min(sampled) > room) {
    abort(
      "limit", sprintf(
        "The model has %s that cannot be integrated out, and at most %s can be sampled.",
        count_of(min(sampled), "group-level effect"), format_count(room)
      ),
      sprintf("Only nested terms with up to %d columns in all can be integrated.", most_depth)
    )
  }
  passes <- ifelse(
    depth > 0, plain_passes[["integrated"]] + typical_points^depth, plain_passes[["sampled"]]
  )
  evals <- planned_evals[["base"]] + planned_evals[["per_effect"]] * sampled
  work <- passes * length(responses$weight) + rows_per_sampled_effect * sampled
  cost <- work * pmin(evals, planned_evals[["most"]])
  chains[[order(sampled > room, !(sampled == 0 & depth <= usual_depth), cost, sampled)[1]]]
}

# Every sequence of terms, the empty one too, in which each is nested in the next.
nested_chains <- function(terms, ranked, sizes) {
  chains <- list(integer())
  for (k in ranked) {
    within <- vapply(terms, is_nested, NA, terms[[k]])
    fits <- function(chain) all(within[chain]) && sum(sizes[c(chain, k)]) <= most_depth
    chains <- c(chains, lapply(Filter(fits, chains), c, k))
  }
  chains
}

# Gives each term its `places` among the effects, with a row for each level. The integrated ones
# come first, and those that share a level of the coarsest term are kept together if they can be.
number_effects <- function(terms, integrated) {
  top <- terms[utils::tail(integrated, 1)]
  apart <- all(vapply(terms[integrated], function(term) is_nested(term, top[[1]]), NA))
  taken <- c(integrated, setdiff(seq_along(terms), integrated))
  cluster <- lapply(taken, function(k) {
    own <- if (!k %in% integrated) Inf else if (apart) enclosing_levels(terms[[k]], top[[1]]) else 1
    rep(rep_len(own, nlevels(terms[[k]]$group)), each = term_size(terms[[k]]))
  })
  places <- split(order(order(as.double(unlist(cluster)))), rep(taken, lengths(cluster)))
  Map(function(term, own) {
    c(term, list(places = matrix(own, ncol = term_size(term), byrow = TRUE)))
  }, terms, places)
}

term_predictor <- function(term) rowSums(term$z * term$effects[term$group, , drop = FALSE])

# The working responses and precisions of weighted least squares, at the fit's estimates.
linearise <- function(model, terms, extra) {
  responses <- model$likelihood
  eta <- fitted_predictor(model, terms)
  if (is_closed_form(responses)) {
    return(list(eta = eta, working = responses$y, precision = responses$weight))
  }
  link <- stats::make.link(responses$link)
  mu <- link$linkinv(eta)
  variance <- switch(responses$family,
    binomial = mu * (1 - mu),
    poisson = mu,
    negative.binomial = mu + mu^2 / extra,
    gaussian = extra^2,
    Gamma = mu^2 / extra,
    inverse.gaussian = mu^3 / extra
  )
  working <- eta + (responses$y - mu) / link$mu.eta(eta)
  precision <- responses$weight * link$mu.eta(eta)^2 / variance
  usable <- is.finite(working + precision) & precision > 0
  list(eta = eta, working = ifelse(usable, working, 0), precision = ifelse(usable, precision, 0))
}

# Each level's normal approximation to its likelihood, with everything else at its estimate.
approximate_levels <- function(term, linear) {
  columns <- seq_len(term_size(term))
  weighted <- term$z * linear$precision
  products <- weighted[, rep(columns, max(columns))] * term$z[, rep(columns, each = max(columns))]
  own <- linear$working - linear$eta + term_predictor(term)
  list(
    information = c(t(rowsum(products, term$group))),
    score = c(t(rowsum(weighted * own, term$group)))
  )
}

# Rows are sorted by their first effect. Places in C count from 0.
compile_multilevel <- function(model, terms, integrated, linear, names) {
  offset <- as.double(model$offset[model$kept])
  taken <- c(integrated, setdiff(seq_along(terms), integrated))
  count <- sum(effect_counts(terms[integrated]))
  by_row <- function(f) matrix(as.double(unlist(lapply(taken, f))), length(offset))
  effect <- by_row(function(k) terms[[k]]$places[terms[[k]]$group, ] - count * !k %in% integrated)
  rows <- if (count > 0) order(effect[, 1]) else seq_along(offset)
  across <- function(x) as.double(t(x[rows, , drop = FALSE]))
  responses <- model$likelihood
  sorted <- new_likelihood(
    responses$family, responses$link, responses$y[rows], responses$weight[rows],
    responses[["trials"]][rows], responses$repeated
  )
  place <- function(own) if (length(own) > 0) match(own[1], names) - 1 else 0
  list(
    name = "multilevel", names = names, likelihood = sorted, design = across(kept_design(model)),
    offset = offset[rows], effect = across(effect) - 1,
    z = across(by_row(function(k) terms[[k]]$z)), integrated = count,
    working = as.double(linear$working[rows]), precision = as.double(linear$precision[rows]),
    extra_at = if (!is.null(model$extra)) place(model$extra), points = 0,
    gradient = !is_closed_form(responses),
    terms = lapply(terms[taken], function(term) {
      c(
        list(size = term_size(term), sd_at = place(term$sd), cor_at = place(term$cor)),
        if (!is.null(term$latent)) c(z_at = place(term$latent), approximate_levels(term, linear))
      )
    })
  )
}

# The fewest inner points at which the log likelihood's noise is small enough. Copies of `point`
# that differ in their last digits have independent inner points.
choose_points <- function(model, point, depth) {
  probes <- outer(1 + seq_len(noise_probes) * 2^-48, point)
  affordable <- point_counts[seq_len(max(sum(point_counts^depth <= most_joint_points), 2))]
  for (points in affordable) {
    model$points <- points
    noise <- stats::sd(.Call(C_model_log_density, model, probes, 1L))
    wanted <- inner_noise[["per_term"]] * length(model$offset) * points^depth
    if (isTRUE(noise <= min(max(wanted, inner_noise[["least"]]), inner_noise[["most"]]))) break
  }
  points
}
