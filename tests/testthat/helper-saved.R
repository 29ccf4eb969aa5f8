# The paths within `x` of the closures whose environment leads to the package, and of such
# environments themselves. Those of other packages and the workspace are not saved, or entered.
package_closures <- function(x, path = "x", seen = new.env()) {
  within <- function(parts, sign) {
    labels <- paste0(path, sign, names(parts) %||% seq_along(parts))
    unlist(lapply(seq_along(parts), \(i) package_closures(parts[[i]], labels[i], seen)))
  }
  if (is.environment(x)) {
    if (identical(topenv(x), asNamespace("adaptis"))) {
      return(path)
    }
    address <- format.default(x)
    if (environmentName(x) != "" || !is.null(seen[[address]])) {
      return(NULL)
    }
    seen[[address]] <- TRUE
    return(within(c(as.list.environment(x, all.names = TRUE), parent = parent.env(x)), "$"))
  }
  parts <- if (typeof(x) == "closure") {
    list(environment = environment(x), body = body(x))
  } else if (is.list(x) || is.call(x)) {
    as.list(unclass(x))
  }
  c(within(parts, "$"), within(attributes(x)[!names(attributes(x)) %in% c("names", "class")], "@"))
}

expect_no_package_closure <- function(x, label) expect_null(package_closures(x), label = label)

has_parts <- function(x) is.list(x) && !is.data.frame(x) || is.call(x) && !is.object(x)

# As if no name that an old closure uses were left: to call one is an error.
with_closures_broken <- function(x) {
  if (typeof(x) == "closure" && identical(topenv(environment(x)), asNamespace("adaptis"))) {
    broken <- as.function(
      c(formals(x), call("{", quote(stop("An old closure was called.")), body(x))), environment(x)
    )
    if (!isNamespace(environment(x))) {
      own <- as.list(environment(x))
      wrapped <- names(own) %in% c("original", "free")
      own[wrapped] <- with_closures_broken(own[wrapped])
      environment(broken) <- list2env(own, parent = asNamespace("adaptis"))
    }
    return(`attributes<-`(broken, attributes(x)))
  }
  if (has_parts(x)) {
    class <- oldClass(x)
    x <- unclass(x)
    for (i in which(vapply(as.list(x), is.recursive, NA))) x[[i]] <- with_closures_broken(x[[i]])
    attr(x, "standard") <- with_closures_broken(attr(x, "standard"))
    oldClass(x) <- class
  }
  x
}

read_fixture <- function(...) with_closures_broken(readRDS(test_path("fixtures", ...)))
