// What a group's libraries say of its mean, in a few numbers.
//
// Shift all log rates of a group alike, and its likelihood is that of one Poisson total. Sigma is
// built so that the groups' mean noises are then independent, given the differences within groups.
// When a mean moves, its log rates follow by the share `kept`, and its noise takes up the rest: the
// first where reads are few, and the second where they are many. That has a Jacobian of 1.
#pragma once

OUTLINE void total_groups(const Gene& gene, Real variance) {
  const Job& job = gene.job;
  for (int j = 0, n = 0; j < job.means; ++j) {
    Real reference = splat(0), surplus = splat(0), rate = splat(0), growth = splat(0);
    for (; n < job.layout[j].end; ++n) {
      const Exponential shift(load(gene.shift_at(n)));
      reference += gene.cell(n, CELL_RATE);
      surplus += gene.cell(n, CELL_PULL);
      rate += gene.cell(n, CELL_RATE) * shift.value();
      growth += gene.cell(n, CELL_RATE) * shift.minus_one();
    }
    const Real noise = noise_dot(gene, WORK_NOISE, precision_row(job, job.samples + j));
    const Real mean = gene.state(j, STATE_MEAN), spread = job.layout[j].variance * variance;
    const Real kept = 1.0f / (1.0f + spread * reference), weight = kept * reference;
    store(gene.total_at(j, TOTAL_ORIGIN), mean);
    store(gene.total_at(j, TOTAL_KEPT), kept);
    store(gene.total_at(j, TOTAL_RATE), rate);
    store(gene.total_at(j, TOTAL_SLOPE), weight * noise + kept * (surplus - growth));
    store(gene.total_at(j, TOTAL_CURVE), 0.5f * weight * weight * spread);
    // The normal approximation, which no move of the means changes.
    // An empty group is only bounded from above, so its approximation is wider and lies lower.
    const Real doubt = select(reference + surplus < 0.5f, splat(0.35f), splat(1));
    const Real inverse = 1.0f / reference;
    store(gene.total_at(j, TOTAL_TARGET), mean + noise + surplus * inverse * (2.0f - doubt) -
                                              logarithm(at_least(rate * inverse, 1e-37f)));
    store(gene.total_at(j, TOTAL_WEIGHT), weight * doubt);
  }
}

// What a group's log density falls short of a parabola by, once its mean has taken a step.
INLINE Real group_excess(const Gene& gene, int j, Real step) {
  return gene.total(j, TOTAL_RATE) * Exponential(gene.total(j, TOTAL_KEPT) * step).excess();
}

// The exact log density of a group's counts and noise at another mean, up to a constant.
INLINE Real group_density(const Gene& gene, int j, Real mean) {
  const Real step = mean - gene.total(j, TOTAL_ORIGIN);
  return step * (gene.total(j, TOTAL_SLOPE) - gene.total(j, TOTAL_CURVE) * step) -
         group_excess(gene, j, step);
}

// Once the means have moved, bring the cells along.
INLINE void shift_cells(const Gene& gene) {
  for (int j = 0, n = 0; j < gene.job.means; ++j) {
    gene.sums.fetch_some();
    const Real step = gene.state(j, STATE_MEAN) - gene.total(j, TOTAL_ORIGIN);
    for (; n < gene.job.layout[j].end; ++n)
      add_to(gene.shift_at(n), gene.total(j, TOTAL_KEPT) * step);
  }
}
