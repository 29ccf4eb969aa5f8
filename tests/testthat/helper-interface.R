# Every exported function and registered method, by name. Needs no suggested package.
public_functions <- function() {
  namespace <- asNamespace("adaptis")
  installed <- system.file(package = "adaptis")
  declared <- parseNamespaceFile(basename(installed), dirname(installed))
  methods <- paste(declared$S3methods[, 1], declared$S3methods[, 2], sep = ".")
  renamed <- declared$S3methods[, 3]
  functions <- mget(c(declared$exports, ifelse(is.na(renamed), methods, renamed)), namespace)
  names(functions) <- c(declared$exports, methods)
  functions[order(!names(functions) %in% declared$exports, names(functions), method = "radix")]
}
