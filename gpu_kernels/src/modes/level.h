// The move of a gene's level.
#pragma once

// Where to propose it. The groups' approximations are each made for its own mean, and with few
// reads their `guess` misses the peak of all together. So this takes a Newton step on the exact
// density.
struct LevelPeak {
  Real step, sd;

  template <int Size>
  METHOD LevelPeak(const Gene& gene, const LevelPrior& prior, const Means<Size>& means,
                   Real guess) {
    Real slope = prior.precision * (prior.location - level_of(gene, means) - guess);
    Real precision = splat(prior.precision), skew = splat(0);
    EACH_MEAN(j) {
      const Real moved = means[j] + guess - gene.total(j, TOTAL_ORIGIN);
      const Real kept = gene.total(j, TOTAL_KEPT), rate = kept * gene.total(j, TOTAL_RATE);
      const Real curve = 2.0f * gene.total(j, TOTAL_CURVE);
      const Exponential growth(kept * moved);
      const Real bend = kept * rate * growth.value();
      slope += gene.total(j, TOTAL_SLOPE) - curve * moved - rate * growth.minus_one();
      precision += curve + bend;
      skew += kept * bend;
    }
    const Real variance = 1.0f / precision, leap = at_most(at_least(slope * variance, -1.0f), 1.0f);
    const Real narrow = inverse_root(precision * exponential(leap * skew * variance));
    // A handful of reads leaves a long lower tail.
    const Real lean = at_most(0.5f * skew * variance * narrow * narrow, 1.0f);
    step = guess + leap - lean;
    sd = narrow * (1.0f + lean);
  }
};

// Shift all means alike, and return the level.
template <int Size>
OUTLINE Real move_level(const Gene& gene) {
  const LevelPrior prior(gene);
  // Placing every mean anew keeps rounding from ever parting it from its option.
  Placement<Size> now;
  now.means[0] = gene.state(0, STATE_MEAN);
  now.departures[0] = splat(0);
  EACH_MEAN(j) if (j) now.follow(gene, j);
  const Real level = level_of(gene, now.means);
  Real precision = splat(prior.precision), pull = prior.precision * (prior.location - level);
  EACH_MEAN(j) {
    precision += gene.total(j, TOTAL_WEIGHT);
    pull += gene.total(j, TOTAL_WEIGHT) * (gene.total(j, TOTAL_TARGET) - now.means[j]);
  }
  const LevelPeak peak(gene, prior, now.means, pull / precision);
  const Block<Bits> random = gene.random(FOR_LEVEL, 0);
  const Crossing proposal(random.word[0], -peak.step / peak.sd);
  const Real step = peak.step + peak.sd * proposal.value;
  Means<Size> next;
  EACH_MEAN(j) next[j] = now.means[j] + step;
  const Real gain = means_density(gene, prior, next) - means_density(gene, prior, now.means);
  const Mask accepted = proposal.accepted(random.word[1], gain);
  EACH_MEAN(j) store(gene.state_at(j, STATE_MEAN), select(accepted, next[j], now.means[j]));
  gene.add(SUM_ACCEPTED_MEANS, indicator(accepted) + load(gene.choice_at(CHOICE_MOVES)));
  return level + only(accepted, step);
}
