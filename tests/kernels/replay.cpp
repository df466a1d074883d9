// Runs one call of a kernel library on a job in a file, for a processor that has no Python here.
// Usage: replay LIBRARY FILE ITERATIONS OFFSET...   No iterations means a measurement. The file
// starts with the Job, whose first members point to the arrays at the offsets.
#include <dlfcn.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

int main(int count, char** arguments) {
  void* library = dlopen(arguments[1], RTLD_NOW);
  const int file = open(arguments[2], O_RDWR), iterations = atoi(arguments[3]), threads = 2;
  void* job = mmap(nullptr, lseek(file, 0, SEEK_END), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (!library || job == MAP_FAILED) return 1;
  for (int i = 4; i < count; ++i) ((char**)job)[i - 4] = (char*)job + atol(arguments[i]);
  if (iterations) {
    ((void (*)(void*, int, int))dlsym(library, "heterosis_iterate"))(job, threads, iterations);
  } else {
    ((void (*)(void*, int))dlsym(library, "heterosis_measure"))(job, threads);
  }
}
