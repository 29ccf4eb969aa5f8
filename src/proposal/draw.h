// Turning uniforms into draws from a mixture's components.
#ifndef ADAPTIS_DRAW_H
#define ADAPTIS_DRAW_H

#include "proposal/mixture.h"

// The factor sqrt(df / chi^2) that turns a normal draw into a Student-t one, by inversion.
// qchisq() takes longer than many targets do, so its values are interpolated.
enum { CHI_NODES = 137 };

// log(chi^2 / df) and its first two derivatives, on a grid of normal scores, filled on demand.
typedef struct {
  double df;
  double node[CHI_NODES][3];
} chi_table;

// The factor at the quantile u of chi^2, to a relative error below 1e-10.
double chi_stretch(chi_table *table, double u);

// Quantile tables for the degrees of freedom met so far. Worth keeping between batches.
enum { CHI_CACHE_SIZE = 8 };
typedef struct {
  size_t used;
  chi_table table[CHI_CACHE_SIZE];
} chi_cache;

chi_cache *chi_cache_new(void);
chi_table *chi_table_for(chi_cache *cache, double df);

// One per coordinate, and one more if any component is a Student-t.
size_t uniforms_per_draw(const mixture *m);

// Overwrites the uniforms `u` with the draw from component k that they stand for.
void draw_one(const mixture *m, size_t k, double *u, chi_cache *cache);

// The same, given normal quantiles in place of the coordinates' uniforms.
void draw_from_normals(const mixture *m, size_t k, double *u, chi_cache *cache);

// The plain family's way to place a draw.
void locate_and_scale(const mixture *m, size_t k, double stretch, double *z);

// Completes what draw_one() left to be done in bulk, for families that work so.
void finish_draws(const mixture *m, const int *component, points out);

// Draws row i of `out` from component[i], with uniforms from R's generator taken row by row.
void draw_at_random(const mixture *m, const int *component, points out, chi_cache *cache);

#endif
