# The design matrix of a fitted model, for its own rows and for new data.

# The parts of a model with a linear predictor. `frame` is the model frame of the fit `x`, and
# `terms` are those of its design, of which the `intercept` may have been left out. The model keeps
# the frame and the code for its `data` only until its target is made.
read_design <- function(x, frame, terms = x$terms, intercept = TRUE) {
  estimate <- x$coefficients[!is.na(x$coefficients)]
  design <- stats::model.matrix(terms, frame, x$contrasts)
  check_own_names(colnames(design))
  aliased <- setdiff(colnames(design), c(names(estimate), if (!intercept) "(Intercept)"))
  if (length(aliased) > 0) {
    warn("aliased", sprintf(
      "The model leaves out %s, which its fit could not tell from the other terms.",
      format_names(aliased)
    ))
  }
  term <- c("(Intercept)", labels(terms))[attr(design, "assign") + 1]
  by_term <- split(as.character(names(estimate)), term[match(names(estimate), colnames(design))])
  design <- design[, names(estimate), drop = FALSE]
  rownames(design) <- NULL
  weight <- as.double(stats::model.weights(frame) %||% rep(1, nrow(frame)))
  list(
    predictor = saved_function("linear_rows"), formula = stats::formula(x$terms),
    na.action = x$na.action,
    coefficients = as.character(names(estimate)), estimate = as.double(estimate), design = design,
    offset = as.double(stats::model.offset(frame) %||% numeric(nrow(frame))), by_term = by_term,
    frame = frame, data = x$call$data, labels = row.names(frame),
    weight = weight, kept = weight > 0, weights_call = x$call$weights,
    recipe = list(
      terms = stats::delete.response(x$terms), design_terms = stats::delete.response(terms),
      xlevels = x$xlevels, contrasts = x$contrasts, offset = x$call$offset
    )
  )
}

estimated_predictor <- function(model) c(model$design %*% model$estimate) + model$offset

# The `predictor` of such a model.
linear_rows <- function(model, newdata, ...) {
  check_no_dots(...)
  parts <- if (is.null(newdata)) model else design_at(model, newdata)
  list(frame = parts$frame, link = function(x) {
    eta <- tcrossprod(x[, model$coefficients, drop = FALSE], parts$design)
    eta + rep(parts$offset, each = nrow(x))
  })
}

# The model `frame`, `design` and `offset` for new data. Missing values stay, and predict NA.
design_at <- function(model, newdata) {
  recipe <- model$recipe
  env <- environment(recipe$terms)
  check_variables(c(all.vars(recipe$terms), all.vars(recipe$offset)), newdata, env, model)
  with_newdata({
    frame <- recipe_frame(recipe, newdata)
    stats::.checkMFClasses(attr(recipe$terms, "dataClasses"), frame)
    design <- stats::model.matrix(recipe$design_terms, frame, recipe$contrasts)
    offset <- (stats::model.offset(frame) %||% 0) + (eval(recipe$offset, newdata, env) %||% 0)
    if (nrow(design) != nrow(newdata) || !length(offset) %in% c(1, nrow(newdata))) {
      stop("Some of them were found elsewhere, with another number of rows.")
    }
    design <- design[, model$coefficients, drop = FALSE]
    list(frame = frame, design = design, offset = rep_len(offset, nrow(design)))
  })
}

recipe_frame <- function(recipe, newdata) {
  stats::model.frame(recipe$terms, newdata, na.action = stats::na.pass, xlev = recipe$xlevels)
}

with_newdata <- function(code) {
  tryCatch(suppressWarnings(code), error = function(error) {
    abort_argument("newdata", "have the model's variables", conditionMessage(error))
  })
}

# R would take a variable that `newdata` lacks from the workspace. Only a constant may come from it.
check_variables <- function(variables, newdata, env, model) {
  is_column <- function(name) NROW(get0(name, env)) >= max(length(model$labels), 2)
  absent <- Filter(is_column, setdiff(variables, names(newdata)))
  if (length(absent) > 0) abort_argument("newdata", paste("have the column", format_names(absent)))
}
