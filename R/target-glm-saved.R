# A glm target saved by version 0.2.0 or earlier holds a function that calls
# `glm_families[[model$family]]$kernel()`, with a column of `eta` for each point, and then adds
# `model$constant`.

saved_glm_kernel <- function(model, eta, extra) {
  own <- !model$link %in% compiled_links
  if (own) eta <- array(model$inverse(eta), dim(eta))
  link <- if (own) "identity" else model$link
  likelihood <- new_likelihood(model$family, link, model$y, model$weight, model$trials)
  log_likelihood_at(likelihood, t(eta), extra) - model$constant
}

glm_families <- lapply(
  c(binomial = 1, poisson = 1, gaussian = 1, Gamma = 1, inverse.gaussian = 1),
  function(family) list(kernel = saved_glm_kernel)
)
