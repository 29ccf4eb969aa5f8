# Checking, building and loading the C code given to ais_compile().

c_reserved <- c(
  "x", "dim", "LENGTH", "NROW", "NCOL", "NAN", "INFINITY", "NULL", "TRUE", "FALSE", "asm", "auto",
  "bool", "break", "case", "char", "const", "continue", "default", "do", "double", "else", "enum",
  "extern", "false", "float", "for", "goto", "if", "inline", "int", "long", "register", "restrict",
  "return", "short", "signed", "sizeof", "static", "struct", "switch", "true", "typedef", "typeof",
  "union", "unsigned", "void", "volatile", "while", "alignas", "alignof", "constexpr", "nullptr",
  "static_assert", "thread_local", "typeof_unqual"
)

new_snippet <- function(code, functions, data, dim, gradient = NULL) {
  check_c_names(names(data), also = if (!is.null(gradient)) "grad")
  parts <- Filter(Negate(is.null), list(code = code, functions = functions, gradient = gradient))
  parts <- lapply(parts, function(lines) enc2utf8(paste(lines, collapse = "\n")))
  bare <- vapply(parts, bare_c, "")
  bodies <- bare[names(bare) != "functions"]
  for (name in names(bodies)) check_indices(bodies[[name]], dim, name)
  c(parts, stateless = !keeps_state(paste(bodies, collapse = "\n"), bare[["functions"]]))
}

check_c_names <- function(names, also = NULL) {
  valid <- grepl("^(?!adaptis_)[A-Za-z][A-Za-z0-9_]*\\z", names, perl = TRUE, useBytes = TRUE)
  bad <- names[!valid | names %in% c(c_reserved, also)]
  if (length(bad) > 0) {
    abort(
      "argument",
      sprintf("%s in `data` cannot name a C variable.", encodeString(bad[1], quote = "`")),
      sprintf(
        "Use a letter followed by letters, digits or `_`, and not %s or one of C's own words.",
        paste0("`", c("x", "dim", also), "`", collapse = ", ")
      )
    )
  }
}

# Without comments and strings.
bare_c <- function(text) {
  gsub("(?s)/\\*.*?\\*/|//[^\n]*|\"(?:\\\\.|[^\"\\\\\n])*\"", " ", text, perl = TRUE)
}

check_indices <- function(code, dim, name) {
  for (array in c("x", if (name == "gradient") "grad")) {
    pattern <- sprintf("(?<![\\w.>])%s\\s*\\[\\s*\\K[0-9]+(?=\\s*\\])", array)
    used <- as.numeric(regmatches(code, gregexpr(pattern, code, perl = TRUE))[[1]])
    if (any(used >= dim)) {
      abort("compile", sprintf(
        "`%s` uses `%s[%s]`, but C counts from 0: the last of %s is `%s[%d]`.",
        name, array, format(max(used)), count_of(dim, "parameter"), array, as.integer(dim) - 1L
      ))
    }
  }
}

# Might there be a variable that threads would share? In doubt, yes.
keeps_state <- function(code, functions) {
  text <- paste(code, functions, sep = "\n")
  statics <- regmatches(text, gregexpr("\\b(static|extern)\\b[^;={]*", text, perl = TRUE))[[1]]
  top <- gsub("(?m)^\\s*#(.*\\\\\n)*.*", "", functions, perl = TRUE)
  top <- gsub("(\\{(?:[^{}]++|(?1))*\\})", "{}", top, perl = TRUE)
  top <- sub("(?s)=.*", "", strsplit(gsub("\\)\\s*\\{\\}", ");", top), ";")[[1]], perl = TRUE)
  declarations <- trimws(c(statics, top))
  harmless <- "^$|^typedef\\b|\\{\\}$|^(static\\s+)?const\\b[^*]*$|^[\\w\\s*]+\\([^*]"
  own_header <- "#\\s*include\\s*+(?!<)"
  !all(grepl(harmless, declarations, perl = TRUE)) || grepl(own_header, text, perl = TRUE)
}

declare_c_data <- function(data) {
  lines <- Map(names(data), data, seq_along(data) - 1L, f = function(name, array, k) {
    template <- c(
      "const int adaptis_length_of_@ = $.length, adaptis_nrow_of_@ = $.nrow;",
      "const int adaptis_ncol_of_@ = $.ncol;", "#undef @",
      if (array$kind == "number") "const double @ = $.values[0];",
      if (array$kind != "number") "const double *const @ = $.values;",
      if (array$kind == "matrix") "#define @(adaptis_i, adaptis_j) \\",
      if (array$kind == "matrix") "  @[(adaptis_i) + (adaptis_j) * adaptis_nrow_of_@]"
    )
    gsub("@", name, gsub("$", sprintf("adaptis_data[%d]", k), template, fixed = TRUE), fixed = TRUE)
  })
  paste(unlist(lines), collapse = "\n")
}

# The libraries loaded in this process, and what each was built from.
snippets <- list2env(list(sources = list(), libraries = character()), parent = emptyenv())

snippet_pointer <- function(snippet, data, routine) {
  files <- c(snippet[c("code", "functions")], gradient = snippet$gradient %||% "")
  source <- list(files, lapply(data, `[[`, "kind"))
  slot <- Position(function(known) identical(known, source), snippets$sources)
  if (is.na(slot) || !is.loaded(routine, PACKAGE = snippets$libraries[slot])) {
    library <- build_snippet(c(files, data = declare_c_data(data)))
    if (is.na(slot)) slot <- length(snippets$sources) + 1
    snippets$libraries[slot] <- library
    snippets$sources[[slot]] <- source
  }
  do.call(.Call, list(routine, snippet$stateless, PACKAGE = snippets$libraries[slot]))
}

# Returns the name of the loaded library. It is built in its own folder under names of our own, so
# no path or text of the user's reaches a command line.
build_snippet <- function(files) {
  folder <- tempfile("adaptis_", tempdir(check = TRUE))
  dir.create(folder)
  ours <- system.file(c("snippet/target.c", "include/adaptis.h"), package = "adaptis")
  file.copy(ours, folder, copy.mode = FALSE)
  files$guards.h <- guard_rmath()
  for (name in names(files)) {
    writeLines(c(files[[name]], ""), file.path(folder, name), useBytes = TRUE)
  }
  library <- paste0(basename(folder), .Platform$dynlib.ext)
  output <- run_shlib(folder, library)
  if (!file.exists(file.path(folder, library))) {
    unlink(folder, recursive = TRUE)
    abort_compile(output)
  }
  tryCatch(dyn.load(file.path(folder, library))[["name"]], error = function(error) {
    abort("compile", "The code compiled, but could not be loaded.", conditionMessage(error))
  })
}

run_shlib <- function(folder, library) {
  home <- setwd(folder)
  # R CMD check sets R_TESTS to a relative path, which a child R would fail to find.
  tests <- Sys.getenv("R_TESTS", NA)
  on.exit({
    if (!is.null(home)) setwd(home)
    if (!is.na(tests)) Sys.setenv(R_TESTS = tests)
  })
  Sys.unsetenv("R_TESTS")
  arguments <- c("CMD", "SHLIB", "-o", library, "target.c")
  suppressWarnings(system2(file.path(R.home("bin"), "R"), arguments, stdout = TRUE, stderr = TRUE))
}

# Shows the compiler's errors, and the user's lines that it quotes, but not the rest of the build.
abort_compile <- function(output) {
  lines <- gsub("adaptis_guarded_", "", sub("^[.]/", "", iconv(output, "", "UTF-8", sub = "?")))
  starts <- grepl("^(\\S+:[0-9]+|\\S+: |In file| +from |[0-9]+ (error|warning))", lines)
  heading <- c("", lines[starts])[cumsum(starts) + 1]
  is_error <- grepl("^\\S+:[0-9]+: ", heading) & !grepl(": (warning|note): ", heading)
  if (!any(is_error)) {
    abort(
      "compile", "The code could not be built. Is there a C compiler that R can use?", output,
      fields = list(output = output)
    )
  }
  # Any earlier error can also hide a return.
  is_return <- grepl("^target.*return-type", heading)
  if (any(is_error & !is_return)) is_error <- is_error & !is_return
  shown <- lines[grepl("^(code|functions|gradient):[0-9]+", heading) | (is_error & starts)]
  # Newer GCC places a refusal at its macro, and the user's line in the note that follows.
  at <- which(startsWith(shown, "guards.h:") & grepl("in expansion of", c(shown[-1], "")))
  shown[at] <- paste0(sub(" .*", "", shown[at + 1]), sub("^\\S+", "", shown[at]))
  shown <- sub("^(code|functions|gradient):([0-9]+)(:[0-9]+)?:", "`\\1`, line \\2:", shown)
  shown <- sub("^guards[.]h:[0-9:]+ ", "", shown)
  shown <- sub("^target[.]c:[0-9:]+", "At the end of `code`:", shown)
  shown <- sub("^data:[0-9:]+", "In the names of `data`:", shown)
  abort(
    "compile", "The code did not compile.", shown[seq_len(min(length(shown), 30))],
    fields = list(output = output)
  )
}
