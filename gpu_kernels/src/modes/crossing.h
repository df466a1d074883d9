// A proposal for a variable that is roughly standard normal, with heavy tails in case it is not.
//
// Three times in four it takes the sign opposite to the present value's. That is symmetric, and so
// leaves the test as it is. Sizes are still drawn afresh, so no function of the variable mixes
// worse, while variables that hold each other back escape sooner.
#pragma once

struct Crossing {
  NearNormal drawn;
  Real now, value;

  METHOD Crossing(Bits bits, Real now) : drawn(bits), now(now) {
    // `uniform` ignores these two low bits.
    const Bits forced = ((bits << 31) | (bits << 30)) & 0x80000000u;
    const Bits alike = as_bits(drawn.value) ^ as_bits(now) ^ 0x80000000u;
    value = as_real(as_bits(drawn.value) ^ (alike & forced));
  }

  // The Metropolis-Hastings test. A NaN gain is rejected.
  METHOD Mask accepted(Bits bits, Real gain) const {
    return uniform(bits) * NearNormal::stretch_at(now) < exponential(gain) * drawn.stretch;
  }
};
