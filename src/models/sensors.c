// Locating a source from the signal strength at fixed sensors.
#include "core/rmath.h"
#include "models/models.h"

// Each sensor's readings enter only through their count, mean and sum of squared deviations.
typedef struct {
  size_t sensors;
  const double *east, *north, *mean, *squares;
  double readings, log_constant;
} network;

static network *network_from(options data, size_t sensors) {
  network *net = ALLOC(network, 0);
  const double *position = option_numbers(data, "position", 2 * sensors);
  *net = (network){sensors,
                   position,
                   position + sensors,
                   option_numbers(data, "mean", sensors),
                   option_numbers(data, "squares", sensors),
                   option_number(data, "readings"),
                   option_number(data, "log_constant")};
  return net;
}

static double log_range(const network *net, size_t s, const double *point) {
  const double east = point[0] - net->east[s], north = point[1] - net->north[s];
  return log(east * east + north * north) / 2;
}

static double squared_error(const network *net, size_t s, double expected) {
  const double gap = net->mean[s] - expected;
  return net->squares[s] + net->readings * gap * gap;
}

// Martino et al. (2015), Eq. 19: position, slope and noise sd, all with prior variance 25.
static void evaluate_three(const void *context, points at, double *out, UNUSED double *work) {
  const network *net = context;
  for (size_t i = 0; i < at.n; i++) {
    double p[4] = {0}, errors = 0;
    points_get(at, i, p);
    for (size_t s = 0; s < 3; s++)
      errors += squared_error(net, s, p[2] * (log_range(net, s, p) - log(0.3)));
    const double prior = (p[0] * p[0] + p[1] * p[1] + p[2] * p[2] + p[3] * p[3]) / 50;
    out[i] = zero_if_undefined(net->log_constant - 3 * net->readings * log(p[3]) -
                               errors / (2 * p[3] * p[3]) - prior);
  }
}

compiled model_sensors_three(options data, size_t dim) {
  option_require(dim == 4);
  return thread_safe(evaluate_three, network_from(data, 3), 0);
}

// Bugallo et al. (2017), Eq. 30: position and each sensor's noise sd, with uniform priors.
static void evaluate_six(const void *context, points at, double *out, UNUSED double *work) {
  const network *net = context;
  for (size_t i = 0; i < at.n; i++) {
    double p[8] = {0}, errors = 0, sds = 1;
    points_get(at, i, p);
    for (size_t s = 0; s < 6; s++) {
      errors += squared_error(net, s, 20 * log_range(net, s, p)) / (p[2 + s] * p[2 + s]);
      sds *= p[2 + s];
    }
    out[i] = zero_if_undefined(net->log_constant - net->readings * log(sds) - errors / 2);
  }
}

compiled model_sensors_six(options data, size_t dim) {
  option_require(dim == 8);
  return thread_safe(evaluate_six, network_from(data, 6), 0);
}
