#include "fit/defensive.h"

#include <math.h>

#include "core/linalg.h"
#include "core/weights.h"
#include "fit/tuning.h"

// The sums are taken in the coordinates of the heaviest component, to keep them accurate.
mixture summarise(const mixture *fitted) {
  mixture overall = mixture_new(1, fitted->dim, SHAPE_FULL);
  const void *mark = scratch_open();
  const size_t dim = fitted->dim, heaviest = which_max(fitted->weight, fitted->size);
  const double *origin = mixture_location(fitted, heaviest),
               *origin_scale = mixture_scale(fitted, heaviest);
  double *mean = new_filled(dim, 0), *spread = new_filled(dim * dim, 0), *z = ALLOC(double, dim);
  for (size_t k = 0; k < fitted->size; k++) {
    // The columns of the scale, then the offset of the location.
    for (size_t column = 0; column <= dim; column++) {
      for (size_t j = 0; j < dim; j++)
        z[j] = column < dim ? mixture_scale(fitted, k)[j + column * dim]
                            : mixture_location(fitted, k)[j] - origin[j];
      solve_lower(origin_scale, z, dim);
      add_outer(spread, fitted->weight[k], z, dim);
    }
    for (size_t j = 0; j < dim; j++)
      mean[j] += fitted->weight[k] * z[j];
  }
  add_outer(spread, -1, mean, dim);

  mixture_copy_component(&overall, overall.size++, fitted, heaviest);
  mixture_make_plain(&overall);
  if (cholesky(spread, dim)) {
    add_product(overall.location, origin_scale, mean, dim);
    multiply_right(overall.scale, spread, dim);
  }
  mixture_set_total(&overall, 1);
  scratch_close(mark);
  return overall;
}

// In more dimensions, less widening moves the draws equally far beyond the fitted mixture's.
static mixture widen_each(const mixture *fitted) {
  const proposal_family *family = family_of(fitted);
  mixture wide = mixture_clone(fitted, fitted->size);
  for (size_t k = 0; family->extend && k < fitted->size; k++) {
    wide.df[k] = family->least_df;
    mixture_widen(&wide, k, 1 + WIDENED_REACH / sqrt(4 + (double)fitted->dim));
    wide.form[k] = family->extend(wide.form[k]);
  }
  return wide;
}

static void append_share(mixture *to, mixture part, double share) {
  if (share == 0)
    return;
  mixture_append(to, &part);
  mixture added = mixture_slice(to, to->size - part.size, part.size);
  mixture_set_total(&added, share);
}

mixture add_defensive(const mixture *fitted, const mixture *anchors, double share) {
  const double widened_share = family_of(fitted)->extend ? share * WIDENED_SHARE : 0;
  const double anchor_share = anchors->size > 0 ? (share - widened_share) / 2 : 0;
  mixture overall = summarise(fitted);
  overall.df[0] = fmin(overall.df[0], HEAVY_DF);
  mixture_widen(&overall, 0, WIDENING);
  mixture proposal = mixture_new(2 * fitted->size + 1 + anchors->size, fitted->dim, SHAPE_FULL);
  append_share(&proposal, *fitted, 1 - share);
  append_share(&proposal, overall, share - widened_share - anchor_share);
  append_share(&proposal, widen_each(fitted), widened_share);
  append_share(&proposal, *anchors, anchor_share);
  return proposal;
}
