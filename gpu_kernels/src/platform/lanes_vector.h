// The lane type on the CPU: LANES genes side by side in one SIMD register.
#pragma once

typedef float Real __attribute__((vector_size(4 * LANES)));
typedef unsigned Bits __attribute__((vector_size(4 * LANES)));
typedef int Ints __attribute__((vector_size(4 * LANES)));
typedef Ints Mask;

INLINE Real splat(float x) { return x - Real{}; }
INLINE Bits splat_bits(unsigned x) { return x + Bits{}; }

INLINE Bits count_from(unsigned first) {
  Bits steps = {};
  for (int lane = 0; lane < LANES; ++lane) steps[lane] = lane;
  return first + steps;
}

INLINE Real load(const float* at) {
  Real x;
  memcpy(&x, at, sizeof x);
  return x;
}

INLINE void store(float* at, Real x) {
  // Unlike memcpy, a typed store tells the compiler that pointers and sizes are left alone.
  typedef Real Unaligned __attribute__((aligned(4)));
  *reinterpret_cast<Unaligned*>(at) = x;
}

INLINE Real select(Mask which, Real yes, Real no) { return which ? yes : no; }
INLINE Real only(Mask which, Real x) { return Real(Ints(x) & which); }
INLINE Real to_real(Bits x) { return __builtin_convertvector(Ints(x), Real); }
INLINE Bits as_bits(Real x) { return Bits(x); }
INLINE Real as_real(Bits x) { return Real(x); }

#if defined(__AVX512F__) && LANES == 16
#define X86(operation) _mm512_##operation##_ps
#elif defined(__AVX__) && LANES == 8
#define X86(operation) _mm256_##operation##_ps
#elif defined(__x86_64__) && LANES == 4
#define X86(operation) _mm_##operation##_ps
#endif

#if defined(X86)
INLINE Real larger(Real a, Real b) { return X86(max)(a, b); }
INLINE Real smaller(Real a, Real b) { return X86(min)(a, b); }
INLINE Real square_root(Real x) { return X86(sqrt)(x); }
#else
INLINE Real larger(Real a, Real b) { return a > b ? a : b; }
INLINE Real smaller(Real a, Real b) { return a < b ? a : b; }
INLINE Real square_root(Real x) {
#if defined(__aarch64__) && LANES == 4
  return vsqrtq_f32(x);
#else
  for (int lane = 0; lane < LANES; ++lane) x[lane] = sqrtf(x[lane]);
  return x;
#endif
}
#endif

// For positive, finite x. Wide divisions and roots are slow, so a Newton step refines an estimate.
INLINE Real inverse_root(Real x) {
#if defined(__AVX512F__) && LANES == 16
  const Real estimate = _mm512_rsqrt14_ps(x);
  return estimate + 0.5f * estimate * (1.0f - x * estimate * estimate);
#else
  return 1.0f / square_root(x);
#endif
}

INLINE bool any(Mask which) {
#if defined(__AVX512F__) && LANES == 16
  return _mm512_movepi32_mask(__m512i(which));
#elif defined(X86)
  return X86(movemask)(Real(which));
#else
  int found = 0;
  for (int lane = 0; lane < LANES; ++lane) found |= which[lane];
  return found;
#endif
}
