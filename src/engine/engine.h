// The loop that every sampler runs: draw, weight, adapt.
#ifndef ADAPTIS_ENGINE_H
#define ADAPTIS_ENGINE_H

#include "core/target.h"
#include "engine/options.h"
#include "proposal/draw.h"

typedef struct {
  points x;
  double *log_target;   // NaN until evaluated
  double *log_proposal; // the log of the weight's denominator
  int *component;       // which one made each draw, from 0
} draws;

draws draws_rows(draws all, size_t first, size_t n);

// How far the current iteration has got. A run that R unwound resumes from here.
typedef enum { PHASE_NEW, PHASE_DRAWN, PHASE_WEIGHTED } run_phase;

// The uniforms and target values that the current step has used, NaN beyond them.
typedef struct evaluation_cache {
  double *values;
  size_t capacity, position;
  void (*grow)(struct evaluation_cache *j, size_t capacity);
  void *owner;
} evaluation_cache;

typedef struct {
  const target *target;
  int threads;
  mixture proposal;
  chi_cache *chi;       // for every Student-t draw of the run
  draws all;            // room for every iteration
  const size_t *starts; // the first row of each iteration, then the total
  size_t iterations;
  double forgotten;  // draws of early iterations that were let go, leaving those with no rows
  mixture *history;  // the proposal of each iteration; NULL unless the sampler looks back
  options transform; // of the weights that rules learn from; its list is NULL for none
  // Numbers that a rule carries between iterations. They are saved whenever the proposal is.
  double *memory;
  size_t memory_length;
  bool keep_scratch; // set by a step that allocated something that must outlive it
  // These live in memory that outlasts a failure.
  int *done; // completed iterations
  int *phase;
  double *proposal_evals; // component densities computed for the weights
  evaluation_cache cache;
} run;

// The rows of the current iteration, and of all iterations up to and including it.
draws run_newest(const run *r);
draws run_so_far(const run *r);

// How many draws the complete iterations made.
double run_draws_made(const run *r);

// Ask for the history, before the run starts, or for the memory, which R made `length` long.
void run_keep_history(run *r);
double *run_memory(const run *r, size_t length);

// A rule that evaluates the target takes its uniforms and values from these. If it is stopped and
// run again, it gets the same ones back, so no evaluation is repeated and the result is unchanged.
void run_uniforms(run *r, double *u, size_t n);
void run_evaluate(run *r, points at, double *out);

typedef struct {
  void (*apply)(run *r, void *settings);
  void *settings;
} step;

typedef struct {
  step move;                // optional: changes the proposal before it is drawn from
  step draw;                // fills x and component of the newest rows
  step weigh;               // sets their log_proposal, and may revise earlier rows'
  step adapt;               // optional: changes the proposal
  step record_move, record; // optional: save the moved proposal, and the adapted one
} sampler;

void engine_run(run *r, const sampler *s);

// How many proposals there are: R's `distributions` if the step has them, or else components.
size_t proposal_count(const run *r, options o);

// The density of component k alone, without its weight, which must be positive.
void component_log_density(const mixture *m, size_t k, points at, double *out, int threads);

// For each draw, the density of the component that made it.
void own_log_density(const mixture *m, draws rows, double *out, int threads);

#endif
