// What happens to all of a gene's means when one of them moves.
//
// Those that it helps to place keep their options, and follow. Then its whole condition shifts, so
// that the precision-weighted mean stays where it was: the level is as good as integrated out.
#pragma once

#define EACH_MEAN(j) UNROLL for (int j = 0; j < (Size ? Size : gene.job.means); ++j)

// `Size` is the number of means, or 0 where only the job has it.
template <int Size>
struct Means {
  Real at[Size ? Size : MAX_MEANS];
  METHOD Real& operator[](int j) { return at[j]; }
  METHOD const Real& operator[](int j) const { return at[j]; }
  // For an index that is unknown when compiling, which would drive a GPU's array out of registers.
  METHOD Real pick(int j) const {
    if (!KEEP_IN_REGISTERS) return at[j];
    Real found = at[0];
    UNROLL for (int i = 1; i < Size; ++i) found = i == j ? at[i] : found;
    return found;
  }
};

// The places that a mean's options are measured from.
struct Anchors {
  Real first, second, reference;

  METHOD Anchors(const Mean& layout, Real first, Real second)
      : first(first), second(second), reference(first) {
    if (layout.first == layout.second) return;
    if (!layout.arithmetic) {
      reference = second + layout.first_share * (first - second);
      return;
    }
    // Written so that equal parents give their own level exactly.
    const Real lower_share =
        select(first < second, splat(layout.first_share), splat(1 - layout.first_share));
    reference = larger(first, second) +
                logarithm(1.0f + lower_share * Exponential(-magnitude(first - second)).minus_one());
  }
};

INLINE Anchors stored_anchors(const Gene& gene, int j) {
  const Mean& layout = gene.job.layout[j];
  return {layout, gene.state(layout.first, STATE_MEAN), gene.state(layout.second, STATE_MEAN)};
}

template <int Size>
struct Placement {
  Means<Size> means, departures;

  // Where an anchor lies, and the unit of distance from it. It is one float, or one for each lane.
  template <typename Number>
  METHOD void locate(const Gene& gene, int j, const Anchors& from, Number anchor, Real& origin,
                     Real& unit) const {
    const Mean& layout = gene.job.layout[j];
    const auto is = [&](int kind) { return anchor == float(kind); };
    origin = from.reference;
    unit = splat(1);
    if (layout.first != layout.second) {
      origin = select(is(ANCHOR_FIRST), from.first, origin);
      origin = select(is(ANCHOR_BETWEEN), from.first, origin);
      origin = select(is(ANCHOR_SECOND), from.second, origin);
      origin = select(is(ANCHOR_HIGHER), larger(from.first, from.second), origin);
      origin = select(is(ANCHOR_LOWER), smaller(from.first, from.second), origin);
      unit = select(is(ANCHOR_BETWEEN), from.second - from.first, unit);
    }
    if (!layout.ties) return;
    EACH_MEAN(l) {
      if (!(layout.ties >> l & 1)) continue;
      origin += only(is(ANCHOR_TIED + l), departures[l]);
      if (layout.first == layout.second) unit = select(is(ANCHOR_BETWEEN), departures[l], unit);
    }
  }

  // Put a mean where its option and the means before it say.
  METHOD void follow(const Gene& gene, int j) {
    const Mean& layout = gene.job.layout[j];
    const Anchors from(layout, means.pick(layout.first), means.pick(layout.second));
    Real origin, unit;
    locate(gene, j, from, gene.state(j, STATE_ANCHOR), origin, unit);
    means[j] = origin + unit * (gene.state(j, STATE_CENTRE) +
                                gene.state(j, STATE_SD) * gene.state(j, STATE_STANDARD));
    departures[j] = means[j] - from.reference;
  }
};

template <int Size>
INLINE Real level_of(const Gene& gene, const Means<Size>& means) {
  Real level = splat(0);
  EACH_MEAN(j) level += gene.job.layout[j].level_share * means[j];
  return level;
}

template <int Size>
INLINE Real means_density(const Gene& gene, const LevelPrior& prior, const Means<Size>& means) {
  const Real distance = level_of(gene, means) - prior.location;
  Real density = -0.5f * prior.precision * distance * distance;
  EACH_MEAN(j) density += group_density(gene, j, means[j]);
  return density;
}

template <int Size>
struct Path {
  const Gene& gene;
  const int own;
  const LevelPrior prior;
  Placement<Size> now, next;
  Means<Size> shifting,
      shares;                   // 1 for each mean that takes the shift, and its share of the weight
  Real head_slope, head_curve;  // of the log priors of the conditions' first means, by the shift
  const Anchors from;
  Real shift;
  // On a straight path each mean has a slope, and the density has one term beyond a parabola for
  // each group. All are by the step of the mean that moves.
  const bool straight;
  Means<Size> slopes, moved;
  Real start, rise, bend;

  METHOD Path(const Gene& gene, int own)
      : gene(gene),
        own(own),
        prior(gene),
        from(stored_anchors(gene, own)),
        straight(gene.job.layout[own].straight) {
    EACH_MEAN(j) {
      next.means[j] = now.means[j] = gene.state(j, STATE_MEAN);
      next.departures[j] = now.departures[j] =
          gene.job.layout[j].is_tied_to ? now.means[j] - stored_anchors(gene, j).reference
                                        : splat(0);
    }
    find_shifting();
    if (straight) find_line();
  }

  METHOD void find_line() {
    start = now.means.pick(own);
    const Means<Size> further = place(start + 1.0f);
    rise = shift * head_slope;
    bend = shift * shift * head_curve;
    EACH_MEAN(j) {
      const Real slope = slopes[j] = further[j] - now.means[j];
      moved[j] = now.means[j] - gene.total(j, TOTAL_ORIGIN);
      const Real curve = gene.total(j, TOTAL_CURVE);
      rise += slope * (gene.total(j, TOTAL_SLOPE) - 2.0f * curve * moved[j]);
      bend += slope * slope * curve;
    }
    const Real level_slope = level_of(gene, slopes);
    rise -= prior.precision * level_slope * (level_of(gene, now.means) - prior.location);
    bend += 0.5f * prior.precision * level_slope * level_slope;
  }

  // Conditions whose first means are exactly tied shift as one.
  METHOD void find_shifting() {
    const Mean* layout = gene.job.layout;
    Means<Size> tied_to;
    EACH_MEAN(j) {
      if (layout[j].head != j || j == 0) {
        tied_to[j] = j ? tied_to.pick(layout[j].head) : splat(0);
        continue;
      }
      tied_to[j] = only(gene.state(j, STATE_SD) > 0.0f, splat(j));
      EACH_MEAN(l) {
        if (l < j && layout[j].ties >> l & 1)
          tied_to[j] =
              select(gene.state(j, STATE_ANCHOR) == float(ANCHOR_TIED + l), tied_to[l], tied_to[j]);
      }
    }
    const Real mine = tied_to.pick(own);
    Real weight = splat(0);
    EACH_MEAN(j) {
      shifting[j] = layout[own].head == own ? splat(1) : indicator(tied_to[j] == mine);
      weight += shares[j] = shifting[j] * gene.total(j, TOTAL_WEIGHT);
    }
    const Real inverse = 1.0f / weight;
    head_slope = head_curve = splat(0);
    EACH_MEAN(j) {
      shares[j] *= inverse;
      if (j == 0 || layout[j].head != j) continue;
      const Real rate = head_rate(j);
      head_slope -= rate * gene.state(j, STATE_STANDARD);
      head_curve += 0.5f * rate * rate;
    }
  }

  // How fast the shift moves a condition's first mean within its slab, in sds.
  METHOD Real head_rate(int j) const {
    const Real sd = gene.state(j, STATE_SD);
    return only(sd > 0.0f, (shifting[j] - shifting[0]) / sd);
  }

  // Give all means when this one goes to `mean`, as measured before the shift.
  METHOD Means<Size> place(Real mean) {
    shift = splat(0);
    EACH_MEAN(j) {
      if (j == own) {
        next.means[j] = mean;
        next.departures[j] = mean - from.reference;
      } else if (gene.job.layout[own].followers >> j & 1) {
        next.follow(gene, j);
      } else {
        continue;
      }
      shift -= shares[j] * (next.means[j] - now.means[j]);
    }
    Means<Size> placed;
    EACH_MEAN(j) placed[j] = next.means[j] + shifting[j] * shift;
    return placed;
  }

  // The log density with this mean at `mean`, up to a constant.
  METHOD Real density(Real mean) {
    if (!straight) {
      const Means<Size> placed = place(mean);
      return means_density(gene, prior, placed) + shift * (head_slope - head_curve * shift);
    }
    const Real step = mean - start;
    Real sum = step * (rise - bend * step);
    EACH_MEAN(j) sum -= group_excess(gene, j, moved[j] + slopes[j] * step);
    return sum;
  }

  // Make the means at `mean` the gene's own. That is the end of this path.
  METHOD void go_to(Real mean) {
    Means<Size> placed;
    if (straight) {
      EACH_MEAN(j) placed[j] = now.means[j] + slopes[j] * (mean - start);
      shift *= mean - start;
    } else {
      placed = place(mean);
    }
    EACH_MEAN(j) {
      store(gene.state_at(j, STATE_MEAN), placed[j]);
      if (j && j != own && gene.job.layout[j].head == j)
        add_to(gene.state_at(j, STATE_STANDARD), head_rate(j) * shift);
    }
  }
};
