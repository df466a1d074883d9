// The GPU's entry points. MEANS and BLOCK are set when they are compiled.
#define UNROLLED MEANS
#include "platform/cuda.h"
#include "modes/kernels.h"

using namespace modes;

#include "platform/passes_cuda.h"

// A large lambda would be called, and the job copied to the stack for it.
#define INLINED __attribute__((always_inline))

template <typename Work>
INLINE void for_gene(const Job& job, Work work) {
  for_own_gene(job, [&](const Sums& sums, int chain, int first)
                        INLINED { work(Gene(job, sums, chain, first)); });
}

extern "C" __global__ void __launch_bounds__(BLOCK, 1) sweep_genes(const Job job) {
  for_gene(job, [](const Gene& gene) INLINED { sweep_noise(gene); });
}

extern "C" __global__ void __launch_bounds__(BLOCK, 1) weigh_genes(const Job job, const int own) {
  for_gene(job, [=](const Gene& gene) INLINED { turn_to<MEANS>(gene, own); });
}

extern "C" __global__ void __launch_bounds__(BLOCK, 1)
    score_genes(const Job job, const int own, const int test) {
  for_gene(job, [=](const Gene& gene) INLINED { score_shares(gene, own, test); });
}

// This one is so large that the compiler would otherwise copy the job to the stack.
extern "C" __global__ void __launch_bounds__(BLOCK, 1)
    tally_genes(const __grid_constant__ Job job) {
  for_gene(job, [](const Gene& gene) INLINED { finish_genes<MEANS>(gene); });
}

extern "C" __global__ void __launch_bounds__(BLOCK, 1) count_events(const Job job) {
  for_own_gene(job, [&](const Sums&, int chain, int first) { tally_events(job, chain, first); });
}

extern "C" __global__ void __launch_bounds__(BLOCK, 1)
    advance_chains(const Job job, const int own, const int tests_done) {
  for_own_chain(job, [&](int chain) { advance_chain(job, chain, own, tests_done); });
}
