// How a gene's conditions shift when some of its means move.
//
// Each shifts so that its precision-weighted mean stays where it was, as far as the slab of its
// first mean lets it part from the first condition. Their levels are as good as integrated out.
#pragma once

template <int Size>
struct Balance {
  const Gene& gene;
  // The first means of the conditions that may part from the first.
  const unsigned heads;
  // For each mean. Conditions whose first means are exactly tied have one root, and shift as one.
  Means<Size> roots, shares;
  // For each of `heads`: the weight of all that shift with it, and how far they yield to a pull.
  Means<Size> weights, slack;
  Means<Size> apart;  // what `shift` last gave each of `heads` beyond the first condition

  METHOD Balance(const Gene& gene, unsigned heads) : gene(gene), heads(heads) {
    Means<Size> variances;
    EACH_MEAN(j) {
      const Mean& layout = gene.job.layout[j];
      shares[j] = gene.total(j, TOTAL_WEIGHT);
      roots[j] = heads >> layout.head & 1 && layout.head != j ? roots.pick(layout.head) : splat(0);
      apart[j] = variances[j] = splat(0);
      if (!(heads >> j & 1)) continue;
      const Real sd = gene.state(j, STATE_SD);
      roots[j] = only(sd > 0.0f, splat(j));
      variances[j] = sd * sd;
      EACH_AMONG(l, layout.ties) {
        const Mask tied = gene.state(j, STATE_ANCHOR) == float(ANCHOR_TIED + l);
        roots[j] = select(tied, roots[l], roots[j]);
        variances[j] = select(tied, variances[l], variances[j]);
      }
    }
    Means<Size> carried;
    EACH_AMONG(c, heads) {
      Real weight = splat(0);
      EACH_MEAN(j) weight += only(roots[j] == roots[c], shares[j]);
      weights[c] = weight;
      carried[c] = 1.0f / (1.0f + weight * variances[c]);
      slack[c] = variances[c] * carried[c];
    }
    Real total = splat(0);
    EACH_MEAN(j) {
      const int head = gene.job.layout[j].head;
      if (heads >> head & 1) shares[j] *= carried.pick(head);
      total += shares[j];
    }
    const Real inverse = 1.0f / total;
    EACH_MEAN(j) shares[j] *= inverse;
  }

  // Give all means, once those that are `moving` have gone from `now` to `next`.
  METHOD void shift(unsigned moving, const Means<Size>& now, const Means<Size>& next,
                    Means<Size>& shifted) {
    Means<Size> pulls;
    Real common = splat(0);
    EACH_AMONG(j, moving) {
      common -= shares[j] * (next[j] - now[j]);
      if (heads) pulls[j] = gene.total(j, TOTAL_WEIGHT) * (next[j] - now[j]);
    }
    EACH_AMONG(c, heads) {
      Real pull = weights[c] * common;
      EACH_AMONG(j, moving) pull += only(roots[j] == roots[c], pulls[j]);
      apart[c] = -slack[c] * pull;
    }
    EACH_MEAN(j) {
      shifted[j] = next[j] + common;
      if (heads) shifted[j] += apart.pick(gene.job.layout[j].head);
    }
  }

  // How far that moves a condition's first mean within its own slab, if it has one.
  METHOD Real sds_apart(int c) const {
    const Real sd = gene.state(c, STATE_SD);
    return only(sd > 0.0f, apart[c] / sd);
  }

  // The slabs' log density changes by `slope - curve`. These are the terms of a parabola.
  METHOD void weigh(Real& slope, Real& curve) const {
    slope = curve = splat(0);
    EACH_AMONG(c, heads) {
      const Real sds = sds_apart(c);
      slope -= sds * gene.state(c, STATE_STANDARD);
      curve += 0.5f * sds * sds;
    }
  }

  METHOD void keep(Real times) const {
    EACH_AMONG(c, heads) add_to(gene.state_at(c, STATE_STANDARD), times * sds_apart(c));
  }
};
