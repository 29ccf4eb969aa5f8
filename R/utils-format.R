format_count <- function(n) format(round(n), big.mark = ",", scientific = FALSE, trim = TRUE)

count_of <- function(n, noun) paste(format_count(n), if (n == 1) noun else paste0(noun, "s"))

format_list <- function(items, most = 10) {
  if (length(items) > most) items <- c(items[seq_len(most)], "...")
  paste(items, collapse = ", ")
}

format_names <- function(names) format_list(paste0("`", names, "`"))

format_point <- function(point) {
  format_list(paste(names(point), "=", vapply(point, format, "", digits = 7)), most = 20)
}

# Shows the error to two significant digits, and the estimate to the same decimal place.
format_estimate <- function(estimate, se) {
  if (!is.finite(estimate) || !is.finite(se)) {
    return(format(estimate, digits = 6))
  }
  se <- signif(se, 2)
  decimals <- as.integer(min(max(1 - floor(log10(se)), 0), 8))
  error <- format(se, nsmall = decimals * (se > 0), scientific = 3)
  sprintf("%.*f (se %s)", decimals, estimate, error)
}

describe <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.function(x)) {
    "a function"
  } else if (is.matrix(x)) {
    sprintf("a %d x %d %s matrix", nrow(x), ncol(x), mode(x))
  } else if (is.object(x) || !is.vector(x)) {
    sprintf("an object of class <%s>", class(x)[1])
  } else if (is.list(x)) {
    sprintf("a list of length %d", length(x))
  } else if (length(x) == 1) {
    if (is.character(x)) encodeString(x, quote = "\"") else format(x)
  } else {
    sprintf("a %s vector of length %d", mode(x), length(x))
  }
}

wrap_bullets <- function(text) unlist(lapply(text, strwrap, initial = "* ", prefix = "  "))

cat_bullets <- function(text) writeLines(c(character(), wrap_bullets(text)))
