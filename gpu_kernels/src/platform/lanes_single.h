// The lane type when a lane is a whole thread: on the GPU, and in the scalar CPU build.
#pragma once

typedef float Real;
typedef unsigned Bits;
typedef int Ints;
typedef bool Mask;

INLINE Real splat(float x) { return x; }
INLINE Bits splat_bits(unsigned x) { return x; }
INLINE Bits count_from(unsigned first) { return first; }
INLINE Real load(const float* at) { return *at; }
INLINE void store(float* at, Real x) { *at = x; }
INLINE Real select(Mask which, Real yes, Real no) { return which ? yes : no; }
INLINE Real only(Mask which, Real x) { return which ? x : 0.0f; }
INLINE Real larger(Real a, Real b) { return a > b ? a : b; }
INLINE Real smaller(Real a, Real b) { return a < b ? a : b; }
INLINE Real square_root(Real x) { return sqrtf(x); }
INLINE Real to_real(Bits x) { return float(Ints(x)); }
INLINE Bits as_bits(Real x) { return __float_as_uint(x); }
INLINE Real as_real(Bits x) { return __uint_as_float(x); }
INLINE Real inverse_root(Real x) { return 1.0f / sqrtf(x); }
INLINE bool any(Mask which) { return which; }
