#include "core/threads.h"

#ifdef _OPENMP
#include <omp.h>
#include <stdlib.h>
#include <unistd.h>

// Less work than this does not repay waking another thread.
static const double FLOPS_PER_THREAD = 2e6;

static pid_t loading_process;

void threads_init(void) {
  loading_process = getpid();
}

static int at_most(int threads, double limit) {
  return threads <= limit ? threads : limit < 1 ? 1 : (int)limit;
}

int threads_for(int requested, double flops) {
  int threads = at_most(requested, flops / FLOPS_PER_THREAD);
  // GNU OpenMP deadlocks in a forked child whose parent has used threads.
  if (threads <= 1 || getpid() != loading_process)
    return 1;
  if (getenv("_R_CHECK_LIMIT_CORES_") || getenv("_R_CHECK_PACKAGE_NAME_"))
    threads = at_most(threads, 2);
  return at_most(at_most(threads, omp_get_num_procs()), omp_get_thread_limit());
}

int thread_index(void) {
  return omp_get_thread_num();
}

double clock_seconds(void) {
  return omp_get_wtime();
}

#else
#include <time.h>

void threads_init(void) {}

int threads_for(int requested, double flops) {
  (void)requested;
  (void)flops;
  return 1;
}

int thread_index(void) {
  return 0;
}

double clock_seconds(void) {
  return (double)clock() / CLOCKS_PER_SEC;
}

#endif
