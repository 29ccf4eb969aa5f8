#include "regression/elimination.h"

#include <stdlib.h>

#include "core/memory.h"
#include "engine/options.h"

static size_t *new_counts(size_t n, size_t value) {
  size_t *counts = ALLOC(size_t, n);
  for (size_t i = 0; i < n; i++)
    counts[i] = value;
  return counts;
}

static size_t max_size(size_t a, size_t b) {
  return a > b ? a : b;
}

static size_t *find_first_rows(const multilevel_rows *m, size_t effects) {
  size_t *first = new_counts(effects + 1, 0);
  for (size_t row = 0; m->depth > 0 && row < m->rows; row++) {
    const uint32_t *effect = m->effect + row * m->width;
    option_require(row == 0 || effect[0] >= *(effect - m->width));
    for (size_t a = 1; a < m->depth; a++)
      option_require(effect[a] > effect[a - 1]);
    first[effect[0] + 1]++;
  }
  for (size_t j = 0; j < effects; j++)
    first[j + 1] += first[j];
  return first;
}

typedef struct {
  uint32_t *index;
  size_t length, capacity;
  size_t *seen_in; // the last column to which each effect was added
} pattern;

static void add_entry(pattern *p, size_t column, uint32_t effect) {
  if (p->seen_in[effect] == column)
    return;
  p->seen_in[effect] = column;
  if (p->length == p->capacity) {
    p->capacity *= 2;
    option_require(p->capacity < UINT32_MAX);
    p->index = memcpy(ALLOC(uint32_t, p->capacity), p->index, p->length * sizeof(uint32_t));
  }
  p->index[p->length++] = effect;
}

static int compare_effects(const void *a, const void *b) {
  const uint32_t first = *(const uint32_t *)a, second = *(const uint32_t *)b;
  return (first > second) - (first < second);
}

// A column has the effects of its own rows, and what its children's columns have below them.
static void find_columns(const multilevel_rows *m, elimination *e) {
  const size_t n = e->effects, capacity = n * m->depth + 1;
  size_t *first = new_counts(n + 1, 0), *child = new_counts(n, n), *sibling = new_counts(n, n);
  pattern p = {ALLOC(uint32_t, capacity), 0, capacity, new_counts(n, n)};
  for (size_t j = 0; j < n; j++) {
    add_entry(&p, j, (uint32_t)j);
    for (size_t row = e->first_row[j]; row < e->first_row[j + 1]; row++)
      for (size_t a = 1; a < m->depth; a++)
        add_entry(&p, j, m->effect[row * m->width + a]);
    for (size_t below = child[j]; below < n; below = sibling[below])
      for (size_t k = first[below] + 1; k < first[below + 1]; k++)
        add_entry(&p, j, p.index[k]);
    first[j + 1] = p.length;
    const size_t length = p.length - first[j];
    // The inner points need nested effects.
    option_require(m->points == 0 || length <= m->depth);
    if (length > 2)
      qsort(p.index + first[j], length, sizeof(uint32_t), compare_effects);
    if (length > 1) {
      const size_t parent = p.index[first[j] + 1];
      sibling[j] = child[parent];
      child[parent] = j;
    }
  }
  e->first_entry = first;
  e->index = p.index;
  e->child = child;
  e->sibling = sibling;
}

static uint32_t *find_places(const multilevel_rows *m, const elimination *e) {
  uint32_t *places = ALLOC(uint32_t, (m->rows * (m->depth * (m->depth + 1) / 2))), *next = places;
  for (size_t row = 0; row < m->rows; row++) {
    const uint32_t *effect = m->effect + row * m->width;
    for (size_t a = 0; a < m->depth; a++) {
      const size_t first = e->first_entry[effect[a]];
      const size_t length = e->first_entry[effect[a] + 1] - first;
      *next++ = (uint32_t)first;
      for (size_t b = a + 1; b < m->depth; b++) {
        const uint32_t *found =
            bsearch(effect + b, e->index + first, length, sizeof(uint32_t), compare_effects);
        *next++ = (uint32_t)(found - e->index);
      }
    }
  }
  return places;
}

static void find_clusters(elimination *e) {
  size_t *first = new_counts(e->effects + 1, 0), reach = 0;
  for (size_t j = 0; j < e->effects; j++) {
    reach = max_size(reach, e->index[e->first_entry[j + 1] - 1]);
    if (reach > j)
      continue;
    const size_t start = first[e->clusters], end = j + 1;
    first[++e->clusters] = end;
    e->most_effects = max_size(e->most_effects, end - start);
    e->most_rows = max_size(e->most_rows, e->first_row[end] - e->first_row[start]);
    e->most_entries = max_size(e->most_entries, e->first_entry[end] - e->first_entry[start]);
  }
  e->first_effect = first;
}

elimination eliminate(const multilevel_rows *m, size_t effects) {
  elimination e = {.effects = effects, .first_row = find_first_rows(m, effects)};
  find_columns(m, &e);
  e.place = find_places(m, &e);
  find_clusters(&e);
  return e;
}
