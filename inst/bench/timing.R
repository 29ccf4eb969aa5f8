# Shared by the benchmarks. Contenders take turns and each keeps its best CPU time, so that other
# work on the machine affects the ratios little.

cpu_seconds <- function(f, repeats = 1) {
  time <- system.time(for (i in seq_len(repeats)) f(), gcFirst = FALSE)
  (time[["user.self"]] + time[["sys.self"]]) / repeats
}

best_seconds <- function(contenders, rounds = 7, at_least = 0.1, clock = cpu_seconds) {
  repeats <- vapply(contenders, function(f) ceiling(at_least / max(clock(f), 1e-3)), 0)
  times <- replicate(rounds, mapply(clock, contenders, repeats))
  apply(rbind(times), 1, min)
}

# For threads, whose CPU times add up. It means something only while the cores are free.
wall_seconds <- function(f, repeats = 1) {
  start <- Sys.time()
  for (i in seq_len(repeats)) f()
  as.numeric(Sys.time() - start, units = "secs") / repeats
}

# Prints a table, and saves it if the script was given a folder.
report <- function(table, name) {
  numeric <- vapply(table, is.double, NA)
  table[numeric] <- lapply(table[numeric], signif, 3)
  print(table, row.names = FALSE)
  folder <- commandArgs(trailingOnly = TRUE)[1]
  if (!is.na(folder)) write.csv(table, file.path(folder, paste0(name, ".csv")), row.names = FALSE)
}
