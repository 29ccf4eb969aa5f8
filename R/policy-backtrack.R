# Notices that training is diverging, and takes it back to its best policy with smaller steps.

# Training is reviewed after each stretch. By chance alone, one stretch of ten lies wholly below
# another once in 184,756.
stretch_steps <- 10
# In nats. Healthy training wanders by one or two as its draws find more of a target's tails.
least_fall <- 3
# Two setbacks then cut the rates tenfold, which halving would take twice as many stretches to do.
setback_factor <- 1 / 3
# By then the rates are below a thousandth of what they were, so they are not what is wrong.
most_setbacks <- 7

# A stretch's last step may be a bad one that no merit reflects yet. So its merits are credited to
# the policy that it opened with.
open_stretch <- function(training) {
  if (training$done %% stretch_steps == 0) training$opening <- training$averaged
  training
}

# `stretch` has the `training` after some steps, and how they came to an `end`.
review_stretch <- function(stretch, settings) {
  training <- stretch$training
  end <- stretch$end
  done <- training$done
  if (done == 0) {
    return(stretch)
  }
  # The only merit known for the untrained policy is that of the first step.
  best <- training$best %||% list(parameters = training$opening, merits = training$merits[1])
  # An ELBO of -Inf is the fault of the target's support, not of the steps.
  failed <- end == "overflowed" || (end == "no reward" && settings$reward != "elbo")
  if (end == "trained" && done %% stretch_steps == 0) {
    merits <- training$merits[done + 1 - seq_len(stretch_steps)]
    gain <- stats::median(merits) - stats::median(best$merits)
    failed <- isTRUE(gain < -least_fall && max(merits) <= min(best$merits))
    if (isTRUE(gain > 0)) best <- list(parameters = training$opening, merits = merits)
  }
  training$best <- best
  if (failed && length(training$setbacks) < most_setbacks) {
    training$latest <- training$averaged <- training$opening <- best$parameters
    training$mean_square[] <- 0
    training$setbacks <- c(training$setbacks, done)
    end <- "trained"
  }
  list(training = training, end = end)
}
