// The serial work of a chain: moves of the options' shares, and of the level's prior.
//
// Shares are proposed by a walk on a sketch of their posterior. A pass over the genes then gives
// the exact likelihood, for a Metropolis-Hastings test of what the sketch left out. Such walks
// would stick wherever the sketch is far too low. So the first test is of one trajectory that is
// steered by the exact gradient at both its ends.
#pragma once

INLINE Block<unsigned> chain_random(const Job& job, int chain, Purpose purpose, int round,
                                    int index) {
  const unsigned iteration = job.chain_states[chain].iteration;
  // No gene has this number.
  return Stream<unsigned>{key_of(job, chain), ~0u, iteration, unsigned(round)}.block(purpose,
                                                                                     index);
}

struct ShareMove {
  const Job& job;
  const int chain, own;
  Chain& state;
  Sketch sketch;
  Walk walk;
  const double* totals;
  double* position;
  double& log_angle;

  METHOD ShareMove(const Job& job, int chain, int own)
      : job(job),
        chain(chain),
        own(own),
        state(job.chain_states[chain]),
        sketch(job, chain, own),
        walk(job, chain, own, sketch),
        totals(job.totals + chain * job.summed_slots),
        position(share_vector(job, chain, own, POSITION)),
        log_angle(job.log_angles[chain * job.means + own]) {}

  METHOD void publish(const double* shares) {
    float* seen = job.shares + chain * job.free + first_share(job, own);
    for (int i = 0; i < sketch.size; ++i) seen[i] = float(shares[i]);
  }

  METHOD Block<unsigned> random(Purpose purpose, int round, int index) const {
    return chain_random(job, chain, purpose, round * MAX_MEANS + own, index);
  }

  METHOD void launch(int round) {
    walk.launch([&](Purpose purpose, int index) { return random(purpose, round, index); });
  }

  METHOD void restart() {
    for (int i = 0; i < sketch.size; ++i) walk.candidate[i] = position[i];
  }

  METHOD void propose_steered() {
    sketch.touch(totals + SUM_GRADIENT + sketch.size);
    state.surplus = totals[SUM_DENSITY] - sketch.likelihood(position);
    // The worse the sketch or the tighter a corner, the shorter a trajectory must be.
    const double angle = exp(log_angle) * uniform_double(random(FOR_TRAJECTORY, 0, 0).word[0]);
    state.half_time = 0.5 * job.leaps * sin(angle);
    restart();
    launch(0);
    walk.mend(position, totals + SUM_GRADIENT, state.half_time);
    state.log_odds = walk.fly(angle);
    if (state.log_odds > -1e300) walk.take_trial();
    publish(walk.candidate);
  }

  // Each step is reversible under the sketch, and so is the whole.
  METHOD void propose_walk(int test) {
    restart();
    for (int round = test * job.trajectories; round < (test + 1) * job.trajectories; ++round) {
      const Block<unsigned> words = random(FOR_TRAJECTORY, round, 0);
      launch(round);
      // Jitter breaks periodic orbits.
      const double chance =
          chance_of(walk.fly(exp(log_angle) * (0.7 + 0.4 * uniform_double(words.word[0]))));
      if (uniform_double(words.word[1]) < chance) walk.take_trial();
      if (job.phase != PHASE_KEEP)
        log_angle = fmin(log_angle + 0.1 * (chance - 0.75), log(double(job.max_angle)));
    }
    state.log_odds = 0;
    publish(walk.candidate);
  }

  METHOD void judge(int test) {
    if (test == 0) walk.mend(walk.candidate, totals + SUM_GRADIENT, state.half_time);
    const double surplus = totals[SUM_DENSITY] - sketch.likelihood(walk.candidate);
    const double chance = chance_of(surplus - state.surplus + state.log_odds - walk.gain);
    if (uniform_double(random(FOR_TRAJECTORY, test, 1).word[0]) < chance) {
      state.surplus = surplus;
      for (int i = 0; i < sketch.size; ++i) position[i] = walk.candidate[i];
    }
    publish(position);
    state.accepted_shares += chance;
  }
};

// Marsaglia and Tsang (2000), for a shape of at least 1.
INLINE double draw_gamma(const Job& job, int chain, double shape) {
  const double d = shape - 1.0 / 3;
  for (int attempt = 0;; ++attempt) {
    const Block<unsigned> random = chain_random(job, chain, FOR_LEVEL, 1, attempt);
    const double x = normal_double(random), root = 1 + x / sqrt(9 * d), v = root * root * root;
    if (v > 0 && log(uniform_double(random.word[3])) < 0.5 * x * x + d * (1 - v + log(v)))
      return d * v;
  }
}

// Record the draw that the genes have tallied, and then take Gibbs steps in the level's prior.
INLINE void end_iteration(const Job& job, int chain) {
  Chain& state = job.chain_states[chain];
  const double* totals = job.totals + chain * job.summed_slots;
  double* position = job.vectors + ((long long)chain * VECTOR_ROWS + POSITION) * job.free;
  record_draw(job, chain, state.recorded++, position, state.log_likelihood);
  state.accepted_means += totals[SUM_ACCEPTED_MEANS];

  // The sums are of distances from the old location.
  double &location = position[level_slot(job)], &sd = position[level_slot(job) + 1];
  const double variance = (job.level_scale + 0.5 * totals[SUM_LEVEL_SQUARES]) /
                          draw_gamma(job, chain, job.level_shape + 0.5 * job.genes);
  const double precision = job.genes / variance + 1 / (double(job.level_sd) * job.level_sd);
  location = (totals[SUM_LEVEL] + job.genes * location) / variance / precision +
             normal_double(chain_random(job, chain, FOR_LEVEL, 0, 0)) / sqrt(precision);
  sd = sqrt(variance);
  for (int i = level_slot(job); i < job.free; ++i)
    job.shares[chain * job.free + i] = float(position[i]);
  state.batch_size += 1;
  state.iteration += 1;
}

// The serial work of one chain between two passes over the genes. The first mean has no shares,
// and stands for the end of the iteration.
INLINE void advance_chain(const Job& job, int chain, int own, int tests_done) {
  if (own == 0) return end_iteration(job, chain);
  if (own == 1 && tests_done == 0) {
    Chain& state = job.chain_states[chain];
    const double* totals = job.totals + chain * job.summed_slots;
    state.log_likelihood = totals[noise_slot(job, SUM_LIKELIHOOD)];
    state.accepted_noise += totals[noise_slot(job, SUM_ACCEPTED_NOISE)];
    state.accepted_scales += totals[noise_slot(job, SUM_ACCEPTED_SCALES)];
  }
  if (!(job.choosing >> own & 1)) return;
  ShareMove move(job, chain, own);
  if (tests_done == 0) return move.propose_steered();
  move.judge(tests_done - 1);
  if (tests_done < job.tests) move.propose_walk(tests_done);
}
