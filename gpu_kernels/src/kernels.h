// The whole sampler, for either platform. Include a platform header first.
#pragma once

#include "elementary.h"
#include "random.h"
#include "proposals.h"
#include "job.h"
#include "gene.h"
#include "scales.h"
#include "drift.h"
#include "sites.h"
#include "regression.h"
#include "coefficients.h"
#include "cells.h"
#include "derivatives.h"
#include "score.h"
#include "tally.h"
#include "scale_moves.h"
#include "sweep.h"
#include "hyperpriors.h"
#include "trajectory.h"

template <typename K>
INLINE void visit_kind(const Job& job, const Sums& sums, int chain, int first, bool sweeping) {
  const Gene<K> gene(job, sums, chain, first);
  if (sweeping) sweep(gene);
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
