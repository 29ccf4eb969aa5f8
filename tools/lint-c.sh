#!/usr/bin/env bash
# Checks the C code's layout, then type-checks it: bash tools/lint-c.sh [files, relative to src]
set -euo pipefail
cd "$(dirname "$0")/../src"

if [ $# -eq 0 ]; then set -- *.c */*.c */*.h; fi
clang-format --dry-run --Werror "$@"

flags=(-std=gnu11 -I. -I../inst/include -isystem "$(Rscript -e 'cat(R.home("include"))')"
  -Wall -Wextra -pedantic -Werror -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes
  -Wcast-qual -Wvla)
sources() { printf '%s\n' "$@" | grep '[.]c$'; }
sources "$@" | xargs gcc -fsyntax-only -fopenmp "${flags[@]}"
sources "$@" | xargs gcc -fsyntax-only "${flags[@]}"
sources "$@" | xargs -P 2 -I {} clang-tidy --quiet {} -- -fno-caret-diagnostics "${flags[@]}"
