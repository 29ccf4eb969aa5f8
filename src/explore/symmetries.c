#include "explore/symmetries.h"

#include <stdbool.h>

#include "explore/tuning.h"

typedef struct {
  const double *point;
  points out;
  size_t n;
} image_list;

// A new row that holds the point. False if the list is full.
static bool add_image(image_list *list) {
  if (list->n == list->out.n)
    return false;
  points_set(list->out, list->n++, list->point);
  return true;
}

static void set_coordinate(const image_list *list, size_t j, double value) {
  points_column(list->out, j)[list->n - 1] = value;
}

static void flip(image_list *list, size_t first, size_t count, size_t stride) {
  if (!add_image(list))
    return;
  for (size_t i = 0, j = first; i < count; i++, j += stride)
    set_coordinate(list, j, -list->point[j]);
}

size_t flip_signs(const double *point, points out) {
  const size_t dim = out.dim;
  image_list list = {point, out, 0};
  const bool few = dim * dim < 4 * out.n;
  flip(&list, 0, dim, 1);
  for (size_t size = 1; size < dim && (few || size == 1); size++)
    for (size_t first = 0; first + size <= dim; first++)
      flip(&list, first, size, 1);
  for (size_t second = 2; few && second < dim; second++)
    for (size_t first = 0; first + 1 < second; first++)
      flip(&list, first, 2, second - first);
  return list.n;
}

static void exchange(const image_list *list, size_t a, size_t b) {
  set_coordinate(list, a, list->point[b]);
  set_coordinate(list, b, list->point[a]);
}

// A name is `before` characters, then a label of some `digits`, then the rest.
typedef struct {
  const char *text;
  size_t before, digits;
  int label; // counts the different ones from 1 as they appear, or is 0 for none
} labelled_name;

static bool same_label(const labelled_name *a, const labelled_name *b) {
  return a->digits == b->digits && memcmp(a->text + a->before, b->text + b->before, a->digits) == 0;
}

static bool same_stem(const labelled_name *a, const labelled_name *b) {
  return a->before == b->before && memcmp(a->text, b->text, a->before) == 0 &&
         strcmp(a->text + a->before + a->digits, b->text + b->before + b->digits) == 0;
}

// Returns the number of different labels.
static int read_labels(const char *const *names, size_t n, labelled_name *name) {
  static const char DIGITS[] = "0123456789";
  int labels = 0;
  for (size_t j = 0; j < n; j++) {
    const size_t before = strcspn(names[j], DIGITS);
    name[j] = (labelled_name){names[j], before, strspn(names[j] + before, DIGITS), 0};
    size_t first = 0;
    while (first < j && !same_label(&name[first], &name[j]))
      first++;
    if (name[j].digits > 0)
      name[j].label = first < j ? name[first].label : ++labels;
  }
  return labels;
}

static void exchange_labels(const image_list *list, const labelled_name *name, int a, int b) {
  for (size_t j = 0; j < list->out.dim; j++)
    for (size_t k = 0; name[j].label == a && k < list->out.dim; k++)
      if (name[k].label == b && same_stem(&name[j], &name[k]))
        exchange(list, j, k);
}

size_t swap_labels(const double *point, const char *const *names, points out) {
  image_list list = {point, out, 0};
  labelled_name *name = ALLOC(labelled_name, out.dim);
  const int labels = read_labels(names, out.dim, name);
  for (int b = 2; b <= labels && list.n < out.n; b++)
    for (int a = 1; a < b && add_image(&list); a++)
      exchange_labels(&list, name, a, b);
  return list.n;
}

static void swap_block(image_list *list, size_t first, size_t size, size_t stride, size_t gap) {
  if (first + stride * (size - 1) + gap >= list->out.dim || !add_image(list))
    return;
  for (size_t i = 0, j = first; i < size; i++, j += stride)
    exchange(list, j, j + gap);
}

size_t swap_blocks(const double *point, points out) {
  const size_t dim = out.dim, largest = dim * (dim - 1) / 2 >= out.n ? 1 : dim / 2;
  image_list list = {point, out, 0};
  for (size_t size = 1; size <= largest; size++) {
    const size_t strides = size > 1 ? min_size(dim / size, MOST_SWAP_STRIDES) : 0;
    for (size_t gap = 1; gap < dim && list.n < out.n; gap++) {
      for (size_t first = 0; first < dim; first++) {
        if (gap >= size)
          swap_block(&list, first, size, 1, gap);
        for (size_t beyond = 1; beyond <= strides; beyond++)
          swap_block(&list, first, size, gap + beyond, gap);
      }
    }
  }
  return list.n;
}
