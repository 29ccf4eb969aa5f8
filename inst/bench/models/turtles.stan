// Survival of turtles by birth weight, with an effect for each clutch. The priors are those of the
// alternative model in Gronau, Singmann and Wagenmakers (2020).
data {
  int n;
  int clutches;
  int y[n];
  vector[n] x;
  int clutch[n];
}
transformed data {
  vector[n] side = 2 * to_vector(y) - 1;
}
parameters {
  vector[2] beta;
  real<lower=0> sigma2;
  vector[clutches] z;
}
model {
  target += normal_lpdf(beta | 0, sqrt(10)) - 2 * log1p(sigma2) + std_normal_lpdf(z);
  target += sum(log(Phi(side .* (beta[1] + beta[2] * x + sqrt(sigma2) * z[clutch]))));
}
