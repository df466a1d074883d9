// The sampler of the `modes` prior, for either platform. Include a platform header first.
//
// An iteration moves the noise, and then each mean but the first with its shares, and then the
// level.
#pragma once

// The two programs share a library, and may differ in their lane type.
namespace modes {

#include "common/all.h"
#include "modes/job.h"
#include "modes/gene.h"
#include "modes/crossing.h"
#include "modes/cells.h"
#include "modes/noise.h"
#include "modes/scale.h"
#include "modes/totals.h"
#include "modes/means.h"
#include "modes/balance.h"
#include "modes/path.h"
#include "modes/choices.h"
#include "modes/level.h"
#include "modes/sketch.h"
#include "modes/shares.h"

OUTLINE void sweep_noise(const Gene& gene) {
  total_groups(gene, move_scale(gene, move_noise(gene)));
}

// Finish with the mean before this one, and make ready for this one's shares to move.
template <int Size>
INLINE void turn_to(const Gene& gene, int own) {
  if (own > 1) choose_option<Size>(gene, own - 1);
  weigh_options<Size>(gene, own);
  score_shares(gene, own, 0);
}

template <int Size>
INLINE void finish_genes(const Gene& gene) {
  const Job& job = gene.job;
  choose_option<Size>(gene, job.means - 1);
  Real level = move_level<Size>(gene);
  shift_cells(gene);
  for (Gene again = gene; ++again.round <= gene.extra_rounds();) {
    sweep_noise(again);
    for (int own = 1; own < job.means; ++own)
      weigh_options<Size>(again, own), choose_option<Size>(again, own);
    level = move_level<Size>(again);
    shift_cells(again);
  }
  const Real distance = level - LevelPrior(gene).location;
  gene.add(SUM_LEVEL, distance);
  gene.add(SUM_LEVEL_SQUARES, distance * distance);

  const bool starts = job.chain_states[gene.chain].batch_size == 0;
  const float* weights = job.report;
  for (int quantity = 0; quantity < job.quantities - 1; ++quantity) {
    gene.sums.fetch_some();
    Real value = splat(0);
    EACH_MEAN(j) value += *weights++ * gene.state(j, STATE_MEAN);
    for (int k = 0; k < job.covariates; ++k) value += *weights++ * load(gene.effect_at(k));
    tally_quantity(job, gene.chain, gene.first, starts, quantity, value);
  }
  const Real gamma = exponential(load(gene.own(job.scales, 1)));
  tally_quantity(job, gene.chain, gene.first, starts, job.quantities - 1, gamma);
}

}  // namespace modes
