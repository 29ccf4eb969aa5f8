# Installs the shared library as R would, then compresses its debugging information, which is most
# of its size. Nothing is removed: debuggers and sanitizers read the compressed form.
library_file <- paste0(R_PACKAGE_NAME, SHLIB_EXT)
folder <- file.path(R_PACKAGE_DIR, paste0("libs", R_ARCH))
dir.create(folder, recursive = TRUE, showWarnings = FALSE)
file.copy(c(library_file, Sys.glob("symbols.rds")), folder, overwrite = TRUE)

if (Sys.info()[["sysname"]] == "Linux" && nzchar(Sys.which("objcopy"))) {
  compressed <- tempfile()
  arguments <- c("--compress-debug-sections", library_file, shQuote(compressed))
  if (system2("objcopy", arguments, stdout = FALSE, stderr = FALSE) == 0) {
    file.copy(compressed, file.path(folder, library_file), overwrite = TRUE)
  }
}
