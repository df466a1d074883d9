// Moves of a gene's noise and of its covariates' effects, with its means' differences held still.
//
// The noise is each cell's log rate less its mean and covariates. It is N(0, gamma^2 Sigma), where
// `Job::precision` is the inverse of Sigma. Proposals replace each cell's Poisson likelihood by the
// normal one that touches it at the reference rate. The test is always on the exact density.
#pragma once

INLINE Real noise_dot(const Gene& gene, WorkRow row, const float* weights) {
  // Two sums, so that each addition need not wait for the last.
  Real even = splat(0), odd = splat(0);
  const float* noise = gene.work_at(row, 0);
  int n = 0;
  for (; n + 1 < gene.job.samples; n += 2) {
    even += weights[n] * load(noise + n * GROUP);
    odd += weights[n + 1] * load(noise + (n + 1) * GROUP);
  }
  if (n < gene.job.samples) even += weights[n] * load(noise + n * GROUP);
  return even + odd;
}

INLINE const float* precision_row(const Job& job, int n) { return job.precision + n * job.samples; }
INLINE const float* column(const Job& job, int k) { return job.columns + k * job.samples; }

INLINE Real noise_squares(const Gene& gene) {
  Real sum = splat(0);
  for (int n = 0; n < gene.job.samples; ++n) {
    const float* weights = precision_row(gene.job, n);
    const Real own = load(gene.work_at(WORK_NOISE, n));
    Real half = 0.5f * weights[n] * own;
    for (int l = 0; l < n; ++l) half += weights[l] * load(gene.work_at(WORK_NOISE, l));
    sum += own * half;
  }
  return 2.0f * sum;
}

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

OUTLINE void move_cells(const Gene& gene, Real inverse_variance) {
  Block<Bits> random = {};
  Real moves = splat(0);
  for (int n = 0; n < gene.job.samples; ++n) {
    if (n % 2 == 0) random = gene.random(FOR_NOISE, n / 2);
    const float* weights = precision_row(gene.job, n);
    const Real shift = load(gene.shift_at(n)), prior = weights[n] * inverse_variance;
    const Real centre = shift - noise_dot(gene, WORK_NOISE, weights) * (1 / weights[n]);

    // An empty cell's likelihood flattens below its reference, so there it is touched lower down.
    const Real reference = gene.cell(n, CELL_RATE), pull = gene.cell(n, CELL_PULL);
    const Real touch = only((reference + pull < 0.5f) & (centre < 0.0f), centre);
    Real fall = at_least(1.0f + 0.25f * touch, 0.0f);
    fall *= fall;
    const Real rate = reference * (fall * fall), precision = prior + rate;
    const Real sd = inverse_root(precision), variance = sd * sd;
    const Real peak = touch + variance * (prior * (centre - touch) + (pull + (reference - rate)));

    const Logistic proposal(random.word[0], (shift - peak) * sd * precision);
    const Real next = peak + sd * proposal.value, cost = gene.cost(n, next), step = next - shift;
    const Real gain =
        load(gene.work_at(WORK_COST, n)) - cost - prior * step * (shift - centre + 0.5f * step);
    const Mask accepted = proposal.accepted(random.word[1], gain);
    store_where(accepted, gene.shift_at(n), next);
    store_where(accepted, gene.work_at(WORK_COST, n), cost);
    add_to(gene.work_at(WORK_NOISE, n), only(accepted, step));
    moves += indicator(accepted);
    random.word[0] = random.word[2];
    random.word[1] = random.word[3];
  }
  gene.add(noise_slot(gene.job, SUM_ACCEPTED_NOISE), moves);
}

INLINE void keep_new_cells(const Gene& gene, Mask accepted) {
  for (int n = 0; n < gene.job.samples; ++n) {
    store_where(accepted, gene.shift_at(n), load(gene.work_at(WORK_NEW_SHIFT, n)));
    store_where(accepted, gene.work_at(WORK_NOISE, n), load(gene.work_at(WORK_NEW_NOISE, n)));
    store_where(accepted, gene.work_at(WORK_COST, n), load(gene.work_at(WORK_NEW_COST, n)));
  }
}

// Propose a step along shared noise, which changes the log rates and the noise alike, or in a
// covariate's effect. That goes into each log rate as far as its count lets it, and comes out of
// the noise for the rest; and the gene's level moves against it, as the better measured cells ask.
// `squares` is the noise's quadratic form, and is kept up to date.
OUTLINE void move_along(const Gene& gene, int k, Real inverse_variance, Real& squares) {
  const Job& job = gene.job;
  const float* x = column(job, k);
  const bool covariate = k < job.covariates;
  // For now these hold the change of each log rate and of its noise, per unit of the step.
  const auto to_rate = [&](int n) { return gene.work_at(WORK_NEW_SHIFT, n); };
  const auto to_noise = [&](int n) { return gene.work_at(WORK_NEW_NOISE, n); };
  Real to_level = splat(0), weight = splat(0);
  for (int n = 0; covariate && n < job.samples; ++n) {
    const Real prior = precision_row(job, n)[n] * inverse_variance, rate = gene.cell(n, CELL_RATE);
    const Real free = prior / (prior + rate);
    store(to_rate(n), free);
    weight += free * rate;
    to_level -= x[n] * (free * rate);
  }
  const LevelPrior level_prior(gene);
  if (covariate) to_level = to_level / (weight + level_prior.precision);
  Real precision = splat(0), pull = splat(0);
  for (int n = 0; n < job.samples; ++n) {
    const Real own = x[n] + to_level, rise = covariate ? own * load(to_rate(n)) : own;
    store(to_rate(n), rise);
    store(to_noise(n), covariate ? rise - own : own);
    const Real rate = gene.cell(n, CELL_RATE);
    precision += rise * rise * rate;
    pull += rise * (gene.cell(n, CELL_PULL) - rate * load(gene.shift_at(n)));
  }
  Real crossed = splat(0), own_squares = splat(0);
  for (int n = 0; n < job.samples; ++n) {
    const Real product = noise_dot(gene, WORK_NEW_NOISE, precision_row(job, n));
    crossed += product * load(gene.work_at(WORK_NOISE, n));
    own_squares += product * load(to_noise(n));
  }
  const Real distance = gene.level() - level_prior.location;
  const Real slope = -inverse_variance * crossed - level_prior.precision * distance * to_level;
  const Real curve = inverse_variance * own_squares + level_prior.precision * to_level * to_level;
  precision += curve;
  pull += slope;

  const Real effect = covariate ? load(gene.effect_at(k)) : splat(0);
  const float df = job.covariate_df, scale = covariate ? job.covariate_scales[k] : 1;
  const float core = df * scale * scale;
  Real widening = splat(1);
  if (covariate) {
    // The normal that stands in for the t is the wider, the further out the counts put the effect.
    const Real shrunk = (precision * effect + pull) / (precision + 0.25f * df / core);
    const Real stand_in = df / (core + shrunk * shrunk);
    precision += stand_in;
    // Its tails are too short where it counts for much, above all if the counts contradict it.
    widening = 1.0f + 0.4f * stand_in * (1.0f + 0.5f * shrunk * shrunk * stand_in) / precision;
    pull -= stand_in * effect;
  }
  const Block<Bits> random = gene.random(FOR_DIRECTION, k);
  const Real sd = widening * inverse_root(precision), now = -pull / (precision * sd);
  const Tailed proposal(random.word[0], now);
  const Real step = sd * (proposal.value - now), next = effect + step;
  Real gain = step * (slope - 0.5f * curve * step);
  if (covariate)
    gain += 0.5f * (df + 1) * logarithm((core + effect * effect) / (core + next * next));
  for (int n = 0; n < job.samples; ++n) {
    const Real shift = load(gene.shift_at(n)) + step * load(to_rate(n)), cost = gene.cost(n, shift);
    store(gene.work_at(WORK_NEW_SHIFT, n), shift);
    store(gene.work_at(WORK_NEW_NOISE, n),
          load(gene.work_at(WORK_NOISE, n)) + step * load(to_noise(n)));
    store(gene.work_at(WORK_NEW_COST, n), cost);
    gain += load(gene.work_at(WORK_COST, n)) - cost;
  }
  const Mask accepted = proposal.accepted(random.word[1], gain);
  keep_new_cells(gene, accepted);
  squares += only(accepted, step * (2.0f * crossed + step * own_squares));
  if (!covariate) return;
  store_where(accepted, gene.effect_at(k), next);
  gene.raise_level(only(accepted, step * to_level));
}

// Returns the noise's quadratic form, with that of gamma's prior.
INLINE Real move_noise(const Gene& gene) {
  const Job& job = gene.job;
  find_noise(gene);
  const Real inverse_variance = exponential(-2.0f * load(gene.own(job.scales, 1)));
  move_cells(gene, inverse_variance);
  Real squares = gene.guided(GUIDE_SQUARES) + noise_squares(gene);
  for (int k = 0; k < job.covariates; ++k) move_along(gene, k, inverse_variance, squares);
  // Single cells creep along shared noise, unless their counts hold them. Its axes take turns, and
  // then rest as long.
  if (const int shared = job.direction_count - job.covariates; shared && gene.weak()) {
    const int turn = (job.chain_states[gene.chain].iteration + gene.round) % (2 * shared);
    if (turn < shared) move_along(gene, job.covariates + turn, inverse_variance, squares);
  }
  return squares;
}
