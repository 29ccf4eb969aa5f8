# Messages are pasted, never interpolated, so names and errors from the user stay plain text.
new_condition <- function(type, kind, lines, fields) {
  family <- paste0("adaptis_", type)
  condition <- c(list(message = paste(lines, collapse = "\n"), call = NULL), fields)
  class(condition) <- c(paste0(family, "_", kind), family, type, "condition")
  condition
}

abort <- function(kind, ..., fields = list()) stop(new_condition("error", kind, c(...), fields))

warn <- function(kind, ...) warning(new_condition("warning", kind, c(...), list()))

inform <- function(kind, line) {
  message(new_condition("message", kind, paste0(line, "\n"), list()))
}

abort_argument <- function(name, requirement, ...) {
  abort("argument", sprintf("`%s` must %s.", name, requirement), ...)
}

# The user's function, which has this `role`, gave a `result` of the wrong type or size.
abort_result <- function(role, wanted, result, ..., when = "") {
  problem <- sprintf("%s must return %s%s, but returned %s.", role, wanted, when, describe(result))
  abort("result", problem, ...)
}

# Called from C.
abort_damaged <- function(what, ...) {
  abort(
    "damaged", sprintf("An adaptis object is damaged: %s in it has the wrong form.", what),
    "Build the object again instead of editing its elements."
  )
}
