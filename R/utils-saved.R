# Saved work never holds a function of the package, since its code would outlive the version that
# made it. It holds a key to this table instead. The keys are part of the format, and so are the
# order and meaning of each function's arguments. The functions' own names are not.
saved_functions <- c(
  list(
    compiled = compiled_log_density, own_link = own_link_log_likelihood, link_by_column = by_column,
    nls = nls_log_likelihood, held = held_density, held_gradient = held_gradient,
    held_joint = held_joint, tmb = tmb_log_density, tmb_gradient = tmb_gradient,
    tmb_joint = tmb_joint, stan = stan_log_density, stan_free = stan_free_density,
    stan_joint = stan_joint, stan_constrain = stan_values, stan_unconstrain = stan_unconstrain,
    stanreg_values = stanreg_values, brms_values = same_columns
  ),
  list(
    linear_rows = linear_rows, survreg_rows = survreg_rows, nls_rows = nls_rows,
    multilevel_rows = multilevel_rows, stanreg_rows = stanreg_rows, brms_rows = brms_rows
  ),
  list(
    by_draw = by_draw, last_correlation = last_correlation, reordered_draw = draw_reordered,
    reordered = log_density_reordered, in_box_draw = draw_in_box, in_box = log_density_in_box,
    normals_draw = draw_from_normals, normals = log_mean_of_normals,
    copula_draw = draw_from_copula, copula = log_copula_density
  ),
  list(
    dcentred_beta = dcentred_beta, pcentred_beta = pcentred_beta, qcentred_beta = qcentred_beta,
    dgumbel = dgumbel, pgumbel = pgumbel, qgumbel = qgumbel,
    dinv_gamma = dinv_gamma, pinv_gamma = pinv_gamma, qinv_gamma = qinv_gamma,
    dlaplace = dlaplace, plaplace = plaplace, qlaplace = qlaplace,
    dlkj = dlkj, plkj = plkj, qlkj = qlkj,
    dlog_uniform = dlog_uniform, plog_uniform = plog_uniform, qlog_uniform = qlog_uniform,
    dstudent_t = dstudent_t, pstudent_t = pstudent_t, qstudent_t = qstudent_t
  )
)

# A stand-in that can be saved, and called like any function. It looks up `key` in the version that
# is then installed, and gives that function the named data in `...` as its first arguments.
saved_function <- function(key, ...) {
  entry <- call("$", quote(getNamespace("adaptis")$saved_functions), as.name(key))
  code <- as.call(c(entry, lapply(...names(), as.name), quote(...)))
  data <- if (...length() > 0) list2env(list(...), parent = baseenv()) else baseenv()
  `attr<-`(as.function(c(formals(function(...) NULL), code), data), "key", key)
}

# The function behind a stand-in without data. Any other function is itself.
function_behind <- function(f) {
  key <- attr(f, "key", exact = TRUE)
  if (is.null(key)) f else saved_functions[[key]]
}
