// The density of a gene's standardised state, and its derivatives by the hyperparameters.
//
// The derivatives only steer proposals. They are exact, taken in reverse through the whole map,
// because a small bias in each gene would add up to a large one over all of them.
#pragma once

template <typename K>
struct Derivatives {
  Vector<K> theta, log_sd;
  Real log_gamma, bend, lean;
  Real log_width;  // through the empty cells' stand-ins
};

// Through the cells, at fixed beta. Returns their density, and leaves the derivatives by beta.
template <bool WithOffsets, typename K>
INLINE Real differentiate_cells(const Gene<K>& gene, const Noise& noise, const Vector<K>& beta, Real offset_weight,
                                Vector<K>& d_beta, Derivatives<K>& d) {
  const Real gamma = noise.gamma, retreat = RETREAT * noise.width * gamma;
  Real sum = splat(0), d_gamma = splat(0), d_wide = splat(0);
  EACH_COEFFICIENT(j) d_beta[j] = splat(0);
  for (int row = 0, sample = 0; row < gene.job.rows; ++row) {
    Real predictor = predict(gene, row, beta), d_predictor = splat(0);
    for (const int end = gene.job.row_ends[row]; sample < end; ++sample) {
      const Cell<K> cell(gene, sample, noise, predictor);
      CellValue value(cell, load(gene.noise_at(sample)));
      sum += value.log_density;
      const Real share = cell.site.prior_share, data_share = 1.0f - share, both = value.eps + cell.mean_eps;
      Real d_shift = cell.pull - cell.rate * value.growth.minus_one();
      Real d_cell = share * d_shift + gamma * cell.site.weight * value.eps;
      d_gamma += gamma * share * d_shift * both + value.eps * (data_share * both - cell.mean_eps) - data_share;
      Real eps_by_site = data_share * (value.eps - cell.mean_eps) - retreat * cell.site.weight - 2.0f * share * cell.mean_eps;
      if (K::any_empty) d_wide += gene.cell(sample, CELL_EMPTY) * ((gamma * d_shift - value.eps) * eps_by_site + data_share);
      d_predictor += d_cell;
      if (WithOffsets) gene.add(offset_slot(gene.job, sample), select(offset_weight > 0.0f, offset_weight * d_cell, splat(0)));
    }
    EACH_COEFFICIENT(j) d_beta[j] += gene.design(row)[j] * d_predictor;
  }
  d.log_gamma = d_gamma;
  d.log_width = d_wide;
  return sum;
}

// Through the normal approximation, which moves w and has a Jacobian. `d_w` is overwritten.
template <bool WithOffsets, typename K>
INLINE void differentiate_approximation(const Gene<K>& gene, const Approximation<K>& normal, const Vector<K>& latent,
                                        Real offset_weight, Vector<K>& d_w, Derivatives<K>& d) {
  solve_lower(gene, normal, d_w);
  const Noise& noise = normal.noise;
  Real d_shear = splat(0);
  Vector<K> d_pull, d_origin;
  EACH_COEFFICIENT(j) d_pull[j] = d_w[j], d_origin[j] = splat(0);
  solve_upper(gene, normal, d_pull);
  for (int row = 0, sample = 0; row < gene.job.rows; ++row) {
    Vector<K> scaled, whitened, through_factor;
    scale_row(gene, normal, row, scaled);
    Real d_row_pull = splat(0), fitted = predict(gene, row, normal.origin);
    EACH_COEFFICIENT(j) {
      d_row_pull += scaled[j] * d_pull[j];
      fitted += scaled[j] * normal.mean[j];
      whitened[j] = scaled[j];
    }
    // The derivative of a Cholesky factor, applied to this row (twice over).
    solve_lower(gene, normal, whitened);
    Real before = splat(0), after = splat(0), d_weight = splat(0);
    EACH_COEFFICIENT(j) {
      before += d_w[j] * whitened[j];
      through_factor[j] = whitened[j] + latent[j] * before;
    }
    UNROLL for (int j = gene.size() - 1; j >= 0; --j) {
      through_factor[j] += d_w[j] * after;
      after += latent[j] * whitened[j];
      d_weight += through_factor[j] * whitened[j];
    }
    solve_upper(gene, normal, through_factor);

    Real weight = splat(0), pull = splat(0);
    for (const int end = gene.job.row_ends[row]; sample < end; ++sample) {
      Site site(gene, sample, noise, fitted);
      weight += site.weight;
      pull += site.pull;
      Real d_variance = site.weight * d_weight - 2.0f * site.pull * d_row_pull;
      d.log_gamma += site.weight * noise.variance * d_variance;
      if (K::any_empty) d.log_width += gene.cell(sample, CELL_EMPTY) * site.weight * (site.variance * d_variance - RETREAT * noise.width * d_row_pull);
      if (WithOffsets) {
        gene.add(offset_slot(gene.job, sample), select(offset_weight > 0.0f, -offset_weight * site.weight * d_row_pull, splat(0)));
      }
    }
    EACH_COEFFICIENT(j) {
      Real d_scaled = pull * d_pull[j] - weight * (normal.mean[j] * d_row_pull + through_factor[j]);
      d.log_sd[j] += scaled[j] * d_scaled;
      if (j == ALPHA) d_shear += normal.sd[j] * gene.design(row)[DELTA] * d_scaled;
      d_origin[j] -= gene.design(row)[j] * weight * d_row_pull;
    }
  }
  EACH_COEFFICIENT(j) d.theta[j] += d_origin[j];
  if (!gene.job.recentre) d.theta[ALPHA] += normal.shear * d_origin[DELTA];
  d_shear += (normal.theta[ALPHA] - gene.shift(ALPHA) - gene.guided(GUIDE_ALPHA)) * d_origin[DELTA];
  d.bend += gene.guided(GUIDE_LOG_COSH) * d_origin[DELTA] + gene.guided(GUIDE_TANH) * d_shear;
  d.lean += gene.guided(GUIDE_ALPHA) * d_origin[DELTA] + d_shear;
}

// One zero pattern's density and derivatives. Those by the offsets go straight to the sums.
template <bool WithOffsets, typename K>
OUTLINE Real differentiate(const Gene<K>& gene, const Scales& scales, const Pattern& pattern, const Vector<K>& latent,
                           Real offset_weight, Derivatives<K>& d) {
  Approximation<K> normal;
  Coefficients<K> placed;
  Vector<K> d_beta, d_w;
  approximate(gene, scales, pattern, normal);
  place_coefficients(gene, normal, latent, placed);
  Real cells = differentiate_cells<WithOffsets>(gene, normal.noise, placed.beta, offset_weight, d_beta, d);
  d.bend = d_beta[DELTA] * placed.log_cosh;
  d.lean = d_beta[DELTA] * (placed.beta[ALPHA] - gene.shift(ALPHA));
  const Real d_straight = d_beta[ALPHA];
  d_beta[ALPHA] += d_beta[DELTA] * (gene.linked[SLOT_BEND] * placed.tanh + gene.linked[SLOT_LEAN]);
  const Real d_ridge = placed.w[PHI] * (1.0f / gene.derived.sigma[PHI]) - d_beta[PHI];
  d_beta[ALPHA] += d_ridge * gene.job.ridge_share * (placed.tanh - gene.guided(GUIDE_TANH));
  EACH_COEFFICIENT(j) {
    d.theta[j] = j == ALPHA && gene.job.recentre ? d_straight : d_beta[j];
    d.log_sd[j] = d_beta[j] * normal.sd[j] * placed.w[j];
    d_w[j] = d_beta[j] * normal.sd[j] - placed.w[j];
  }
  d.log_sd[PHI] -= d_ridge * placed.ridge;
  differentiate_approximation<WithOffsets>(gene, normal, latent, offset_weight, d_w, d);
  const Noise& noise = normal.noise;
  const Real d_squared_width = K::any_empty ? select(noise.is_wide > 0.0f, d.log_width / (noise.width * noise.width), splat(0)) : splat(0);
  d.log_gamma += d_squared_width * noise.variance;
  d.log_sd[ALPHA] += d_squared_width * noise.from_alpha;
  d.log_sd[DELTA] += d_squared_width * noise.from_delta;
  d.theta[ALPHA] *= pattern.alpha;
  if (!gene.job.adaptive) d.theta[DELTA] *= pattern.delta;
  return placed.log_density + cells;
}

INLINE float pattern_log_prior(const Derived& derived, int k) {
  return (k & 1 ? derived.log_zero : derived.log_slab)[ALPHA] + (k & 2 ? derived.log_zero : derived.log_slab)[DELTA];
}

// Each gene keeps two patterns: one drawn at the chain's hyperparameters, one at the candidate's.
template <typename K>
INLINE float* pattern_at(const Gene<K>& gene, int candidate, int effect) {
  return gene.own(gene.job.patterns, 4) + (2 * candidate + effect - ALPHA) * GROUP;
}

// Sum over the four zero patterns, so that the hyperparameters move free of them, and draw one.
template <typename K>
INLINE Real differentiate_mixture(const Gene<K>& gene, const Scales& scales, const Vector<K>& latent, int candidate,
                                  Derivatives<K>& d) {
  const float impossible = -3e38f;
  Real top = splat(impossible), total = splat(0), alpha_zero = splat(0), delta_zero = splat(0);
  Pattern drawn = pattern_number(0);
  Block<Bits> random = gene.stream(0).block(FOR_PATTERN, candidate);
  EACH_COEFFICIENT(j) d.theta[j] = d.log_sd[j] = splat(0);
  d.log_gamma = d.bend = d.lean = splat(0);
  for (int k = 0; k < PATTERNS; ++k) {
    if (k & ~gene.job.spikes) continue;
    Derivatives<K> one;
    const Pattern pattern = pattern_number(k);
    Real density = differentiate<false>(gene, scales, pattern, latent, splat(0), one) + pattern_log_prior(gene.derived, k);
    density = select(density > impossible, density, splat(impossible));
    Real new_top = select(density > top, density, top);
    Real fade = exponential(top - new_top), weight = exponential(density - new_top);
    // A pattern that the data rule out may have overflowed.
    Mask counts = weight > 1e-20f, earlier_count = fade > 1e-20f;
    auto blend = [&](Real& sum, Real term) {
      sum = select(earlier_count, sum * fade, splat(0)) + select(counts, weight * term, splat(0));
    };
    top = new_top;
    blend(total, splat(1));
    blend(alpha_zero, 1.0f - pattern.alpha);
    blend(delta_zero, 1.0f - pattern.delta);
    blend(d.log_gamma, one.log_gamma), blend(d.bend, one.bend), blend(d.lean, one.lean);
    EACH_COEFFICIENT(j) blend(d.theta[j], one.theta[j]), blend(d.log_sd[j], one.log_sd[j]);
    Mask take = uniform(random.word[0]) * total < weight;
    drawn = {select(take, pattern.alpha, drawn.alpha), select(take, pattern.delta, drawn.delta)};
    random = {{random.word[1], random.word[2], random.word[3], random.word[0]}};
  }
  store(pattern_at(gene, candidate, ALPHA), drawn.alpha);
  store(pattern_at(gene, candidate, DELTA), drawn.delta);
  Real inverse = 1.0f / total, density = top + logarithm(total);
  d.log_gamma *= inverse, d.bend *= inverse, d.lean *= inverse;
  EACH_COEFFICIENT(j) d.theta[j] *= inverse, d.log_sd[j] *= inverse;
  gene.add(SLOT_PI_ALPHA, alpha_zero * inverse - gene.derived.pi[ALPHA]);
  gene.add(SLOT_PI_DELTA, delta_zero * inverse - gene.derived.pi[DELTA]);

  // There are too many offsets to keep per pattern, so they wait until the weights are known.
  for (int k = 0; gene.job.sample_offsets && k < PATTERNS; ++k) {
    if (k & ~gene.job.spikes) continue;
    Approximation<K> normal;
    Derivatives<K> unused;
    approximate(gene, scales, pattern_number(k), normal);
    Real log_weight = log_density_given(gene, normal, latent) + pattern_log_prior(gene.derived, k) - density;
    Real weight = select(log_weight > -46.0f, exponential(log_weight), splat(0));
    differentiate<true>(gene, scales, pattern_number(k), latent, weight, unused);
  }
  return density;
}

template <typename K>
INLINE void load_latent(const Gene<K>& gene, Real (&scales)[SCALES], Vector<K>& coefficients) {
  UNROLL for (int k = 0; k < SCALES; ++k) scales[k] = load(gene.latent_at(k));
  EACH_COEFFICIENT(j) coefficients[j] = load(gene.latent_at(SCALES + j));
}

// Add the genes' density and derivatives to the sums, at the hyperparameters last published.
template <typename K>
OUTLINE void score(const Gene<K>& gene, bool candidate) {
  const Job& job = gene.job;
  Real scale_latent[SCALES];
  Vector<K> latent;
  Derivatives<K> d;
  load_latent(gene, scale_latent, latent);
  const Scales scales = place_scales(gene, scale_latent);
  Real density = job.spikes ? differentiate_mixture(gene, scales, latent, candidate, d)
                            : job.sample_offsets ? differentiate<true>(gene, scales, pattern_number(0), latent, splat(1), d) : differentiate<false>(gene, scales, pattern_number(0), latent, splat(1), d);
  gene.add(SUM_DENSITY, density + scales.log_density + scale_jacobian(gene, scales));
  EACH_COEFFICIENT(j) {
    gene.add(theta_slot(j), d.theta[j]);
    if (j != ALPHA && j != DELTA) gene.add(sigma_slot(j), d.log_sd[j]);
  }
  if (job.adaptive) {
    gene.add(SLOT_BEND, d.bend);
    gene.add(SLOT_LEAN, d.lean);
  }
  const Real d_value[SCALES] = {d.log_gamma, d.log_sd[ALPHA], d.log_sd[DELTA]};
  differentiate_scales(gene, scales, d_value, !candidate && job.phase != PHASE_KEEP);
}
