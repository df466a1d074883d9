// The sampler of Landau's model under the papers' priors and `adaptive`, for either platform.
// Include a platform header first.
#pragma once

#include "common/all.h"
#include "landau/laws.h"
#include "landau/job.h"
#include "landau/gene.h"
#include "landau/scales.h"
#include "landau/drift.h"
#include "landau/sites.h"
#include "landau/regression.h"
#include "landau/coefficients.h"
#include "landau/cells.h"
#include "landau/derivatives.h"
#include "landau/score.h"
#include "landau/scale_moves.h"
#include "landau/sweep.h"
#include "landau/hyperpriors.h"
#include "landau/trajectory.h"

template <typename K>
INLINE void visit_kind(const Job& job, const Sums& sums, int chain, int first, bool sweeping) {
  const Gene<K> gene(job, sums, chain, first);
  if (sweeping) sweep(gene);
  if (sweeping && job.phase == PHASE_KEEP) tally_events(job, chain, first);
  score(gene, !sweeping);
}

// One lane-width of genes: their moves and then their score, or only their score at the candidate.
template <int Coefficients>
INLINE void visit(const Job& job, const Sums& sums, int chain, int first, bool sweeping) {
  if (job.guide[gene_index(job, 0, first, GUIDE_ROWS) + GUIDE_ANY_EMPTY * GROUP] > 0) {
    visit_kind<Kind<Coefficients, true>>(job, sums, chain, first, sweeping);
  } else {
    visit_kind<Kind<Coefficients, false>>(job, sums, chain, first, sweeping);
  }
}
