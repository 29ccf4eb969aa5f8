# Draws the README's figure from its first example. Run from the root, with adaptis installed.
lines <- readLines("README.md")
lines <- lines[-seq_len(match("```r", lines))]
set.seed(1)
png("man/figures/README-fit.png", width = 900, height = 760, res = 140)
source(exprs = parse(text = lines[seq_len(match("```", lines) - 1)]))
invisible(dev.off())
