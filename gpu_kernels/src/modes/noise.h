// Moves of all of a gene's noise at once, and of its covariates' effects, with its means'
// differences held still.
#pragma once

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
    const Real product = covariate ? noise_dot(gene, WORK_NEW_NOISE, precision_row(job, n))
                                   : splat(column(job, job.direction_count + k)[n]);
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
  const Crossing proposal(random.word[0], now);
  const Real step = sd * (proposal.value - now), next = effect + step;
  Real gain = step * (slope - 0.5f * curve * step);
  if (covariate)
    gain += 0.5f * (df + 1) * logarithm((core + effect * effect) / (core + next * next));
  for (int n = 0; n < job.samples; ++n) {
    gene.sums.fetch_some();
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
  Real squares = gene.guided(GUIDE_SQUARES) + move_cells(gene, inverse_variance);
  for (int k = 0; k < job.covariates; ++k) move_along(gene, k, inverse_variance, squares);
  // Single cells creep along shared noise, unless their counts hold them. Its axes take turns, and
  // then rest as long.
  if (const int shared = job.direction_count - job.covariates; shared && gene.weak()) {
    const int turn = (job.chain_states[gene.chain].iteration + gene.round) % (2 * shared);
    if (turn < shared) move_along(gene, job.covariates + turn, inverse_variance, squares);
  }
  return squares;
}
