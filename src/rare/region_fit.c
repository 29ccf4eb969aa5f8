// An error e in a mean multiplies the weights' second moment by exp(|e|^2), and |e|^2 grows with
// the number of inputs. So each moment is shrunk towards its default, according to its noise.
#include "rare/regions.h"

#include <math.h>

#include "core/weights.h"
#include "fit/sample.h"

typedef struct {
  points x; // centred
  double *weight, *mean;
  double ess, trace;
  double heaviest; // the weight of one independent draw
} cloud;

static cloud cloud_of(weighted_points all, const size_t *row, size_t n, double worth,
                      double least_ess) {
  const size_t dim = all.x.dim;
  cloud c = {gather_rows(all.x, row, n), ALLOC(double, n), ALLOC(double, dim), 0, 0, 0};
  double *log_weight = ALLOC(double, n);
  for (size_t i = 0; i < n; i++)
    log_weight[i] = all.log_weight[row[i]];
  temper_to_ess(log_weight, n, least_ess, c.weight);
  c.ess = fmax(worth * effective_size(c.weight, n), LEAST_VARIANCE_ESS);
  c.heaviest = largest_of(c.weight, n) / worth;
  for (size_t j = 0; j < dim; j++) {
    double *column = points_column(c.x, j);
    c.mean[j] = inner(column, c.weight, n);
    for (size_t i = 0; i < n; i++)
      column[i] -= c.mean[j];
    c.trace += simd_best()->dot(column, column, c.weight, n);
  }
  // Bessel's correction, for the effective sample size.
  for (size_t i = 0; i < n; i++)
    c.weight[i] *= c.ess / (c.ess - 1);
  c.trace *= c.ess / (c.ess - 1);
  return c;
}

// James and Stein's factor, for a squared change of which `noise` is expected by chance.
static double signal_share(double change, double noise) {
  return change > noise ? 1 - noise / change : 0;
}

// The shift from the anchor has four parts, each judged against its own noise: along the anchor, in
// single inputs that stand out, common to all the other inputs, and the remainder.
static void fit_mean(region *r, const double *estimate, double noise, size_t dim) {
  double *shift = new_copy(estimate, dim), *outward = new_copy(r->anchor, dim);
  add_multiple(shift, -1, r->anchor, dim);
  make_unit(outward, dim);
  const double along = inner(shift, outward, dim);
  add_multiple(shift, -along, outward, dim);
  copy(r->mean, r->anchor, dim);
  add_multiple(r->mean, along, outward, dim);

  const double outlier = sqrt(noise * (2 * log((double)dim) + SHIFT_ERRORS * SHIFT_ERRORS));
  double count = 0, sum = 0, squares = 0;
  for (size_t j = 0; j < dim; j++) {
    if (fabs(shift[j]) <= outlier) {
      count++;
      sum += shift[j];
      squares += shift[j] * shift[j];
    }
  }
  const double common =
      count > 0 ? sum / count * signal_share(sum * sum / count, SHIFT_ERRORS * SHIFT_ERRORS * noise)
                : 0;
  const double remainder = signal_share(squares - common * (2 * sum - common * count),
                                        noise * (count + SHIFT_ERRORS * sqrt(2 * count)));
  for (size_t j = 0; j < dim; j++)
    r->mean[j] += fabs(shift[j]) > outlier ? shift[j] : common + remainder * (shift[j] - common);
}

void region_move(region *r, const double *estimate, double noise, size_t dim) {
  fit_mean(r, estimate, noise, dim);
  r->rank = r->faces = 0;
  r->rest = 1;
}

// out <- covariance direction
static void apply_covariance(const cloud *c, const double *direction, double *along, double *out) {
  project(c->x, direction, along);
  for (size_t j = 0; j < c->x.dim; j++)
    out[j] = simd_best()->dot(points_column(c->x, j), along, c->weight, c->x.n);
}

// Makes column k a unit vector at right angles to those before, and returns the sine of the angle
// that it made with them.
static double remove_earlier(points basis, size_t k) {
  double *v = points_column(basis, k);
  make_unit(v, basis.n);
  for (size_t pass = 0; pass < 2 * k; pass++) {
    const double *earlier = points_column(basis, pass % k);
    add_multiple(v, -inner(v, earlier, basis.n), earlier, basis.n);
  }
  return make_unit(v, basis.n);
}

// The same, at random if it lay among them.
static void extend_basis(points basis, size_t k) {
  static const double LEAST_SINE = 1e-4; // less would leave rounding errors in the angle
  while (!(remove_earlier(basis, k) > LEAST_SINE))
    random_normals(points_column(basis, k), basis.n);
}

typedef struct {
  points krylov;            // a space at right angles to the region's axes
  double *vectors, *values; // of the covariance within it, ascending
} spectrum;

// Lanczos's method finds the extreme eigenvalues without forming the covariance.
static spectrum find_spectrum(const cloud *c, const region *r) {
  const size_t dim = c->x.dim, first = r->rank;
  const size_t steps =
      min_size(dim - first, c->ess > (double)dim ? KRYLOV_WORK / dim : FEW_KRYLOV_STEPS);
  const points basis = points_new(dim, first + steps);
  copy(basis.x, r->axes, first * dim);
  spectrum s = {points_of(basis.x + first * dim, dim, steps), new_filled(steps * steps, 0),
                ALLOC(double, steps)};
  double *along = ALLOC(double, c->x.n), *image = new_filled(dim, 0);
  for (size_t k = 0; k < steps; k++) {
    copy(points_column(s.krylov, k), image, dim);
    extend_basis(basis, first + k);
    apply_covariance(c, points_column(s.krylov, k), along, image);
    for (size_t earlier = 0; earlier <= k; earlier++)
      s.vectors[k + earlier * steps] = inner(points_column(s.krylov, earlier), image, dim);
  }
  if (steps > 0 && !symmetric_eigen(s.vectors, steps, s.values))
    s.krylov.dim = 0;
  return s;
}

// A variance shared by `count` directions, as the sd to draw with.
static double sd_for(double variance, double ess, double count, double lean) {
  const double power = ess * count / (ess * count + PRIOR_DRAWS);
  const double sd =
      pow(fmax(variance, LEAST_VARIANCE), power / 2) / sqrt(1 + (3 - 8 / M_PI) * lean * lean);
  return sd < 1 ? fmin(sd * (1 + (1 - fabs(lean)) * TAIL_ALLOWANCE / sqrt(count)), 1) : sd;
}

static double moment_along(const cloud *c, const double *axis, int order) {
  double *along = ALLOC(double, c->x.n), *term = new_copy(c->weight, c->x.n);
  project(c->x, axis, along);
  for (; order > 2; order--)
    for (size_t i = 0; i < c->x.n; i++)
      term[i] *= along[i];
  return simd_best()->dot(along, along, term, c->x.n);
}

static double lean_for(const cloud *c, const double *axis, double variance) {
  enum { SKEWNESS_NOISE = 6 }; // its variance for normal draws, times their number
  const double skewness = moment_along(c, axis, 3) / pow(fmax(variance, LEAST_VARIANCE), 1.5);
  const double lean = LEAN_PER_SKEWNESS * skewness *
                      signal_share(skewness * skewness, SIGNIFICANCE * SKEWNESS_NOISE / c->ess);
  return fmax(fmin(lean, MOST_LEAN), -MOST_LEAN);
}

// Keeps the directions whose variance is beyond the Marchenko-Pastur edges of noise.
static void find_axes(region *r, const cloud *c) {
  const size_t dim = c->x.dim;
  r->rank = r->faces;
  if (r->rank == 0) {
    copy(r->axes, r->mean, dim);
    extend_basis(points_of(r->axes, dim, 1), r->rank++);
  }
  const spectrum s = find_spectrum(c, r);
  const double spread = sqrt((double)dim / c->ess);
  const double upper = EDGE_MARGIN * pow(1 + spread, 2) + (double)dim * c->heaviest;
  const double lower = pow(fmax(1 - spread, 0), 2) / EDGE_MARGIN;
  double left = c->trace;
  for (size_t a = 0; a < r->rank; a++)
    left -= moment_along(c, r->axes + a * dim, 2);
  for (size_t low = 0, high = s.krylov.dim; low < high && r->rank < MOST_AXES; r->rank++) {
    const double bulk = left / (double)(dim - r->rank);
    const bool narrow = lower > 0 && s.values[low] < lower * fmin(bulk, 1);
    if (!narrow && !(s.values[high - 1] > upper * bulk))
      break;
    const size_t k = narrow ? low++ : --high;
    project(s.krylov, s.vectors + k * s.krylov.dim, r->axes + r->rank * dim);
    left -= s.values[k];
  }
}

static void fit_spreads(region *r, const cloud *c, double df) {
  double left = c->trace;
  for (size_t a = 0; a < r->rank; a++) {
    const double variance = moment_along(c, r->axes + a * c->x.dim, 2);
    r->lean[a] = variance < 1 && !isfinite(df) ? lean_for(c, r->axes + a * c->x.dim, variance) : 0;
    r->sd[a] = sd_for(variance, c->ess, 1, r->lean[a]);
    left -= variance;
  }
  const double count = (double)(c->x.dim - r->rank), excess = count > 0 ? left / count - 1 : 0;
  const double noise = 2 * SIGNIFICANCE * pow(1 + excess, 2);
  const double kept = signal_share(excess * excess * c->ess * count, noise);
  r->rest = sd_for(1 + kept * excess, c->ess, fmax(count, 1), 0);
}

// The axis along which the region is bimodal, or NULL. Kurtosis less squared skewness is 1 for two
// points and 3 for a normal.
static const double *axis_to_split(const region *r, const cloud *c) {
  const size_t widest = which_max(r->sd, r->rank);
  const double *axis = r->axes + widest * c->x.dim;
  if (!(r->sd[widest] > SPLIT_RATIO * fmax(r->rest, 1)))
    return NULL;
  const double variance = moment_along(c, axis, 2), third = moment_along(c, axis, 3);
  const double shape =
      (moment_along(c, axis, 4) - third * third / variance) / (variance * variance);
  return shape < SPLIT_SHAPE ? axis : NULL;
}

// NOLINTNEXTLINE(misc-no-recursion): it goes no deeper than SPLIT_DEPTH
static void fit_region(region_mixture *m, region *r, weighted_points elite, const size_t *row,
                       size_t n, double worth, int depth) {
  if (n < LEAST_FIT_POINTS)
    return;
  const double flat_ess = FLAT_ESS_SHARE * (double)n;
  const double tempered_ess = fmin((double)n / TEMPERED_PART, TEMPERED_ESS + (double)m->dim);
  const cloud c =
      cloud_of(elite, row, n, worth, fmin(fmax(tempered_ess, LEAST_TEMPERED_ESS), flat_ess));
  if (!isfinite(c.trace))
    return;
  fit_mean(r, c.mean, c.trace / (double)m->dim / c.ess, m->dim);
  // Which directions matter shows without the weights, which would only add noise.
  const cloud flat = cloud_of(elite, row, n, worth, flat_ess);
  find_axes(r, &flat);
  fit_spreads(r, &c, m->df);
  const double *axis = axis_to_split(r, &c);
  if (!axis || depth == SPLIT_DEPTH || m->size == MOST_REGIONS)
    return;
  double *along = ALLOC(double, n), low_mass = 0;
  size_t *sides = ALLOC(size_t, n), low = 0, high = n;
  project(c.x, axis, along);
  for (size_t i = 0; i < n; i++) {
    sides[along[i] < 0 ? low++ : --high] = row[i];
    low_mass += along[i] < 0 ? c.weight[i] : 0;
  }
  if (low < LEAST_FIT_POINTS || n - low < LEAST_FIT_POINTS)
    return;
  low_mass /= sum_of(c.weight, n);
  region *other = regions_add(m, r->anchor, r->weight * fmax(1 - low_mass, 0));
  r->weight *= low_mass;
  fit_region(m, r, elite, sides, low, worth, depth + 1);
  fit_region(m, other, elite, sides + low, n - low, worth, depth + 1);
}

// Beyond a face at distance b, a normal's tail has a mean excess and an sd of about 1 / (b + 1).
void region_align(region *r, points faces, double df) {
  const size_t dim = faces.n;
  const points axes = points_new(dim, MOST_AXES);
  size_t count = 0;
  for (size_t k = 0; k < faces.dim && count < MOST_AXES; k++) {
    copy(points_column(axes, count), points_column(faces, k), dim);
    count += remove_earlier(axes, count) > DISTINCT_FACE;
  }
  if (count < 2 || isfinite(df))
    return;
  r->rank = r->faces = count;
  copy(r->axes, axes.x, count * dim);
  for (size_t a = 0; a < count; a++) {
    r->sd[a] = 1 / (fmax(inner(r->anchor, points_column(axes, a), dim), 0) + 1);
    r->lean[a] = r->sd[a] < FACE_SD ? MOST_LEAN : 0;
    add_multiple(r->mean, -region_mode(r, a), points_column(axes, a), dim);
  }
}

void regions_settle(region_mixture *m) {
  for (size_t k = 0; k < m->size; k++)
    copy(m->regions[k].anchor, m->regions[k].mean, m->dim);
}

void regions_fit(region_mixture *m, weighted_points elite, double worth) {
  const size_t n = elite.x.n, size = m->size;
  if (n == 0)
    return;
  const void *mark = scratch_open();
  int *owner = ALLOC(int, n);
  size_t *row = ALLOC(size_t, n);
  double *weight = ALLOC(double, n);
  regions_log_density(m, elite.x, weight, owner);
  normalise(elite.log_weight, n, weight);
  const double ess = worth * effective_size(weight, n), prior = PRIOR_DRAWS * (double)size;
  for (size_t k = 0; k < size; k++) {
    size_t count = 0;
    double mass = 0;
    for (size_t i = 0; i < n; i++) {
      if ((size_t)owner[i] == k) {
        row[count++] = i;
        mass += weight[i];
      }
    }
    region *r = &m->regions[k];
    r->weight = (ess * mass + prior * r->weight) / (ess + prior);
    fit_region(m, r, elite, row, count, worth, 0);
  }
  if (m->size >= MANY_REGIONS) {
    for (size_t i = 0; i < n; i++)
      row[i] = i;
    fit_region(m, &m->overall, elite, row, n, worth, SPLIT_DEPTH);
    m->overall.weight = OVERALL_SHARE;
  }
  scratch_close(mark);
}
