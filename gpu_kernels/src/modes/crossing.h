// Proposals for a variable that is roughly standard normal, which tend to cross to its other side.
//
// Three times in four a proposal takes the sign opposite to the present value's. That is symmetric,
// and so leaves the test as it is. Sizes are still drawn afresh, so no function of the variable
// mixes worse, while variables that hold each other back escape sooner.
#pragma once

// It uses two low bits, which `uniform` ignores.
INLINE Real crossed(Real value, Real now, Bits bits) {
  const Bits forced = ((bits << 31) | (bits << 30)) & 0x80000000u;
  const Bits alike = as_bits(value) ^ as_bits(now) ^ 0x80000000u;
  return as_real(as_bits(value) ^ (alike & forced));
}

// This one costs little.
struct Logistic {
  static constexpr float scale = 0.58f;
  Real now, value, density;

  METHOD Logistic(Bits bits, Real now) : now(now) {
    const Real below = uniform(bits), above = 1.0f - below;
    value = crossed(scale * logarithm(below / above), now, bits);
    density = below * above;
  }

  // The Metropolis-Hastings test. A NaN gain is rejected.
  METHOD Mask accepted(Bits bits, Real gain) const {
    const Real distance = magnitude(now) * (1 / scale), root = 1.0f + exponential(-distance);
    return uniform(bits) * density * root * root < exponential(gain - distance);
  }
};

// This has far heavier tails, for a variable whose approximation can be poor.
struct Tailed {
  Real now, value;

  METHOD Tailed(Bits bits, Real now)
      : now(now), value(crossed(NearNormal::draw(bits), now, bits)) {}

  METHOD Mask accepted(Bits bits, Real gain) const {
    return uniform(bits) * NearNormal::density(value) <
           exponential(gain) * NearNormal::density(now);
  }
};
