# The evidence as users see it. A run finds the target's integral, which is then divided by the
# prior's mass. Where that has no meaning, it is withheld.

# `integral` has a `log_z` and its `se`.
evidence_of <- function(fit, integral = weigh_draws(fit$draws)) {
  mass <- prior_mass_of(fit$target)
  if (length(reasons_to_withhold(fit$target, mass)) > 0) {
    return(list(log_z = integral$log_z * NA, se = NA_real_))
  }
  list(log_z = integral$log_z - mass$log, se = sqrt(integral$se^2 + mass$se^2))
}

# A target's `caveats` say why it has no evidence, and what to do. That of `laplace` only warns.
reasons_to_withhold <- function(target, mass = prior_mass_of(target)) {
  c(
    target$caveats[names(target$caveats) != "laplace"],
    if (is.na(mass$log)) {
      c(mass = paste(
        "The prior's mass within the bounds and constraints could not be measured.",
        "Write a prior that keeps to them, as with `lower` and `upper` in `ais_prior()`."
      ))
    }
  )
}

laplace_caveat <- function(target) target$caveats[names(target$caveats) == "laplace"]

cat_evidence <- function(fit) {
  reasons <- reasons_to_withhold(fit$target)
  evidence <- evidence_of(fit)
  writeLines(if (length(reasons) > 0) {
    no_evidence
  } else {
    paste("Log evidence:", format_estimate(evidence$log_z, evidence$se))
  })
  cat_bullets(c(reasons, laplace_caveat(fit$target)))
}

no_evidence <- "There is no evidence."

warn_of_evidence <- function(target) {
  reasons <- reasons_to_withhold(target)
  if (length(reasons) > 0) warn("evidence", no_evidence, wrap_bullets(reasons))
  warn_of_laplace(laplace_caveat(target))
}

warn_of_laplace <- function(caveats) {
  if (length(caveats) > 0) warn("evidence", "Take care with the evidence.", wrap_bullets(caveats))
}
