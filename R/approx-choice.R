# What ais() can fit to a target, and which it does. An approximation is a table of functions:
#
# * `is_possible(run)`;
# * `begin(run)`, from what is known so far, which includes the modes if it `needs_modes`;
# * `fit(run)` and `draw(run)`, which are the stages "fit" and "estimate". Drawing begins by
#   freezing a plan, the record's `final`;
# * `known_mass(run)`, which tells the audit what is explained: see R/auto-audit.R;
# * `absorb(run, known, suspects)`, which takes in what the audit found, and leaves that stage if it
#   was new;
# * `typical_points(run)`, against which a point where the target fails is judged, if there are any;
# * `review(run)`, which gives what R/auto-result.R makes the fit from;
# * `raw_draws(fit)`, its reverse, and `proposal(fit)`, a distribution on the free scale.
#
# The record's `route` names those that the run has used, and the last is the one in use.
approximation_named <- function(name) {
  switch(name,
    mixture = mixture_approximation(),
    annealing = annealing_approximation(),
    tempering = tempering_approximation()
  )
}

approximation_of <- function(run) approximation_named(rev(c("mixture", run$route))[1])

# The name of the approximation that suits a `finding`, or NULL if the present one must do. With a
# gradient, or with draws, chains gauge a target of many parameters for less than its modes cost.
choose_approximation <- function(run, finding) {
  by_chains <- has_given_draws(run) ||
    has_gradient(run$evaluator) && run$target$dim >= least_piloted_dim
  wanted <- switch(finding,
    start = if (by_chains) "annealing",
    near = "mixture",
    far = "annealing",
    many_modes = c("mixture", "tempering")
  )
  Find(function(name) approximation_named(name)$is_possible(run), wanted)
}

take_up <- function(run, name) {
  run$route <- c(run$route, name)
  if (!is.null(run$audit)) run$audit <- replace(run$audit[c("evals", "found")], "passes", 0)
  if (approximation_of(run)$needs_modes && is.null(run$origin)) {
    return(to_stage(run, "explore"))
  }
  begin_fitting(run)
}

begin_fitting <- function(run) to_stage(approximation_of(run)$begin(run), "fit")
