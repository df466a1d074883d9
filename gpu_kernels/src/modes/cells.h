// A gene's noise, and the move of each of its cells in turn.
//
// The noise is each cell's log rate less its mean and covariates. It is N(0, gamma^2 Sigma), where
// `Job::precision` is the inverse of Sigma. Proposals replace each cell's Poisson likelihood by a
// normal one that touches it. The test is always on the exact density.
#pragma once

INLINE Real noise_dot(const Gene& gene, WorkRow row, const float* weights, int n, int end) {
  // Two sums, so that each addition need not wait for the last.
  Real even = splat(0), odd = splat(0);
  const float* noise = gene.work_at(row, 0);
  for (; n + 1 < end; n += 2) {
    even += weights[n] * load(noise + n * GROUP);
    odd += weights[n + 1] * load(noise + (n + 1) * GROUP);
  }
  if (n < end) even += weights[n] * load(noise + n * GROUP);
  return even + odd;
}

INLINE Real noise_dot(const Gene& gene, WorkRow row, const float* weights) {
  return noise_dot(gene, row, weights, 0, gene.job.samples);
}

INLINE const float* precision_row(const Job& job, int n) { return job.precision + n * job.samples; }
INLINE const float* column(const Job& job, int k) { return job.columns + k * job.samples; }

// Work out the noise and the costs of the state that the last iteration left, and keep its sums.
INLINE void find_noise(const Gene& gene) {
  const Job& job = gene.job;
  float* cell_sums = gene.own(job.cell_sums, job.samples);
  Real costs = splat(0);
  for (int j = 0, n = 0; j < job.means; ++j) {
    for (; n < job.layout[j].end; ++n) {
      const Real shift = load(gene.shift_at(n)), cost = gene.cost(n, shift);
      Real noise = gene.cell(n, CELL_BASE) - gene.state(j, STATE_MEAN) + shift;
      for (int k = 0; k < job.covariates; ++k) noise -= column(job, k)[n] * load(gene.effect_at(k));
      store(gene.work_at(WORK_NOISE, n), noise);
      store(gene.work_at(WORK_COST, n), cost);
      costs += cost;
      if (gene.round == 0)
        add_to(cell_sums + n * GROUP, job.phase == PHASE_KEEP ? shift : exponential(shift));
    }
  }
  gene.add(noise_slot(job, SUM_LIKELIHOOD), -costs);
}

constexpr int FEW_READS = 3;

// Where to propose a cell's log rate, whose prior is normal about `centre`.
struct CellPeak {
  Real shift, sd, sharpness;  // the last is 1 / sd

  METHOD CellPeak(const Gene& gene, int n, Real centre, Real prior, Real variance) {
    const Real reference = gene.cell(n, CELL_RATE), pull = gene.cell(n, CELL_PULL);
    const Real count = reference + pull;
    const Mask few = count < FEW_READS + 0.5f;
    if (!any(few)) {
      touch_at(splat(0), reference, pull, centre, prior);
      return;
    }
    // With few reads the peak moves with the prior, far from the reference. There the rate times
    // the variance is Lambert's W of exp(size), which is near the smaller of these two.
    const Real free = centre + variance * count, unit = rough_logarithm(variance * reference);
    const Real held = rough_logarithm(at_least(0.8f * (free + unit), 0.6f)) - unit;
    const Real touch = only(few, smaller(free, held));
    const Real rate = select(few, reference * rough_exponential(touch), reference);
    touch_at(touch, rate, pull + (reference - rate), centre, prior);
    // The lower tail is the prior's. A chain would stick there if proposals did not reach it.
    const Real lean = only(few, at_most(0.42f * rate * sd * sd * sd, 2.0f));
    shift -= lean * sd;
    sd *= 1.0f + 0.4f * lean;
    sharpness = 1.0f / sd;
  }

  // Replace the likelihood by the normal one with this curvature and slope at `touch`.
  METHOD void touch_at(Real touch, Real rate, Real slope, Real centre, Real prior) {
    sd = inverse_root(prior + rate);
    sharpness = sd * (prior + rate);
    shift = touch + sd * sd * (prior * (centre - touch) + slope);
  }
};

// Returns the noise's quadratic form.
OUTLINE Real move_cells(const Gene& gene, Real inverse_variance) {
  const Real variance = 1.0f / inverse_variance;
  Block<Bits> random = {};
  Real moves = splat(0), squares = splat(0);
  for (int n = 0; n < gene.job.samples; ++n) {
    gene.sums.fetch_some();
    if (n % 2 == 0) random = gene.random(FOR_NOISE, n / 2);
    const float* weights = precision_row(gene.job, n);
    const Real shift = load(gene.shift_at(n)), prior = weights[n] * inverse_variance;
    const Real later = noise_dot(gene, WORK_NOISE, weights, n, gene.job.samples);
    const Real earlier = noise_dot(gene, WORK_NOISE, weights, 0, n);
    const Real centre = shift - (later + earlier) * (1 / weights[n]);

    const CellPeak peak(gene, n, centre, prior, variance * (1 / weights[n]));
    const Crossing proposal(random.word[0], (shift - peak.shift) * peak.sharpness);
    const Real next = peak.shift + peak.sd * proposal.value;
    const Real cost = gene.cost(n, next), step = next - shift;
    const Real gain =
        load(gene.work_at(WORK_COST, n)) - cost - prior * step * (shift - centre + 0.5f * step);
    const Mask accepted = proposal.accepted(random.word[1], gain);
    store_where(accepted, gene.shift_at(n), next);
    store_where(accepted, gene.work_at(WORK_COST, n), cost);
    const Real noise = load(gene.work_at(WORK_NOISE, n)) + only(accepted, step);
    store(gene.work_at(WORK_NOISE, n), noise);
    squares += noise * (weights[n] * noise + 2.0f * earlier);
    moves += indicator(accepted);
    random.word[0] = random.word[2];
    random.word[1] = random.word[3];
  }
  gene.add(noise_slot(gene.job, SUM_ACCEPTED_NOISE), moves);
  return squares;
}
