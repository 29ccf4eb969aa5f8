#!/usr/bin/env bash
# The tests of the model readers, with the current releases of R and of the models' packages from
# conda-forge. Needs micromamba:
#
#   bash tools/current.sh [pattern]    a pattern, if given, picks other test files
#
# The environment is made once, in ADAPTIS_CURRENT. Delete it to get newer releases. The compiled
# models are kept inside it, unless ADAPTIS_TEST_MODELS names another folder.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
prefix=$(realpath -m "${ADAPTIS_CURRENT:-/var/tmp/adaptis-current}")
readers='^target-(check|glm|regression|multilevel|stan|tmb|default-prior)'
readers+='|^fit-(draws|multilevel|regression|same-data)'
packages=(
  compilers make r-base r-bayesplot r-bh r-bridgesampling r-brms r-callr r-cli r-coda r-future
  r-generics r-glmmtmb r-lme4 r-loo r-mass r-mgcv r-nlme r-posterior r-rcppeigen r-rstan r-rstanarm
  r-survival r-testthat r-tmb r-withr tbb-devel
)

fail() { echo "$1" >&2 && exit 1; }
[ $# -le 1 ] || fail "Usage: bash tools/current.sh [pattern]"
command -v micromamba >/dev/null || fail "Install micromamba first."

if [ ! -x "$prefix/bin/Rscript" ]; then
  [ -d "$prefix/conda-meta" ] || [ -z "$(ls -A "$prefix" 2>/dev/null)" ] ||
    fail "$prefix holds something else."
  micromamba create -y -p "$prefix" --override-channels -c conda-forge "${packages[@]}"
fi

# The sources as they stand, without what git ignores, such as objects from another compiler.
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
git -C "$checkout" ls-files -z --cached --others --exclude-standard |
  tar -C "$checkout" --null --ignore-failed-read -T - -cf - | tar -C "$copy" -xf -

# The libraries of another R must stay out of sight.
unset R_LIBS R_LIBS_SITE
export R_LIBS_USER=$prefix/lib/R/library
# Otherwise RcppParallel looks for TBB where conda-forge built it, and no Stan model compiles.
export TBB_INC=$prefix/include TBB_LIB=$prefix/lib
export ADAPTIS_TEST_MODELS=${ADAPTIS_TEST_MODELS:-$prefix/adaptis-models}

# install_checkout() gets what conda-forge lacks from the configured repository.
cat >"$copy/tools/current.R" <<'END'
arguments <- commandArgs(trailingOnly = TRUE)
source(file.path(arguments[1], "tools", "setup.R"))
read <- c("base", "lme4", "glmmTMB", "TMB", "rstan", "rstanarm", "brms")
print(vapply(read, utils::packageDescription, "", fields = "Version"), quote = FALSE)
install_checkout(arguments[1])
# glmmTMB warns as it loads if conda-forge built it with an earlier TMB, which would fail a test.
invisible(suppressWarnings(loadNamespace("glmmTMB")))
quit(status = min(run_tests(arguments[1], arguments[2]), 1))
END
micromamba run -p "$prefix" Rscript "$copy/tools/current.R" "$copy" "${1:-$readers}"
