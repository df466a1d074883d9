// A sketch of the posterior of one mean's shares, and a walk on it that needs no pass over the
// genes.
//
// Its log likelihood has the exact slope at a fixed centre, and the curvature that warm-up found. A
// few telling genes keep their own logarithms, which gives rare options their long tails. Options
// that look alike make straight ridges, so the walk is Hamiltonian Monte Carlo on the shares
// themselves, and bounces off their zeros.
#pragma once

INLINE double dot(const double* a, const double* b, int size) {
  // Several sums, so that each addition need not wait for the last.
  double sums[4] = {};
  int i = 0;
  for (; i + 3 < size; i += 4) {
    UNROLL for (int k = 0; k < 4; ++k) sums[k] += a[i + k] * b[i + k];
  }
  for (; i < size; ++i) sums[0] += a[i] * b[i];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

INLINE double* share_vector(const Job& job, int chain, int own, VectorRow row) {
  return job.vectors + ((long long)chain * VECTOR_ROWS + row) * job.free + first_share(job, own);
}

// A logarithm's slope is cut off below this share of the centre. Otherwise every trajectory from
// close to a wall would be flung away and refused. The tests use the logarithm itself.
constexpr double NEAR_WALL = 0.15;

struct Sketch {
  const int size;
  const double telling_weight;
  const double *concentrations, *root, *covariance, *curvature, *telling;
  const float* centre;
  double *slope, *gradient;

  METHOD Sketch(const Job& job, int chain, int own)
      : size(share_count(job, own)),
        telling_weight(job.telling_weight),
        concentrations(job.concentrations + first_share(job, own)),
        root(job.metric + job.layout[own].metric),
        covariance(job.covariance + job.layout[own].metric),
        curvature(job.curvature + job.layout[own].metric),
        telling(job.telling + TELLING_GENES * first_share(job, own)),
        centre(job.centre + first_share(job, own)),
        slope(share_vector(job, chain, own, SLOPE)),
        gradient(share_vector(job, chain, own, GRADIENT)) {}

  // Make the gradient of the log likelihood at the centre this one.
  METHOD void touch(const double* exact) {
    for (int i = 0; i < size; ++i) {
      slope[i] = exact[i];
      for (int j = 0; j < size; ++j) slope[i] += curvature[i * size + j] * centre[j];
      for (int t = 0; t < TELLING_GENES; ++t) slope[i] -= telling_weight * telling[t * size + i];
    }
  }

  // Find the log likelihood's gradient, and give its value if that is wanted.
  METHOD double likelihood(const double* shares, bool wanted = true) {
    double sum = 0;
    for (int i = 0; i < size; ++i) {
      const double bend = dot(curvature + i * size, shares, size);
      gradient[i] = slope[i] - bend;
      sum += shares[i] * (slope[i] - 0.5 * bend);
    }
    for (const double* gene = telling; gene < telling + TELLING_GENES * size; gene += size) {
      const double total = dot(gene, shares, size) + 1e-30;
      const double pull = telling_weight / fmax(total, NEAR_WALL);
      for (int i = 0; i < size; ++i) gradient[i] += pull * gene[i];
      if (wanted) sum += telling_weight * log(total);
    }
    return sum;
  }

  // The same for the log posterior.
  METHOD double posterior(const double* shares, bool wanted = true) {
    double sum = likelihood(shares, wanted);
    for (int i = 0; i < size; ++i) {
      const double power = concentrations[i] - 1;
      if (power == 0) continue;
      gradient[i] += power / fmax(shares[i], NEAR_WALL * centre[i]);
      if (wanted) sum += power * log(shares[i]);
    }
    return sum;
  }
};

// Trajectories on the sketch, from a chain's candidate to a trial.
struct Walk {
  Sketch& sketch;
  const int size, leaps;
  double *candidate, *trial, *velocity;
  double gain = 0;  // in kinetic energy

  METHOD Walk(const Job& job, int chain, int own, Sketch& sketch)
      : sketch(sketch),
        size(sketch.size),
        leaps(job.leaps),
        candidate(share_vector(job, chain, own, CANDIDATE)),
        trial(share_vector(job, chain, own, TRIAL)),
        velocity(share_vector(job, chain, own, VELOCITY)) {}

  METHOD void kick(double length) {
    for (int i = 0; i < size; ++i) {
      const double push = length * dot(sketch.covariance + i * size, sketch.gradient, size);
      gain += length * sketch.gradient[i] * (velocity[i] + 0.5 * push);
      velocity[i] += push;
    }
  }

  // A trajectory that has gone wild is refused, as its reverse would be.
  METHOD bool drift(double left) {
    for (int bounce = 0; bounce <= 8 * size && fabs(gain) < 1e9; ++bounce) {
      double time = left;
      int wall = -1;
      for (int i = 0; i < size; ++i) {
        if (trial[i] + time * velocity[i] < 0) time = -trial[i] / velocity[i], wall = i;
      }
      for (int i = 0; i < size; ++i) {
        const double place = trial[i] + time * velocity[i];
        trial[i] = place > 0 ? place : 0;
      }
      if (wall < 0) return true;
      left -= time;
      const double* normal = sketch.covariance + wall * size;
      const double push = 2 * velocity[wall] / normal[wall];
      for (int i = 0; i < size; ++i) velocity[i] -= push * normal[i];
    }
    return false;
  }

  // Start a trajectory from the candidate, with the numbers that `random(purpose, index)` gives.
  template <typename Random>
  METHOD void launch(Random random) {
    for (int i = 0; i < size; ++i) trial[i] = normal_double(random(FOR_MOMENTUM, i));
    for (int i = 0; i < size; ++i) velocity[i] = dot(sketch.root + i * size, trial, size);
    for (int i = 0; i < size; ++i) trial[i] = candidate[i];
    gain = 0;
  }

  // Kick by the force that the sketch leaves out, where the log likelihood has this gradient.
  METHOD void mend(const double* shares, const double* exact, double length) {
    sketch.likelihood(shares, false);
    for (int i = 0; i < size; ++i) sketch.gradient[i] = exact[i] - sketch.gradient[i];
    kick(length);
  }

  // Returns the log of the odds that the sketch gives the trial.
  METHOD double fly(double angle) {
    const double half_kick = tan(angle / 2), length = sin(angle);
    double rise = -sketch.posterior(trial);
    kick(half_kick);
    for (int leap = 1; leap <= leaps; ++leap) {
      if (!drift(length)) return -1e300;
      const double density = sketch.posterior(trial, leap == leaps);
      if (leap == leaps) rise += density;
      kick(leap == leaps ? half_kick : 2 * half_kick);
    }
    return rise - gain;
  }

  METHOD void take_trial() {
    for (int i = 0; i < size; ++i) candidate[i] = trial[i];
  }
};
