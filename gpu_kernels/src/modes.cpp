// The CPU's entry point. LANES is set when it is compiled, once per instruction set.
#define PAIRED
#include "platform/cpu.h"
#include "modes/kernels.h"

using namespace modes;

#include "platform/passes_cpu.h"

static_assert(Lookahead::ROW == GROUP);

INLINE void expect_noise(const Gene& gene) {
  const Job& job = gene.job;
  Lookahead& ahead = *gene.sums.ahead;
  ahead.expect(gene.cells, CELL_ROWS * job.samples);
  ahead.expect(gene.shifts, job.samples);
  ahead.expect(gene.effect_at(0), job.covariates);
  ahead.expect(gene.own(job.scales, 1), 1);
}

// For the pass that chooses among the options of the mean before `own`, and weighs those of `own`.
INLINE void expect_means(const Gene& gene, int own) {
  const Job& job = gene.job;
  Lookahead& ahead = *gene.sums.ahead;
  ahead.expect(gene.guide, GUIDE_ROWS);
  ahead.expect(gene.states, STATE_ROWS * job.means);
  ahead.expect(gene.totals, TOTAL_ROWS * job.means);
  ahead.expect(gene.own(job.choices, CHOICE_ROWS), CHOICE_ROWS);
  ahead.expect(likelihoods_of(gene, own - 1), job.option_count,
               job.layout[own - 1].options + (own < job.means ? job.layout[own].options : 0));
}

INLINE void expect_tallies(const Gene& gene) {
  const Job& job = gene.job;
  Lookahead& ahead = *gene.sums.ahead;
  const auto expect = [&](float* array, int rows) { ahead.expect(gene.own(array, rows), rows); };
  expect(job.latest, job.quantities);
  expect(job.moments, MOMENT_ROWS * job.quantities);
  if (job.phase == PHASE_KEEP) expect(job.events, job.event_count);
}

template <int Size, typename Pass>
static void iterate(const Job& job, Pass pass) {
  std::vector<Line> work(job.work_rows * GROUP * sizeof(float) / sizeof(Line));
  Lookahead ahead;
  const auto over_genes = [&](int slots, int own, int tests_done, auto visit) {
    const auto on_part = [&](int chain, int part, Total* scratch) {
      visit_part(job, chain, part, slots, {scratch, work[0].floats, &ahead},
                 [&](const Sums& sums, int first) {
                   visit(Gene(job, sums, chain, first));
                   ahead.finish();
                 });
    };
    pass(slots, on_part, [&](int chain) { advance_chain(job, chain, own, tests_done); });
  };
  for (int own = 1; own < job.means; ++own) {
    const int shares = share_count(job, own);
    over_genes(own == 1 ? job.summed_slots : SUM_GRADIENT + 2 * shares, own, 0,
               [&](const Gene& gene) {
                 expect_means(gene, own);
                 if (own == 1) {
                   expect_noise(gene);
                   ahead.expect(gene.own(job.cell_sums, job.samples), job.samples);
                   sweep_noise(gene);
                 }
                 turn_to<Size>(gene, own);
               });
    if (!(job.choosing >> own & 1)) continue;
    for (int test = 1; test <= job.tests; ++test) {
      over_genes(SUM_GRADIENT + (test == 1) * shares, own, test, [&](const Gene& gene) {
        // This pass is so quick that it must look two groups ahead.
        ahead.expect(likelihoods_of(gene, own), 2 * job.option_count, job.layout[own].options);
        ahead.expect(gene.guide + GUIDE_PLACE * GROUP, 2 * GUIDE_ROWS, 1);
        ahead.expect(gene.guide + GUIDE_LIVE * GROUP, 2 * GUIDE_ROWS, 1);
        score_shares(gene, own, test);
      });
    }
  }
  over_genes(RECORD_SLOTS, 0, 0, [&](const Gene& gene) {
    expect_means(gene, job.means);
    expect_tallies(gene);
    gene.extra_rounds() ? expect_noise(gene) : ahead.expect(gene.shifts, job.samples);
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
