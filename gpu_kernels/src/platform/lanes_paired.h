// A lane type of two SIMD registers. Code with long chains of dependent steps keeps a core busier
// this way, since every step has an independent twin.
#pragma once

template <typename Half>
struct Pair {
  Half low, high;
};

typedef Pair<half::Real> Real;
typedef Pair<half::Bits> Bits;
typedef Pair<half::Mask> Mask;

#define PAIR_OPERATOR(Result, Type, Scalar, op)                                            \
  INLINE Result operator op(Type a, Type b) { return {a.low op b.low, a.high op b.high}; } \
  INLINE Result operator op(Type a, Scalar b) { return {a.low op b, a.high op b}; }        \
  INLINE Result operator op(Scalar a, Type b) { return {a op b.low, a op b.high}; }
PAIR_OPERATOR(Real, Real, float, +)
PAIR_OPERATOR(Real, Real, float, -)
PAIR_OPERATOR(Real, Real, float, *)
PAIR_OPERATOR(Real, Real, float, /)
PAIR_OPERATOR(Mask, Real, float, <)
PAIR_OPERATOR(Mask, Real, float, >)
PAIR_OPERATOR(Mask, Real, float, ==)
PAIR_OPERATOR(Mask, Real, float, !=)
PAIR_OPERATOR(Mask, Mask, int, &)
PAIR_OPERATOR(Mask, Mask, int, |)
PAIR_OPERATOR(Bits, Bits, unsigned, +)
PAIR_OPERATOR(Bits, Bits, unsigned, -)
PAIR_OPERATOR(Bits, Bits, unsigned, &)
PAIR_OPERATOR(Bits, Bits, unsigned, |)
PAIR_OPERATOR(Bits, Bits, unsigned, ^)
PAIR_OPERATOR(Bits, Bits, unsigned, <<)
PAIR_OPERATOR(Bits, Bits, unsigned, >>)
#undef PAIR_OPERATOR

INLINE Real operator-(Real x) { return {-x.low, -x.high}; }
INLINE Mask operator!(Mask x) { return {!x.low, !x.high}; }
template <typename Half, typename Other>
INLINE Pair<Half>& operator+=(Pair<Half>& a, Other b) {
  return a = a + b;
}
INLINE Real& operator-=(Real& a, Real b) { return a = a - b; }
INLINE Real& operator*=(Real& a, Real b) { return a = a * b; }

INLINE Real splat(float x) { return {half::splat(x), half::splat(x)}; }
INLINE Bits splat_bits(unsigned x) { return {half::splat_bits(x), half::splat_bits(x)}; }
INLINE Bits count_from(unsigned x) { return {half::count_from(x), half::count_from(x + LANES)}; }
INLINE Real load(const float* at) { return {half::load(at), half::load(at + LANES)}; }
INLINE void store(float* at, Real x) { half::store(at, x.low), half::store(at + LANES, x.high); }
INLINE Real select(Mask which, Real yes, Real no) {
  return {half::select(which.low, yes.low, no.low), half::select(which.high, yes.high, no.high)};
}
INLINE Real only(Mask which, Real x) { return select(which, x, splat(0)); }
INLINE Real to_real(Bits x) { return {half::to_real(x.low), half::to_real(x.high)}; }
INLINE Bits as_bits(Real x) { return {half::as_bits(x.low), half::as_bits(x.high)}; }
INLINE Real as_real(Bits x) { return {half::as_real(x.low), half::as_real(x.high)}; }
INLINE Real larger(Real a, Real b) {
  return {half::larger(a.low, b.low), half::larger(a.high, b.high)};
}
INLINE Real smaller(Real a, Real b) {
  return {half::smaller(a.low, b.low), half::smaller(a.high, b.high)};
}
INLINE Real square_root(Real x) { return {half::square_root(x.low), half::square_root(x.high)}; }
INLINE Real inverse_root(Real x) { return {half::inverse_root(x.low), half::inverse_root(x.high)}; }
INLINE bool any(Mask which) { return half::any(which.low | which.high); }
