// One lane-width of genes in one chain: where their data and state are.
#pragma once

struct Gene {
  const Job& job;
  const Sums sums;  // a copy, since a GPU would keep it on the stack to refer to it
  int chain, first;
  int round = 0;  // hard genes repeat their moves, with other random numbers
  const float *cells, *guide;
  float *shifts, *states, *work, *totals;

  METHOD Gene(const Job& job, const Sums& sums, int chain, int first)
      : job(job),
        sums(sums),
        chain(chain),
        first(first),
        cells(job.cells + gene_index(job, 0, first, CELL_ROWS * job.samples)),
        guide(job.guide + gene_index(job, 0, first, GUIDE_ROWS)),
        shifts(own(job.shifts, job.samples)),
        states(own(job.states, STATE_ROWS * job.means)),
        work(sums.scratch(job.work, gene_index(job, chain, first, job.work_rows))),
        totals(own(job.group_totals, TOTAL_ROWS * job.means)) {}

  METHOD float* own(float* array, int rows) const {
    return array + gene_index(job, chain, first, rows);
  }
  METHOD Real cell(int sample, CellRow row) const {
    return load(cells + (sample * CELL_ROWS + row) * GROUP);
  }
  METHOD Real guided(GuideRow row) const { return load(guide + row * GROUP); }
  METHOD bool weak() const { return guide[GUIDE_WEAK * GROUP] > 0; }
  METHOD int extra_rounds() const { return int(guide[GUIDE_EXTRA_ROUNDS * GROUP]); }
  METHOD float* shift_at(int sample) const { return shifts + sample * GROUP; }
  METHOD float* work_at(WorkRow row, int sample) const {
    return work + (row * job.samples + sample) * GROUP;
  }
  METHOD float* state_at(int mean, StateRow row) const {
    return states + (mean * STATE_ROWS + row) * GROUP;
  }
  METHOD Real state(int mean, StateRow row) const { return load(state_at(mean, row)); }
  METHOD float* total_at(int mean, TotalRow row) const {
    return totals + (mean * TOTAL_ROWS + row) * GROUP;
  }
  METHOD Real total(int mean, TotalRow row) const { return load(total_at(mean, row)); }
  METHOD float* choice_at(ChoiceRow row) const {
    return own(job.choices, CHOICE_ROWS) + row * GROUP;
  }
  METHOD float* effect_at(int covariate) const {
    return own(job.effects, job.covariates) + covariate * GROUP;
  }
  METHOD Real level() const {
    Real sum = splat(0);
    for (int j = 0; j < job.means; ++j) sum += job.layout[j].level_share * state(j, STATE_MEAN);
    return sum;
  }
  METHOD void raise_level(Real step) const {
    for (int j = 0; j < job.means; ++j) add_to(state_at(j, STATE_MEAN), step);
  }
  METHOD void add(int slot, Real x) const {
    if (round == 0) sums.add(slot, only(guided(GUIDE_LIVE) > 0.0f, x));
  }

  METHOD Block<Bits> random(Purpose purpose, int index) const {
    const unsigned iteration = job.chain_states[chain].iteration;
    return Stream<Bits>{key_of(job, chain), count_from(first), iteration, unsigned(round)}.block(
        purpose, index);
  }

  // Minus a cell's log likelihood, up to a constant. Unlike y * z - exp(z), it does not cancel. Far
  // below the reference its two linear terms would, so there y * shift stands alone.
  METHOD Real cost(int sample, Real shift) const {
    const Real rate = cell(sample, CELL_RATE), pull = cell(sample, CELL_PULL);
    const Real near = at_least(shift, -30.0f);
    return rate * Exponential(near).excess() - pull * near - (rate + pull) * (shift - near);
  }
};

// The normal prior of a gene's level, which is a weighted sum of its means.
struct LevelPrior {
  float location, precision;

  METHOD explicit LevelPrior(const Gene& gene) {
    const float* own = gene.job.shares + gene.chain * gene.job.free + level_slot(gene.job);
    location = own[0];
    precision = 1 / (own[1] * own[1]);
  }
};

INLINE void store_where(Mask which, float* at, Real x) { store(at, select(which, x, load(at))); }
