#include "proposal/transport_map.h"

#include <math.h>

enum { ORDER, CENTRE, SCALE, SPREAD, TERMS, COEFFICIENTS, ROTATION, FIELDS };
enum { TERM_FIELDS = sizeof(map_term) / sizeof(int) };

// Points at the map's own arrays.
size_t map_store(const void *form, stored_field *fields) {
  const transport_map *b = form;
  const size_t dim = b->dim;
  fields[ORDER] = (stored_field){"order", dim, NULL, b->order};
  fields[CENTRE] = (stored_field){"centre", dim, b->whitening.location, NULL};
  fields[SCALE] = (stored_field){"scale", dim * dim, b->whitening.scale, NULL};
  fields[SPREAD] = (stored_field){"spread", 1, &b->spread, NULL};
  fields[TERMS] = (stored_field){"terms", TERM_FIELDS * b->count, NULL, (const int *)b->term};
  fields[COEFFICIENTS] = (stored_field){"coefficients", b->count, b->coefficient, NULL};
  fields[ROTATION] = (stored_field){"turn", dim * dim, b->rotation, NULL};
  return b->rotation ? FIELDS : FIELDS - 1;
}

static bool has_layout(const stored_field *fields, size_t count, size_t dim) {
  if (count != FIELDS && count != FIELDS - 1)
    return false;
  stored_field expected[FIELDS];
  map_store(&(transport_map){.dim = dim, .count = fields[COEFFICIENTS].length}, expected);
  for (size_t i = 0; i < count; i++)
    if (strcmp(fields[i].key, expected[i].key) != 0 || fields[i].length != expected[i].length ||
        (i == ORDER || i == TERMS ? !fields[i].integers : !fields[i].numbers))
      return false;
  for (size_t j = 0; j < dim; j++)
    if (fields[ORDER].integers[j] < 0 || (size_t)fields[ORDER].integers[j] >= dim)
      return false;
  return true;
}

// Positions run from 0 without gaps, and a term reads only the columns of earlier ones.
static bool follows(map_term term, int previous) {
  if (term.position < 0 || (term.position != previous && term.position != previous + 1))
    return false;
  const int columns = column_of((size_t)term.position, COLUMN_WHITE);
  if (is_bump(term))
    return term.kind == TERM_SHIFT && term.a > 0 && term.a < columns && term.b >= -BUMPS;
  return term.kind >= 0 && term.kind < TERM_KINDS && term.a >= 0 && term.a < columns &&
         term.b < columns;
}

bool map_restore(const stored_field *fields, size_t count, size_t dim, const void **form) {
  if (!has_layout(fields, count, dim))
    return false;
  const size_t terms = fields[COEFFICIENTS].length;
  transport_map *b =
      map_new(dim, fields[ORDER].integers, fields[CENTRE].numbers, fields[SCALE].numbers, terms);
  int previous = -1;
  for (const int *next = fields[TERMS].integers; b->count < terms; next += TERM_FIELDS) {
    const map_term term = {next[0], next[1], next[2], next[3]};
    if (!follows(term, previous))
      return false;
    map_add(b, term);
    previous = term.position;
  }
  copy(b->coefficient, fields[COEFFICIENTS].numbers, terms);
  b->spread = *fields[SPREAD].numbers;
  if (count == FIELDS)
    map_set_rotation(b, fields[ROTATION].numbers);
  *form = b;
  return previous + 1 == (int)dim && isfinite(b->log_det_rotation);
}
