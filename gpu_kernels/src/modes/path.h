// What happens to all of a gene's means when one of them moves.
//
// Those that it helps to place keep their options, and follow. Then the conditions shift.
#pragma once

template <int Size>
struct Path {
  const Gene& gene;
  const int own;
  const LevelPrior prior;
  const Anchors from;
  Balance<Size> balance;
  Placement<Size> now, next;
  Means<Size> placed;
  // On a straight path each mean has a slope, and the density has one term beyond a parabola for
  // each group. All are by the step of the mean that moves.
  const bool straight;
  Means<Size> slopes, moved;
  Real start, rise, bend;

  // A condition's first mean has options that lie at the others', so those must not part.
  METHOD Path(const Gene& gene, int own)
      : gene(gene),
        own(own),
        prior(gene),
        from(stored_anchors(gene, own)),
        balance(gene, gene.job.heads >> own & 1 ? 0 : gene.job.heads),
        straight(gene.job.layout[own].straight) {
    EACH_MEAN(j) {
      next.means[j] = now.means[j] = gene.state(j, STATE_MEAN);
      next.departures[j] = now.departures[j] =
          gene.job.layout[own].needed >> j & 1 ? now.means[j] - stored_anchors(gene, j).reference
                                               : splat(0);
    }
    if (straight) find_line();
  }

  METHOD void find_line() {
    start = now.means.pick(own);
    place(start + 1.0f);
    balance.weigh(rise, bend);
    EACH_MEAN(j) {
      const Real slope = slopes[j] = placed[j] - now.means[j];
      moved[j] = now.means[j] - gene.total(j, TOTAL_ORIGIN);
      const Real curve = gene.total(j, TOTAL_CURVE);
      rise += slope * (gene.total(j, TOTAL_SLOPE) - 2.0f * curve * moved[j]);
      bend += slope * slope * curve;
    }
    const Real level_slope = level_of(gene, slopes);
    rise -= prior.precision * level_slope * (level_of(gene, now.means) - prior.location);
    bend += 0.5f * prior.precision * level_slope * level_slope;
  }

  // Find `placed`: all means when this one goes to `mean`, as measured before the shift.
  METHOD void place(Real mean) {
    const unsigned followers = gene.job.layout[own].followers, moving = followers | 1u << own;
    EACH_AMONG(j, moving) {
      // Given `j == own`, a compiler indexes by `own`, and the path leaves a GPU's registers.
      if (followers >> j & 1) {
        next.follow(gene, j);
      } else {
        next.means[j] = mean;
        next.departures[j] = mean - from.reference;
      }
    }
    balance.shift(moving, now.means, next.means, placed);
  }

  // The log density with this mean at `mean`, up to a constant.
  METHOD Real density(Real mean) {
    if (!straight) {
      place(mean);
      Real slope, curve;
      balance.weigh(slope, curve);
      return means_density(gene, prior, placed) + (slope - curve);
    }
    const Real step = mean - start;
    Real sum = step * (rise - bend * step);
    EACH_MEAN(j) sum -= group_excess(gene, j, moved[j] + slopes[j] * step);
    return sum;
  }

  // Make the means at `mean` the gene's own. That is the end of this path.
  METHOD void go_to(Real mean) {
    if (straight) {
      EACH_MEAN(j) placed[j] = now.means[j] + slopes[j] * (mean - start);
    } else {
      place(mean);
    }
    EACH_MEAN(j) store(gene.state_at(j, STATE_MEAN), placed[j]);
    balance.keep(straight ? mean - start : splat(1));
  }
};
