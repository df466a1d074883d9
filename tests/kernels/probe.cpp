// The kernels' small functions, one array at a time. Lengths are multiples of LANES.
#include "platform/cpu.h"
#include "math/elementary.h"
#include "math/random.h"
#include "math/proposals.h"

#define EXPORT extern "C" __attribute__((visibility("default")))
#define ELEMENTWISE(name, expression)                    \
  EXPORT void name(const float* in, float* out, int n) { \
    for (int i = 0; i < n; i += LANES) {                 \
      const Real x = load(in + i);                       \
      store(out + i, expression);                        \
    }                                                    \
  }

ELEMENTWISE(probe_exp, exponential(x))
ELEMENTWISE(probe_expm1, Exponential(x).minus_one())
ELEMENTWISE(probe_excess, Exponential(x).excess())
ELEMENTWISE(probe_log, logarithm(x))
ELEMENTWISE(probe_rough_exp, rough_exponential(x))
ELEMENTWISE(probe_rough_log, rough_logarithm(x))
ELEMENTWISE(probe_stretch_at, Proposal::stretch_at(x))
ELEMENTWISE(probe_near_normal_density, NearNormal::density(x))
ELEMENTWISE(probe_heavy_tails_density, HeavyTails::density(x))
// These take their input as bits.
ELEMENTWISE(probe_uniform, uniform(as_bits(x)))
ELEMENTWISE(probe_proposal, Proposal(as_bits(x)).value)
ELEMENTWISE(probe_near_normal, NearNormal::draw(as_bits(x)))
ELEMENTWISE(probe_near_normal_stretch, NearNormal(as_bits(x)).stretch)
ELEMENTWISE(probe_heavy_tails, HeavyTails::draw(as_bits(x)))
ELEMENTWISE(probe_stretch, Proposal(as_bits(x)).stretch)

// `in` is [factor][n].
EXPORT void probe_log_product(const float* in, float* out, int n, int factors) {
  for (int i = 0; i < n; i += LANES) {
    LogProduct product;
    for (int factor = 0; factor < factors; ++factor) product.multiply(load(in + factor * n + i));
    store(out + i, product.value());
  }
}

// `in` is the counter and then the key. `out` is the scalar block, then [word][lane].
EXPORT void probe_threefry(const unsigned* in, unsigned* out) {
  const Key key(in[4], in[5], in[6], in[7]);
  const auto scalar = threefry<unsigned>(key, in[0], in[1], in[2], in[3]);
  const auto lanes = threefry<Bits>(key, splat_bits(in[0]), splat_bits(in[1]), splat_bits(in[2]),
                                    splat_bits(in[3]));
  memcpy(out, &scalar, sizeof scalar);
  memcpy(out + 4, &lanes, sizeof lanes);
}

// `in` is both halves of the seed, chain, iteration, round, purpose and index. `out` is
// [word][gene].
EXPORT void probe_stream(const unsigned* in, float* out, int genes) {
  for (int first = 0; first < genes; first += LANES) {
    const Stream<Bits> stream = {Key(in[0], in[1], in[2], 0), count_from(first), in[3], in[4]};
    const Block<Bits> block = stream.block(Purpose(in[5]), in[6]);
    for (int word = 0; word < 4; ++word)
      store(out + word * genes + first, as_real(block.word[word]));
  }
}

EXPORT void probe_normal(const unsigned* seed, double* out, int n) {
  for (int i = 0; i < n; ++i) {
    const Stream<unsigned> stream = {Key(*seed, 0, 0, 0), 0, unsigned(i / 16), 0};
    out[i] = normal_double(stream.block(FOR_MOMENTUM, i % 16));
  }
}
