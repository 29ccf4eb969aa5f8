// All thread policy.
#ifndef ADAPTIS_THREADS_H
#define ADAPTIS_THREADS_H

#ifdef _OPENMP
#define PRAGMA(text) _Pragma(#text)
#define OMP(directive) PRAGMA(omp directive)
#else
#define OMP(directive)
#endif

// Called once, as the library loads.
void threads_init(void);

// How many of the requested threads to use for a loop of about `flops` operations.
int threads_for(int requested, double flops);

// The same for a loop that would take one thread `seconds`.
static inline int threads_for_seconds(int requested, double seconds) {
  return threads_for(requested, seconds * 2e10);
}

int thread_index(void);

// For measuring intervals.
double clock_seconds(void);

#endif
