# Reading the target and the proposal of a named sampler.

# The resolved target, and the mixture with its parameters in the target's order. It is stored in
# at least the `shape` that the sampler will learn.
read_setup <- function(target, proposal, shape = "isotropic") {
  target <- as_target(target)
  check_made_by(proposal, "proposal", "ais_mixture")
  target <- resolve_for(target, proposal)
  proposal <- align_mixture(proposal, target, "proposal")
  list(target = target, proposal = widen_mixture(proposal, shape))
}

read_population <- function(target, proposal, ...) {
  setup <- read_setup(target, proposal, ...)
  if (!is_even(proposal$weights)) {
    abort_argument(
      "proposal", "have equal weights, because every component makes `draws` draws",
      "`ais_mpmc()` and `ais_is()` take unequal weights."
    )
  }
  setup
}

read_single <- function(target, proposal, ...) {
  setup <- read_setup(target, proposal, ...)
  size <- length(proposal$weights)
  if (size != 1) abort_argument("proposal", sprintf("have one component, not %d", size))
  setup
}

is_even <- function(weights) max(weights) - min(weights) <= 1e-12 * max(weights)

resolve_for <- function(target, dist) {
  if (!is_number(dist$dim)) abort_damaged("the proposal")
  check_same_fixed(dist, target, "proposal")
  x <- matrix(0, 0, dist$dim, dimnames = list(NULL, dist$names))
  resolve_target(target, align_points(x, target, "proposal"))
}

align_mixture <- function(mixture, target, name) {
  order <- match_parameters(mixture$names, mixture$dim, target$names, target$dim, name)
  if (is.unsorted(order)) {
    mixture$location <- mixture$location[, order, drop = FALSE]
    if (mixture$shape == "diagonal") {
      mixture$scale <- c(matrix(mixture$scale, mixture$dim)[order, ])
    } else if (mixture$shape == "full") {
      factors <- array(mixture$scale, c(mixture$dim, mixture$dim, length(mixture$weights)))
      mixture$scale <- c(apply(factors, 3, function(factor) t(chol(tcrossprod(factor[order, ])))))
    }
  }
  as_mixture_object(mixture, target$names)
}

shapes <- c("isotropic", "diagonal", "full")

# The same mixture, stored in a shape at least as general as `shape`.
widen_mixture <- function(mixture, shape) {
  if (match(shape, shapes) <= match(mixture$shape, shapes)) {
    return(mixture)
  }
  dim <- mixture$dim
  sds <- if (mixture$shape == "isotropic") rep(mixture$scale, each = dim) else mixture$scale
  if (shape == "full") {
    if (length(sds) * dim > max_stored_numbers) {
      abort("limit", "There are too many covariances to store. Use fewer components.")
    }
    sds <- c(diag(dim)) * rep(sds, each = dim)
  }
  mixture[c("shape", "scale")] <- list(shape, sds)
  mixture
}

# A setting with one value, or one for each iteration, the last of which then holds.
read_schedule <- function(x, name, most = Inf, zero = TRUE) {
  kind <- if (zero) "non-negative" else "positive"
  requirement <- paste0("hold ", kind, " numbers", if (is.finite(most)) paste(" of at most", most))
  as.double(check_numbers(x, is.finite(x) & x <= most & (x > 0 | zero & x == 0), name, requirement))
}
