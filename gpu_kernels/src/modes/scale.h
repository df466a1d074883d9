// Moves of gamma, the scale of a gene's noise.
#pragma once

// The prior of gamma is cut off at 1,000, beyond which single precision would lose the means.
constexpr float LARGEST_LOG_GAMMA = 6.9077553f;

// Given the noise, gamma^2 is an inverse gamma. `squares` includes the prior's.
INLINE Real redraw_scale(const Gene& gene, const Block<Bits>& random, Real now, Real squares) {
  const float df = gene.job.nu + gene.job.samples, sd = sqrtf(0.5f / (df - 0.7f));
  const Real peak = 0.5f * logarithm(squares * (1 / df)), centre = peak + 0.4f / df;
  const Crossing proposal(random.word[0], (now - centre) * (1 / sd));
  const Real next = centre + sd * proposal.value;
  const Real gain =
      0.5f * df *
      (Exponential(2.0f * (peak - now)).excess() - Exponential(2.0f * (peak - next)).excess());
  const Mask accepted = proposal.accepted(random.word[1], gain);
  return select(accepted & (next < LARGEST_LOG_GAMMA), next, now);
}

// With few reads the noise says little but what gamma was. So gamma moves again, and carries each
// cell along as its normal approximation would go, given the cells before it. The level goes too:
// it falls as gamma rises where most cells are empty.
OUTLINE Real carry_scale(const Gene& gene, const Block<Bits>& random, Real now, Real squares) {
  const Job& job = gene.job;
  // The upper tail is the longer.
  const Real centre = gene.guided(GUIDE_SCALE_CENTRE), width = gene.guided(GUIDE_SCALE_WIDTH);
  const auto width_on = [&](Real side) { return select(side > 0.0f, 1.65f * width, 1.1f * width); };
  const Real present_width = width_on(now - centre);
  const Crossing proposal(random.word[2], (now - centre) / present_width);
  const Real next = centre + width_on(proposal.value) * proposal.value;
  const Real variance = exponential(2.0f * now), growth = exponential(next - now);
  const Real next_variance = variance * growth * growth;
  Real gain = logarithm(width_on(proposal.value) / present_width) - job.nu * (next - now);
  const LevelPrior level_prior(gene);
  const Real rise = gene.guided(GUIDE_LEVEL_SLOPE) * (next - now);
  gain -= level_prior.precision * rise * (gene.level() - level_prior.location + 0.5f * rise);
  const Mask wide = centre > -0.8f;
  LogProduct jacobian;
  Real next_squares = gene.guided(GUIDE_SQUARES);
  for (int n = 0; n < job.samples; ++n) {
    gene.sums.fetch_some();
    const float* forecast = precision_row(job, job.samples + job.means + n);
    Real expected = splat(0), next_expected = splat(0);
    for (int l = 0; l < n; ++l) {
      expected += forecast[l] * load(gene.work_at(WORK_NOISE, l));
      next_expected += forecast[l] * load(gene.work_at(WORK_NEW_NOISE, l));
    }
    const Real rate = gene.cell(n, CELL_RATE), pull = gene.cell(n, CELL_PULL);
    const Real shift = load(gene.shift_at(n)), noise = load(gene.work_at(WORK_NOISE, n));
    // An empty cell where few reads were due is left to its prior. Under a large gamma it has only
    // a ceiling, near one read, and its depth below that grows with gamma.
    const Mask bounded = (rate + pull < 0.5f) & (rate < select(wide, splat(2), splat(0.7f)));
    const Real weight = only(!bounded, splat(forecast[n]));
    const Real prior_shift = shift - noise;
    const Real ceiling = select(bounded & wide, -rough_logarithm(rate), splat(1e30f));
    const Real anchor = smaller(prior_shift + expected, ceiling);
    const Real next_anchor = smaller(prior_shift + rise + next_expected, ceiling);
    const Real held = 1.0f + variance * weight * rate, room = inverse_root(held);
    const Real next_room = inverse_root(1.0f + next_variance * weight * rate);
    const Real narrowing = next_room * room * held;
    const Real peak = room * room * (anchor + variance * weight * pull);
    const Real next_shift = next_room * next_room * (next_anchor + next_variance * weight * pull) +
                            growth * narrowing * (shift - peak);
    const Real cost = gene.cost(n, next_shift);
    store(gene.work_at(WORK_NEW_SHIFT, n), next_shift);
    const Real next_noise = next_shift - prior_shift - rise, surprise = next_noise - next_expected;
    store(gene.work_at(WORK_NEW_NOISE, n), next_noise);
    next_squares += surprise * surprise * (1 / forecast[n]);
    store(gene.work_at(WORK_NEW_COST, n), cost);
    gain += load(gene.work_at(WORK_COST, n)) - cost;
    jacobian.multiply(narrowing);
  }
  gain += jacobian.value() + 0.5f * (squares / variance - next_squares / next_variance);
  const Mask accepted = proposal.accepted(random.word[3], gain) & (next < LARGEST_LOG_GAMMA);
  keep_new_cells(gene, accepted);
  gene.raise_level(only(accepted, rise));
  return select(accepted, next, now);
}

// Returns gamma^2.
INLINE Real move_scale(const Gene& gene, Real squares) {
  const Job& job = gene.job;
  float* scale_at = gene.own(job.scales, 1);
  const Block<Bits> random = gene.random(FOR_SCALES, 0);
  Real scale = redraw_scale(gene, random, load(scale_at), squares);
  if (gene.weak()) scale = carry_scale(gene, random, scale, squares);
  gene.add(noise_slot(job, SUM_ACCEPTED_SCALES), indicator(scale != load(scale_at)));
  store(scale_at, scale);
  if (job.phase != PHASE_KEEP && gene.round == 0) {
    float* survey = gene.own(job.survey, SURVEY_ROWS);
    add_to(survey + SURVEY_SUM * GROUP, scale);
    add_to(survey + SURVEY_SQUARES * GROUP, scale * scale);
    const Real level = gene.level();
    add_to(survey + SURVEY_LEVEL * GROUP, level);
    add_to(survey + SURVEY_PRODUCT * GROUP, scale * level);
  }
  return exponential(2.0f * scale);
}
