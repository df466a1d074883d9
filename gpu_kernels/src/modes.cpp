// The CPU's entry point. LANES is set when it is compiled, once per instruction set.
#define PAIRED
#include "platform/cpu.h"
#include "modes/kernels.h"

using namespace modes;

#include "platform/passes_cpu.h"

// Ask for some rows of a later group. The processor does not foresee such short runs.
INLINE void fetch_ahead(const float* own, int rows, int wanted) {
  for (int row = 2 * rows; row < 2 * rows + wanted; ++row) {
    for (int lane = 0; lane < WIDTH; lane += sizeof(Line) / sizeof(float))
      __builtin_prefetch(own + row * GROUP + lane);
  }
}

template <int Size, typename Pass>
static void iterate(const Job& job, Pass pass) {
  std::vector<Line> work(job.work_rows * GROUP * sizeof(float) / sizeof(Line));
  const auto over_genes = [&](int slots, int own, int tests_done, auto visit) {
    const auto on_part = [&](int chain, int part, Total* scratch) {
      visit_part(job, chain, part, slots, {scratch, work[0].floats},
                 [&](const Sums& sums, int first) { visit(Gene(job, sums, chain, first)); });
    };
    pass(slots, on_part, [&](int chain) { advance_chain(job, chain, own, tests_done); });
  };
  for (int own = 1; own < job.means; ++own) {
    const int shares = share_count(job, own);
    over_genes(own == 1 ? job.summed_slots : SUM_GRADIENT + 2 * shares, own, 0,
               [&](const Gene& gene) {
                 if (own == 1) sweep_noise(gene);
                 turn_to<Size>(gene, own);
               });
    if (!(job.choosing >> own & 1)) continue;
    for (int test = 1; test <= job.tests; ++test) {
      over_genes(SUM_GRADIENT + (test == 1) * shares, own, test, [&](const Gene& gene) {
        fetch_ahead(likelihoods_of(gene, own), job.option_count, job.layout[own].options);
        fetch_ahead(gene.guide + GUIDE_PLACE * GROUP, GUIDE_ROWS, 1);
        fetch_ahead(gene.guide + GUIDE_LIVE * GROUP, GUIDE_ROWS, 1);
        score_shares(gene, own, test);
      });
    }
  }
  over_genes(RECORD_SLOTS, 0, 0, [&](const Gene& gene) {
    finish_genes<Size>(gene);
    if (job.phase == PHASE_KEEP) tally_events(job, gene.chain, gene.first);
  });
}

EXPORT void modes_iterate(const Job* job, int threads, int iterations) {
  run_passes(*job, threads, [&](auto pass) {
    for (int iteration = 0; iteration < iterations; ++iteration)
      job->means == 3 ? iterate<3>(*job, pass) : iterate<0>(*job, pass);
  });
}
