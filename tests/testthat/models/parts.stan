// Independent parts with known integrals. The data switch each on, so one compilation serves all.
data {
  int<lower=0> N;
  int<lower=0> y[N];
  real shape;
  real least;
  int<lower=0> simplexes;
  int<lower=0> cuts;
  int<lower=0> covariances;
  int<lower=0, upper=1> tilde;
  real most;
  real fails;
  int index;
}
parameters {
  real<lower=least> rate;
  simplex[3] w[simplexes];
  ordered[cuts] cut;
  cov_matrix[2] Sigma[covariances];
}
transformed parameters {
  real wait = 1 / rate;
}
model {
  if (rate > most) reject("too large");
  if (tilde) {
    rate ~ gamma(shape, 1);
    y ~ poisson(rate);
  } else {
    target += gamma_lpdf(rate | shape, 1) + poisson_lpmf(y | rate);
  }
  for (s in 1:simplexes) target += dirichlet_lpdf(w[s] | [s, 2, 5]');
  target += normal_lpdf(cut | 0, 1);
  for (k in 1:covariances) target += wishart_lpdf(Sigma[k] | 8, [[1, 0.5], [0.5, 2]]);
  target += 0 * y[index];
}
generated quantities {
  int y_new[2];
  if (rate > fails) reject("no prediction");
  for (i in 1:2) y_new[i] = poisson_rng(fmin(rate, 1e6));
}
