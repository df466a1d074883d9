// Counter-based random numbers: a draw depends on its address alone, never on what was drawn
// before.
#pragma once

template <typename Word>
struct Block {
  Word word[4];
};

template <int Left, int Right, typename Word>
INLINE void mix(Word& a, Word& b, Word& c, Word& d) {
  a += b;
  b = ((b << Left) | (b >> (32 - Left))) ^ a;
  c += d;
  d = ((d << Right) | (d >> (32 - Right))) ^ c;
}

struct Key {
  unsigned word[5];

  METHOD Key(unsigned a, unsigned b, unsigned c, unsigned d)
      : word{a, b, c, d, 0x1bd11bdau ^ a ^ b ^ c ^ d} {}

  template <int Turn, typename Word>
  METHOD void inject(Word& a, Word& b, Word& c, Word& d) const {
    a += word[Turn % 5];
    b += word[(Turn + 1) % 5];
    c += word[(Turn + 2) % 5];
    d += word[(Turn + 3) % 5] + Turn;
  }
};

// Threefry-4x32 with 13 rounds (Salmon, Moraes, Dror and Shaw 2011).
template <typename Word>
INLINE Block<Word> threefry(const Key& key, Word a, Word b, Word c, Word d) {
  key.inject<0>(a, b, c, d);
  mix<10, 26>(a, b, c, d);
  mix<11, 21>(a, d, c, b);
  mix<13, 27>(a, b, c, d);
  mix<23, 5>(a, d, c, b);
  key.inject<1>(a, b, c, d);
  mix<6, 20>(a, b, c, d);
  mix<17, 11>(a, d, c, b);
  mix<25, 10>(a, b, c, d);
  mix<18, 20>(a, d, c, b);
  key.inject<2>(a, b, c, d);
  mix<10, 26>(a, b, c, d);
  mix<11, 21>(a, d, c, b);
  mix<13, 27>(a, b, c, d);
  mix<23, 5>(a, d, c, b);
  key.inject<3>(a, b, c, d);
  mix<6, 20>(a, b, c, d);
  return {{a, b, c, d}};
}

enum Purpose {
  FOR_NOISE,
  FOR_COEFFICIENTS,
  FOR_SCALES,
  FOR_PATTERN,
  FOR_MOMENTUM,
  FOR_TRAJECTORY,
  FOR_DIRECTION,
  FOR_LEVEL
};

// The random numbers of some genes, or of the hyperparameters, in one iteration of one chain.
template <typename Word>
struct Stream {
  Key key;
  Word gene;
  unsigned iteration, round;

  METHOD Block<Word> block(Purpose purpose, unsigned index) const {
    const Word zero = {};
    return threefry<Word>(key, gene, zero + iteration, zero + (round << 8 | purpose), zero + index);
  }
};

// The midpoint of one of 2^23 equal parts of (0, 1).
INLINE Real uniform(Bits bits) { return to_real(bits >> 9) * 0x1p-23f + 0x1p-24f; }

INLINE double uniform_double(unsigned bits) { return (bits + 0.5) / 4294967296.0; }

INLINE double normal_double(const Block<unsigned>& block) {
  double radius =
      uniform_double(block.word[0]) + (uniform_double(block.word[1]) - 0.5) / 4294967296.0;
  return sqrt(-2 * log(radius)) * cos(6.283185307179586 * uniform_double(block.word[2]));
}
