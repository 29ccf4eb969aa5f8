# brms draws the effects of new levels one after another, inside each of its predictions. So each
# set of rows that new levels link is predicted on its own, from a stream that their labels choose.
brms_shared_rows <- function(model, newdata, key, ...) {
  levels <- new_brms_levels(model$fit, newdata, ...)
  sets <- unname(split(seq_len(nrow(levels)), linked_rows(levels)))
  parts <- lapply(sets, function(set) {
    own <- c(key, hash_vector(sort(unique(c(levels[set, ])), method = "radix")))
    data <- if (length(sets) > 1) newdata[set, , drop = FALSE] else newdata
    rows <- with_shared_effects(model$predictor(model, data, ...), own, c("link", "response"))
    rows$prediction <- function(x) brms_prediction(model$fit, x, own, data, ...)
    rows
  })
  lapply(c(link = "link", response = "response", prediction = "prediction"), function(type) {
    function(x) join_columns(lapply(parts, function(rows) rows[[type]](x)), unlist(sets))
  })
}

# These terms make a row's prediction depend on the other rows.
brms_joint_terms <- c("ar", "ma", "arma", "cosy", "unstr", "sar", "car", "fcor", "gp")

# A column for each grouping factor, with the rows' labels if they are new and otherwise NA.
new_brms_levels <- function(fit, newdata, ...) {
  groups <- fit$ranef
  factors <- if (isTRUE(list(...)[["allow_new_levels"]])) which(!duplicated(groups$group))
  columns <- lapply(factors, function(k) {
    lapply(strsplit(groups$gcall[[k]]$groups, ":", fixed = TRUE), function(variables) {
      values <- lapply(variables, function(name) newdata[[name]] %||% rep(NA, nrow(newdata)))
      labels <- do.call(paste, c(values, sep = "_"))
      is_known <- labels %in% attr(groups, "levels")[[groups$group[k]]]
      replace(paste(groups$group[k], labels), is_known, NA)
    })
  })
  levels <- matrix(as.character(unlist(columns)), nrow(newdata))
  formulas <- deparse1(unclass(fit$formula))
  is_joint <- grepl(sprintf("\\b(%s)\\(", paste(brms_joint_terms, collapse = "|")), formulas)
  if (is_joint) levels[, 0, drop = FALSE] else levels
}

# Numbers the rows so that two which share a label get the same number. Those with none get 0.
linked_rows <- function(labels) {
  set <- ifelse(rowSums(!is.na(labels)) > 0, seq_len(nrow(labels)), 0)
  for (rows in split(row(labels), labels)) set[set %in% set[rows]] <- min(set[rows])
  set
}

# New responses with R's own random numbers, given the effects that the stream of `key` draws.
brms_prediction <- function(fit, x, key, newdata, ...) {
  # As in package_rows(), whose effects these must be.
  fit$fit <- with_stan_draws(fit$fit, x[c(1, seq_len(nrow(x))), , drop = FALSE])
  values <- with_role_in_errors("`brms::posterior_predict()`", {
    prepared <- with_stream(key, {
      brms::prepare_predictions(fit, newdata, check_response = FALSE, ...)
    })
    brms::posterior_predict(prepared)
  })
  if (is.matrix(values)) values[-1, , drop = FALSE] else values[-1, , , drop = FALSE]
}

# The matrices, or arrays of three dimensions, in `parts` hold the columns at `places`.
join_columns <- function(parts, places) {
  first <- parts[[1]]
  layers <- prod(dim(first)[-(1:2)])
  values <- array(0, c(nrow(first), length(places), layers))
  owner <- rep(seq_along(parts), vapply(parts, ncol, 0L))
  for (k in seq_along(parts)) values[, places[owner == k], ] <- parts[[k]]
  if (is.matrix(first)) {
    return(matrix(values, nrow(first)))
  }
  `dimnames<-`(values, list(NULL, NULL, dimnames(first)[[3]]))
}
