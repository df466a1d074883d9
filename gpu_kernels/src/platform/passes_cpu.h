// How the CPU makes passes over the genes, with each chain's serial work between them.
#pragma once

#include "platform/team.h"

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

// Subnormal numbers are slow on x86, and the GPU flushes them too.
struct FlushSubnormals {
#if defined(__x86_64__)
  const unsigned saved = _mm_getcsr();
  FlushSubnormals() { _mm_setcsr(saved | 0x8040); }
  ~FlushSubnormals() { _mm_setcsr(saved); }
#endif
};

// A part is a fixed range of genes with its own sums, so the number of threads changes nothing.
// `visit` is given the sums, and the first gene of each lane-width.
template <typename Visit>
INLINE void visit_part(const Tally& job, int chain, int part, int used_slots, const Sums& sums,
                       Visit visit) {
  const int span = (job.groups + job.parts - 1) / job.parts * GROUP;
  const int end = (part + 1) * span < job.genes ? (part + 1) * span : job.genes;
  for (int slot = 0; slot < used_slots; ++slot) sums.slots[slot] = Total{};
  for (int first = part * span; first < end; first += WIDTH) visit(sums, first);
  double* out = job.partial_sums + (long long)chain * job.summed_slots * job.parts + part;
  for (int slot = 0; slot < used_slots; ++slot)
    out[(long long)slot * job.parts] =
        sum_lanes(sums.slots[slot].exact + WIDEN(sums.slots[slot].rough));
}

INLINE void total_parts(const Tally& job, int chain, int used_slots) {
  for (int slot = chain * job.summed_slots; used_slots--; ++slot) {
    double sum = 0;
    for (int part = 0; part < job.parts; ++part)
      sum += job.partial_sums[(long long)slot * job.parts + part];
    job.totals[slot] = sum;
  }
}

// Gives `program` a function that makes one pass. That takes the number of slots in use, the work
// on a part, and the work on a chain once its totals are known.
template <typename Program>
static void run_passes(const Tally& job, int threads, Program program) {
  std::vector<Total> scratch((long long)threads * job.summed_slots);
  // Whole chains need no waiting between passes, but only an even share keeps all threads busy.
  const bool apart = job.chains % threads == 0;
  std::atomic<int> next_chain{0};
  Team team;
  team.run(threads, [&](int thread) {
    [[maybe_unused]] FlushSubnormals flush;
    Total* slots = &scratch[(long long)thread * job.summed_slots];
    Team alone;
    for (int first = 0; !apart || (first = next_chain++) < job.chains;) {
      const int chains = apart ? 1 : job.chains;
      program([&](int used_slots, auto on_part, auto on_chain) {
        // Chains take turns on a part, while its counts are in cache.
        auto task = [&](int index) { on_part(first + index % chains, index / chains, slots); };
        (apart ? alone : team).pass(job.parts * chains, task, [&] {
          for (int chain = first; chain < first + chains; ++chain)
            total_parts(job, chain, used_slots), on_chain(chain);
        });
      });
      if (!apart) break;
    }
  });
}
