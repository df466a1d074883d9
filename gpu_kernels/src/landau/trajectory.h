// The hyperparameters' move: Hamiltonian Monte Carlo with the genes' standardised state held still.
//
// A leap is kick, drift, kick with lengths tan(angle / 2), sin(angle), tan(angle / 2). Like the
// leapfrog it is reversible and keeps volume, and for a normal posterior that matches the metric
// it is an exact rotation. With thousands of genes one leap is therefore as good as a Gibbs draw.
#pragma once

struct Trajectory {
  const Job& job;
  const int chain;
  Chain& state;
  double *position, *candidate, *momentum, *gradient;

  METHOD Trajectory(const Job& job, int chain)
      : job(job), chain(chain), state(job.chain_states[chain]) {
    double* vectors = job.vectors + (long long)chain * VECTOR_ROWS * job.free;
    position = vectors + POSITION * job.free;
    candidate = vectors + CANDIDATE * job.free;
    momentum = vectors + MOMENTUM * job.free;
    gradient = vectors + GRADIENT * job.free;
  }

  METHOD Block<unsigned> random(Purpose purpose, int index) const {
    return Stream<unsigned>{key_of(job, chain), 0, unsigned(state.iteration), 0}.block(purpose,
                                                                                       index);
  }

  METHOD void measure(const double* at) {
    state.log_density = log_posterior(job, chain, at, gradient);
  }

  METHOD double energy() const {
    double sum = -state.log_density;
    for (int i = 0; i < job.free; ++i) sum += 0.5 * momentum[i] * momentum[i];
    return sum;
  }

  METHOD void kick(int halves) {
    const double length = halves * tan(state.angle / 2);
    for (int i = 0; i < job.free; ++i) {
      for (int j = 0; j < job.free; ++j)
        momentum[j] += length * gradient[i] * job.metric[i * job.free + j];
    }
  }

  METHOD void drift() {
    const double length = sin(state.angle);
    for (int i = 0; i < job.free; ++i) {
      double velocity = 0;
      for (int j = 0; j < job.free; ++j) velocity += job.metric[i * job.free + j] * momentum[j];
      candidate[i] += length * velocity;
    }
    publish(job, chain, candidate);
  }

  METHOD void record() {
    const double* totals = job.totals + chain * job.summed_slots;
    state.accepted_noise += totals[SUM_ACCEPTED_NOISE];
    state.accepted_coefficients += totals[SUM_ACCEPTED_COEFFICIENTS];
    state.accepted_scales += totals[SUM_ACCEPTED_SCALES];
    state.batch_size += 1;
    record_draw(job, chain, state.recorded++, position, totals[SUM_LIKELIHOOD]);
  }

  METHOD void begin() {
    record();
    measure(position);
    for (int i = 0; i < job.free; ++i) {
      candidate[i] = position[i];
      momentum[i] = normal_double(random(FOR_MOMENTUM, i));
    }
    state.start_density = state.log_density;
    state.start_energy = energy();
    // Jitter breaks periodic orbits. An occasional much shorter leap gets out of narrow places.
    const Block<unsigned> jitter = random(FOR_TRAJECTORY, 0);
    const double chance = uniform_double(jitter.word[1]) / job.short_leap_share;
    state.angle = exp(state.log_angle) * (0.85 + 0.2 * uniform_double(jitter.word[0])) *
                  (chance < 1 ? chance * chance : 1);
    kick(1);
    drift();
  }

  METHOD void step() {
    measure(candidate);
    kick(2);
    drift();
  }

  METHOD void finish() {
    measure(candidate);
    kick(1);
    double chance = chance_of(state.start_energy - energy());
    // Far from the posterior no leap conserves energy, so early warm-up takes any step uphill.
    if (job.phase == PHASE_CLIMB && state.log_density > state.start_density) chance = 1;
    // Where single precision overflows, the density may come out as infinitely high.
    if (job.phase == PHASE_SETTLE || !(fabs(energy()) < 1e300)) chance = 0;
    state.moved = uniform_double(random(FOR_TRAJECTORY, 1).word[0]) < chance;
    for (int i = 0; state.moved && i < job.free; ++i) position[i] = candidate[i];
    publish(job, chain, position);
    state.accepted_trajectories += chance;
    if (job.phase != PHASE_SETTLE && job.phase != PHASE_KEEP) {
      const double target = 0.8, rate = job.phase == PHASE_CLIMB ? 0.7 : 0.15;
      state.log_angle =
          fmin(state.log_angle + rate * (chance - target), log(double(job.max_angle)));
    }
    state.iteration += 1;
  }
};

// The serial work of one chain between two passes over the genes.
INLINE void advance_chain(const Job& job, int chain, int stage) {
  Trajectory trajectory(job, chain);
  if (stage == STAGE_BEGIN) trajectory.begin();
  if (stage == STAGE_STEP) trajectory.step();
  if (stage == STAGE_FINISH) trajectory.finish();
  if (stage == STAGE_PUBLISH) publish(job, chain, trajectory.position);
  if (stage == STAGE_MEASURE) trajectory.measure(trajectory.position);
}
