// Enough of CUDA for a host compiler to run cuda.cu unchanged.
//
// Blocks run one after another. Each thread of a block is a fibre, which runs until it reaches a
// shuffle or a barrier. A warp runs as far ahead of the later ones as the barriers let it.
#undef _FORTIFY_SOURCE  // which forbids a jump to another stack
#include <math.h>
#include <setjmp.h>
#include <string.h>
#include <ucontext.h>

#include <functional>
#include <tuple>

#define __global__ __attribute__((visibility("default")))
#define __device__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)
#define __grid_constant__

struct Index {
  unsigned x, y;
};
static Index threadIdx, blockIdx;

static unsigned __float_as_uint(float x) { return __builtin_bit_cast(unsigned, x); }
static float __uint_as_float(unsigned x) { return __builtin_bit_cast(float, x); }

namespace emulation {

constexpr int WARP_SIZE = 32, MOST_THREADS = 1024, STACK_BYTES = 1 << 17;
enum State { READY, AT_SHUFFLE, AT_BARRIER, DONE };

struct Fibre {
  jmp_buf place;
  bool exists;
  State state;
  unsigned mask, gap;
  double offered, received;
};

static Fibre fibres[MOST_THREADS];
static char stacks[MOST_THREADS][STACK_BYTES];
static jmp_buf scheduler;
static std::function<void()> body;

// These jumps, unlike swapcontext, make no system call.
__attribute__((noinline)) static void wait(State state) {
  fibres[threadIdx.x].state = state;
  if (!_setjmp(fibres[threadIdx.x].place)) _longjmp(scheduler, 1);
}

static void serve() {
  for (;;) {
    body();
    wait(DONE);
  }
}

__attribute__((noinline)) static void resume(int thread) {
  threadIdx = {unsigned(thread), 0};
  if (_setjmp(scheduler)) return;
  if (fibres[thread].exists) _longjmp(fibres[thread].place, 1);
  fibres[thread].exists = true;
  static ucontext_t start;
  getcontext(&start);
  start.uc_stack.ss_sp = stacks[thread];
  start.uc_stack.ss_size = STACK_BYTES;
  makecontext(&start, serve, 0);
  setcontext(&start);
}

// This and the next two give an error message, or null.
static const char* run_warp(int first) {
  Fibre* lanes = fibres + first;
  for (;;) {
    for (int lane = 0; lane < WARP_SIZE; ++lane) resume(first + lane);
    for (int lane = 0; lane < WARP_SIZE; ++lane) {
      if (lanes[lane].state != lanes[0].state) return "the threads of a warp diverged";
    }
    if (lanes[0].state != AT_SHUFFLE) return nullptr;
    for (unsigned lane = 0; lane < WARP_SIZE; ++lane) {
      if (~lanes[lane].mask || lanes[lane].gap != lanes[0].gap)
        return "the threads of a warp diverged";
      const unsigned source = lane + lanes[lane].gap;
      lanes[lane].received = lanes[source < WARP_SIZE ? source : lane].offered;
    }
  }
}

static const char* run_block(int threads) {
  do {
    for (int first = 0; first < threads; first += WARP_SIZE) {
      if (const char* error = run_warp(first)) return error;
    }
    for (int first = 0; first < threads; first += WARP_SIZE) {
      const bool split = (fibres[first].state == AT_BARRIER) != (fibres[0].state == AT_BARRIER);
      if (split) return "some threads of a block missed a barrier";
    }
  } while (fibres[0].state == AT_BARRIER);
  return nullptr;
}

// Like the driver, this copies each parameter from its bytes. Unlike the driver, it checks them.
template <typename... Parameters>
const char* launch(void (*kernel)(Parameters...), const int* shape, const char* bytes,
                   const int* sizes) {
  const int expected[] = {int(sizeof(Parameters))..., 0};
  for (unsigned i = 0; i <= sizeof...(Parameters); ++i) {
    if (sizes[i] != expected[i]) return "the arguments do not fit the kernel's parameters";
  }
  const int columns = shape[0], rows = shape[1], threads = shape[2];
  if (threads % WARP_SIZE || threads > MOST_THREADS) return "a block is not made of whole warps";
  std::tuple<Parameters...> arguments;
  std::apply(
      [&](auto&... each) { ((memcpy(&each, bytes, sizeof each), bytes += sizeof each), ...); },
      arguments);
  body = [&] { std::apply(kernel, arguments); };
  // Backwards, since a device promises no order and the CPU's is forwards.
  for (int block = columns * rows - 1; block >= 0; --block) {
    blockIdx = {unsigned(block % columns), unsigned(block / columns)};
    if (const char* error = run_block(threads)) {
      for (Fibre& fibre : fibres) fibre.exists = false;
      return error;
    }
  }
  return nullptr;
}

}  // namespace emulation

static void __syncthreads() { emulation::wait(emulation::AT_BARRIER); }

static double __shfl_down_sync(unsigned mask, double value, unsigned gap) {
  emulation::Fibre& fibre = emulation::fibres[threadIdx.x];
  fibre.mask = mask, fibre.gap = gap, fibre.offered = value;
  emulation::wait(emulation::AT_SHUFFLE);
  return fibre.received;
}

#define LAUNCHER(kernel)                                                                 \
  extern "C" __global__ const char* launch_##kernel(const int* shape, const char* bytes, \
                                                    const int* sizes) {                  \
    return emulation::launch(kernel, shape, bytes, sizes);                               \
  }
