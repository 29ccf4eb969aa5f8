// Reaction times by days without sleep, with a correlated intercept and slope for each subject.
data {
  int n;
  int subjects;
  vector[n] y;
  vector[n] x;
  int subject[n];
}
parameters {
  vector[2] beta;
  vector<lower=0>[2] tau;
  real<lower=0> sigma;
  real<lower=-1, upper=1> rho;
  vector[subjects] z1;
  vector[subjects] z2;
}
model {
  vector[subjects] intercept = beta[1] + tau[1] * z1;
  vector[subjects] slope = beta[2] + tau[2] * (rho * z1 + sqrt(1 - square(rho)) * z2);
  target += normal_lpdf(beta | 0, 200) + uniform_lpdf(rho | -1, 1);
  target += exponential_lpdf(tau | 1.0 / 30) + exponential_lpdf(sigma | 1.0 / 30);
  target += std_normal_lpdf(z1) + std_normal_lpdf(z2);
  target += normal_lpdf(y | intercept[subject] + slope[subject] .* x, sigma);
}
