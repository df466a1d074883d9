// One iteration's Metropolis-Hastings moves of a gene. Each redraws some standardised variables
// independently of their present values, and the map carries the rest along.
#pragma once

// `odds` is the proposal's stretch over the present one. A NaN proposal is rejected. A state
// without a density, which only a start or an adaptation can make, is left at once.
INLINE Mask accept(Bits bits, Real density, Real proposed, Real odds) {
  return (uniform(bits) < odds * exponential(proposed - density)) | !(density > -3e38f);
}

INLINE void replace(float* value, float* stretch, Mask accepted, Real new_value, Real new_stretch) {
  store(value, select(accepted, new_value, load(value)));
  store(stretch, select(accepted, new_stretch, load(stretch)));
}

// Update each cell on its own, add it to the running sums, and return the cells' density.
template <int P>
OUTLINE Real move_noise(const Gene<P>& gene, Real gamma, const Vector<P>& beta) {
  const Stream<Bits> stream = gene.stream();
  const bool keeping = gene.job.phase == PHASE_KEEP;
  float* cell_sums = gene.own(gene.job.cell_sums, gene.job.samples);
  Real density = splat(0), likelihood = splat(0), moves = splat(0);
  Block<Bits> random = {};
  for (int row = 0, sample = 0; row < gene.job.rows; ++row) {
    Real predictor = predict(gene, row, beta);
    for (const int end = gene.job.row_ends[row]; sample < end; ++sample) {
      if (sample % 2 == 0) random = stream.block(FOR_NOISE, sample / 2);
      float *value = gene.noise_at(sample, LATENT_VALUE), *stretch = gene.noise_at(sample, LATENT_STRETCH);
      Cell cell(gene, sample, gamma, predictor);
      Proposal proposal(random.word[0]);
      CellValue now(cell, load(value)), next(cell, proposal.value);
      Mask accepted = accept(random.word[1], now.log_density, next.log_density, proposal.stretch / load(stretch));
      replace(value, stretch, accepted, proposal.value, proposal.stretch);
      density += select(accepted, next.log_density, now.log_density);
      likelihood += select(accepted, next.log_likelihood, now.log_likelihood);
      moves += indicator(accepted);
      // DIC needs the mean log rate; warm-up needs the mean rate, for the next reference.
      add_to(cell_sums + sample * GROUP, keeping ? select(accepted, next.shift.x, now.shift.x)
                                                 : select(accepted, next.shift.minus_one(), now.shift.minus_one()));
      random.word[0] = random.word[2];
      random.word[1] = random.word[3];
    }
  }
  gene.add(SUM_LIKELIHOOD, likelihood);
  gene.add(SUM_ACCEPTED_NOISE, moves);
  return density;
}

template <int P>
INLINE Mask move_coefficients(const Gene<P>& gene, int move, const Approximation<P>& normal, Vector<P>& latent,
                              Real& density) {
  const Stream<Bits> stream = gene.stream();
  const int first_block = move * MAX_COEFFICIENTS;
  Vector<P> value, stretch;
  Real odds = splat(1);
  Block<Bits> random = {};
  EACH_COEFFICIENT(j) {
    if (j % 4 == 0) random = stream.block(FOR_COEFFICIENTS, first_block + j / 4);
    Proposal proposal(random.word[j % 4]);
    value[j] = proposal.value;
    stretch[j] = proposal.stretch;
    odds *= proposal.stretch / load(gene.latent_at(SCALES + j, LATENT_STRETCH));
  }
  if (gene.size() % 4 == 0) random = stream.block(FOR_COEFFICIENTS, first_block + gene.size() / 4);
  Real proposed = log_density_given(gene, normal, value);
  Mask accepted = accept(random.word[3], density, proposed, odds);
  density = select(accepted, proposed, density);
  EACH_COEFFICIENT(j) {
    replace(gene.latent_at(SCALES + j, LATENT_VALUE), gene.latent_at(SCALES + j, LATENT_STRETCH), accepted, value[j], stretch[j]);
    latent[j] = select(accepted, value[j], latent[j]);
  }
  return accepted;
}

// `which` has a bit for each scale to redraw.
template <int P>
INLINE Mask move_scales(const Gene<P>& gene, int move, int which, const Pattern& pattern, const Vector<P>& latent,
                        Real& density) {
  const Block<Bits> random = gene.stream().block(FOR_SCALES, move);
  Real value[SCALES], stretch[SCALES], odds = splat(1);
  UNROLL for (int k = 0; k < SCALES; ++k) {
    value[k] = load(gene.latent_at(k, LATENT_VALUE));
    stretch[k] = load(gene.latent_at(k, LATENT_STRETCH));
    if (!(which >> k & 1)) continue;
    Proposal proposal(random.word[k]);
    odds *= proposal.stretch / stretch[k];
    value[k] = proposal.value;
    stretch[k] = proposal.stretch;
  }
  const Scales scales = place_scales(gene, value);
  Approximation<P> normal;
  approximate(gene, scales, pattern, normal);
  Real proposed = scales.log_density + log_density_given(gene, normal, latent);
  Mask accepted = accept(random.word[3], density, proposed, odds);
  density = select(accepted, proposed, density);
  UNROLL for (int k = 0; k < SCALES; ++k) {
    replace(gene.latent_at(k, LATENT_VALUE), gene.latent_at(k, LATENT_STRETCH), accepted, value[k], stretch[k]);
  }
  return accepted;
}

template <int P>
INLINE void sweep(const Gene<P>& gene) {
  const Job& job = gene.job;
  Pattern pattern = pattern_number(0);
  if (job.spikes) {
    const int moved = job.chain_states[gene.chain].moved;
    pattern = {load(pattern_at(gene, moved, ALPHA)), load(pattern_at(gene, moved, DELTA))};
  }
  Real scale_latent[SCALES];
  Vector<P> latent;
  Approximation<P> normal;
  Coefficients<P> placed;
  load_latent(gene, scale_latent, latent);
  const Scales scales = place_scales(gene, scale_latent);
  approximate(gene, scales, pattern, normal);
  place_coefficients(gene, normal, latent, placed);
  tally(gene, placed.beta, normal.gamma);
  Real density = placed.log_density + move_noise(gene, normal.gamma, placed.beta);

  Real accepted = splat(0);
  for (int move = 0; move < job.coefficient_moves; ++move) {
    accepted += indicator(move_coefficients(gene, move, normal, latent, density));
  }
  gene.add(SUM_ACCEPTED_COEFFICIENTS, accepted);

  density += scales.log_density;
  accepted = splat(0);
  for (int move = 0, plan = job.scale_moves; plan; ++move, plan >>= SCALES) {
    accepted += indicator(move_scales(gene, move, plan, pattern, latent, density));
  }
  gene.add(SUM_ACCEPTED_SCALES, accepted);
  score(gene, false);
}
