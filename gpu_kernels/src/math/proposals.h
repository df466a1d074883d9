// The laws that proposals are drawn from, and the Metropolis-Hastings test.
#pragma once

// `odds` is the ratio of the proposal densities. A NaN proposal is rejected. A state without a
// density, which only a start or an adaptation can make, is left at once.
INLINE Mask accept(Bits bits, Real density, Real proposed, Real odds) {
  return (uniform(bits) < odds * exponential(proposed - density)) | !(density > -3e38f);
}

// The chance that a test accepts. A NaN has none.
INLINE double chance_of(double log_odds) {
  return log_odds >= 0 ? 1 : log_odds < 0 ? exp(log_odds) : 0;
}

// A proposal for a variable that is roughly standard normal. It is close to normal in the middle,
// so that most are accepted, and has the tails of a t with 2 degrees of freedom, so that a chain
// cannot stick far out. `stretch` is the derivative of the quantile function, hence proportional
// to 1 / density; the state keeps it beside the value.
struct Proposal {
  static constexpr float core = 0.9f, tail = 0.42f;
  Real value, stretch;

  METHOD explicit Proposal(Bits bits) {
    Real centred = 2.0f * uniform(bits) - 1.0f;
    Real reach = 1.0f / square_root((1.0f - centred) * (1.0f + centred));
    value = centred * (core + tail * reach);
    stretch = core + tail * reach * reach * reach;
  }

  // The stretch at a value reached by other means. The quantile function is concave in
  // r = centred * reach, so Newton's method converges from below, within five steps.
  static METHOD Real stretch_at(Real value) {
    Real size = magnitude(value), r = size * (1 / (core + tail));
    for (int step = 0; step < 5; ++step) {
      Real inverse = 1.0f / square_root(1.0f + r * r);
      r += (size - r * (core * inverse + tail)) / (core * inverse * inverse * inverse + tail);
    }
    Real reach = square_root(1.0f + r * r);
    return core + tail * reach * reach * reach;
  }
};

// The next two have densities in closed form. Each returns twice its value: only ratios are used.

// Close to a standard normal, with the tails of a t with 4 degrees of freedom.
struct NearNormal {
  static constexpr float width = 1.25f;
  Real value, stretch;  // as in a `Proposal`

  METHOD explicit NearNormal(Bits bits) {
    Real centred = 2.0f * uniform(bits) - 1.0f;
    Real reach = inverse_root((1.0f - centred) * (1.0f + centred)), root = square_root(reach);
    value = width * centred * root;
    stretch = (reach * reach + 1.0f) * root;
  }

  static METHOD Real stretch_at(Real x) {
    Real half_square = (0.5f / (width * width)) * x * x;
    Real reach = half_square + square_root(half_square * half_square + 1.0f);
    return (reach * reach + 1.0f) * square_root(reach);
  }

  static METHOD Real draw(Bits bits) { return NearNormal(bits).value; }
  static METHOD Real density(Real x) { return (2 / width) / stretch_at(x); }
};

// A t with 2 degrees of freedom, over the root of 2.
struct HeavyTails {
  static METHOD Real draw(Bits bits) {
    Real centred = 2.0f * uniform(bits) - 1.0f;
    return centred / square_root((1.0f - centred) * (1.0f + centred));
  }

  static METHOD Real density(Real x) { return 1.0f / ((1.0f + x * x) * square_root(1.0f + x * x)); }
};
