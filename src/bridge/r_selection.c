#include "bridge/r_selection.h"

static const char *const KINDS[] = {"none", "resample", "enrich", "perm", NULL};

selection selection_from_r(SEXP rule) {
  const size_t thresholds = length_of(field(rule, "cv2"));
  require_sound(thresholds > 0, "the thresholds");
  const double *cutoffs = doubles_from_r(field(rule, "cutoffs"), 2);
  return (selection){.kind = (selection_kind)option_from_r(field(rule, "kind"), KINDS),
                     .scheme = (resampler)option_from_r(field(rule, "resampler"), RESAMPLERS),
                     .threshold = doubles_from_r(field(rule, "cv2"), thresholds),
                     .thresholds = thresholds,
                     .lower = cutoffs[0],
                     .upper = cutoffs[1]};
}

population population_from_r(SEXP rule, size_t n) {
  const size_t islands = size_from_r(field(rule, "islands")), cap = size_from_r(field(rule, "cap"));
  require_sound(islands > 0 && islands <= n, "the islands");
  return population_new(n, islands, cap > n ? cap : n);
}

int *indices_from_r(SEXP vector, size_t n) {
  int *index = integers_from_r(vector, n);
  for (size_t i = 0; i < n; i++)
    require_sound(index[i] >= 0 && (size_t)index[i] < n, "the ancestry");
  return index;
}
