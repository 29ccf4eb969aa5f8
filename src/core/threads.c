#include "core/threads.h"

static int serial_for(size_t count, task *f, const void *context) {
  for (size_t i = 0; i < count; i++)
    f(context, i, 0);
  return 1;
}

#ifdef _OPENMP
#include <math.h>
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

// On a busy machine a short loop mostly waits for a thread that is not running. So threads that
// have lost more time than they lately saved are rested, for much longer than they lost.
static double seconds_saved, resting_until;

static void settle(double saving, double now) {
  seconds_saved = fmin(seconds_saved + saving, 0.01);
  if (seconds_saved < 0) {
    resting_until = now + fmin(-50 * seconds_saved, 1);
    seconds_saved = 0;
  }
}

int parallel_for(int team, size_t count, task *f, const void *context) {
  team = at_most(team, (double)count);
  const double start = team > 1 ? clock_seconds() : 0;
  if (team == 1 || start < resting_until)
    return serial_for(count, f, context);
  double fastest = INFINITY; // seconds for a task, on the thread that was least held up
#pragma omp parallel num_threads(team) reduction(min : fastest)
  {
    const double joined = clock_seconds();
    double done = 0;
#pragma omp for schedule(dynamic) nowait
    for (size_t i = 0; i < count; i++) {
      f(context, i, (size_t)omp_get_thread_num());
      done++;
    }
    if (done > 0)
      fastest = (clock_seconds() - joined) / done;
  }
  const double end = clock_seconds();
  settle(fastest * (double)count - (end - start), end);
  return team;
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

int parallel_for(int team, size_t count, task *f, const void *context) {
  (void)team;
  return serial_for(count, f, context);
}

double clock_seconds(void) {
  return (double)clock() / CLOCKS_PER_SEC;
}

#endif
