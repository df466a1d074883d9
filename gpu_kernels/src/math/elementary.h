// exp and log in single precision, without branches or tables. docs/validation.md has their errors.
#pragma once

constexpr float LN2_HIGH = 0.693359375f;
constexpr float LN2_LOW = -2.12194440e-4f;
constexpr float LARGEST_EXPONENT = 87.0f;
constexpr unsigned ONE_BITS = 0x3f800000u;
constexpr unsigned MANTISSA_BITS = 0x007fffffu;

// Both pass on a NaN in x, so that a broken proposal is rejected rather than mended.
INLINE Real at_least(Real x, float low) { return larger(splat(low), x); }
INLINE Real at_most(Real x, float high) { return smaller(splat(high), x); }
INLINE Real magnitude(Real x) { return as_real(as_bits(x) & 0x7fffffffu); }
INLINE Real indicator(Mask which) { return select(which, splat(1), splat(0)); }

// exp(x) as power * (1 + rest + curve), from which the small differences follow without cancelling.
struct Exponential {
  Real x, power, rest, curve;

  METHOD explicit Exponential(Real argument) : x(argument) {
    // Adding this rounds to a whole number, and leaves its biased exponent in the lowest bits.
    const float round_to_whole = 12582912.0f + 127;
    Real bounded = at_most(at_least(x, -LARGEST_EXPONENT), LARGEST_EXPONENT);
    Real shifted = bounded * 1.44269504f + round_to_whole;
    Real whole = shifted - round_to_whole;
    power = as_real(as_bits(shifted) << 23);
    rest = bounded - whole * LN2_HIGH - whole * LN2_LOW;
    Real square = rest * rest;
    Real high = 0.041666552f + rest * 0.0083631725f + square * 0.0013926374f;
    curve = square * (0.5f + rest * 0.16666577f + square * high);
  }

  METHOD Real value() const { return power * (1.0f + (rest + curve)); }
  METHOD Real minus_one() const { return power * (rest + curve) + (power - 1.0f); }
  // exp(x) - 1 - x
  METHOD Real excess() const { return power * curve + ((power - 1.0f) + (power * rest - x)); }
};

INLINE Real exponential(Real x) { return Exponential(x).value(); }

// For positive, normal x.
INLINE Real logarithm(Real x) {
  const unsigned root_half_bits = 0x3f3504f3u;
  Bits shifted = as_bits(x) + (ONE_BITS - root_half_bits);
  Real whole = to_real(shifted >> 23) - 127.0f;
  Real mantissa = as_real((shifted & MANTISSA_BITS) + root_half_bits);
  Real ratio = (mantissa - 1.0f) / (mantissa + 1.0f);
  Real square = ratio * ratio;
  Real series =
      (2.0f / 3 + square * (2.0f / 5)) + square * square * (2.0f / 7 + square * (2.0f / 9));
  return whole * LN2_HIGH + (2.0f * ratio + (ratio * square * series + whole * LN2_LOW));
}

// These two read a float's bits as its logarithm. That errs by 3%: enough to shape a proposal.
INLINE Real rough_logarithm(Real x) {
  return to_real(as_bits(x)) * (0.69314718f * 0x1p-23f) - 126.957f * 0.69314718f;
}

INLINE Real rough_exponential(Real x) {
  const Real bounded = at_most(at_least(x, -LARGEST_EXPONENT), LARGEST_EXPONENT);
  return as_real(as_bits(bounded * 1.44269504f + (512 + 126.957f)) << 9);
}

INLINE Real log_sum_exp(Real a, Real b) {
  return larger(a, b) + logarithm(1.0f + exponential(-magnitude(a - b)));
}

// The log of a product of many positive factors, for the price of one logarithm.
struct LogProduct {
  Real mantissa = splat(1);
  Bits exponent = splat_bits(0);

  METHOD void multiply(Real factor) {
    Bits bits = as_bits(mantissa * factor);
    exponent += (bits >> 23) - 127u;
    mantissa = as_real((bits & MANTISSA_BITS) | ONE_BITS);
  }

  METHOD Real value() const { return to_real(exponent) * 0.69314718f + logarithm(mantissa); }
};
