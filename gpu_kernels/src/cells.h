// From standardised variables to each cell's log rate, and the exact Poisson likelihood.
//
// A log rate is held as its distance t from a reference rate near the posterior mean. The log
// likelihood is then pull * t - rate * (exp(t) - 1 - t) plus a constant, with pull = y - rate.
// Unlike y * z - exp(z), that does not cancel in single precision, whatever the count.
#pragma once

// The normal approximation of one cell, given its gene's coefficients and gamma.
struct Cell {
  Real gamma, rate, pull;
  Real share, root_share;  // 1 / (1 + gamma^2 * rate): how much the prior counts
  Real mean_shift, mean_eps;

  template <int P>
  METHOD Cell(const Gene<P>& gene, int sample, Real gamma, Real predictor)
      : gamma(gamma), rate(gene.cell(sample, CELL_RATE)), pull(gene.cell(sample, CELL_PULL)) {
    Real expected = predictor + gene.baseline(sample);
    share = 1.0f / (1.0f + gamma * gamma * rate);
    root_share = square_root(share);
    mean_shift = share * (expected + gamma * gamma * pull);
    mean_eps = gamma * share * (pull - rate * expected);
  }
};

struct CellValue {
  Real eps;  // in units of gamma
  Exponential shift;
  Real log_likelihood, log_density;

  METHOD CellValue(const Cell& cell, Real latent)
      : eps(cell.mean_eps + cell.root_share * latent), shift(cell.mean_shift + cell.gamma * cell.root_share * latent) {
    log_likelihood = cell.pull * shift.x - cell.rate * shift.excess();
    log_density = log_likelihood - 0.5f * eps * eps;
  }
};

template <int P>
OUTLINE Real cells_log_density(const Gene<P>& gene, Real gamma, const Vector<P>& beta) {
  Real sum = splat(0);
  for (int row = 0, sample = 0; row < gene.job.rows; ++row) {
    Real predictor = predict(gene, row, beta);
    for (const int end = gene.job.row_ends[row]; sample < end; ++sample) {
      Cell cell(gene, sample, gamma, predictor);
      CellValue value(cell, load(gene.noise_at(sample, LATENT_VALUE)));
      sum += value.log_density;
    }
  }
  return sum;
}

// The gene's density, but for the scales' own terms.
template <int P>
INLINE Real log_density_given(const Gene<P>& gene, const Approximation<P>& normal, const Vector<P>& latent) {
  Coefficients<P> placed;
  place_coefficients(gene, normal, latent, placed);
  return placed.log_density + cells_log_density(gene, normal.gamma, placed.beta);
}
