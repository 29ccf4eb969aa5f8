#include "bridge/convert.h"

static const char *const SHAPES[] = {"isotropic", "diagonal", "full", NULL};
static const char FORMS_KEY[] = "bends";

SEXP call_package(const char *name, SEXP first, SEXP second) {
  SEXP call = PROTECT(Rf_lang3(Rf_install(name), first, second));
  SEXP package = PROTECT(Rf_mkString("adaptis"));
  SEXP result = Rf_eval(call, PROTECT(R_FindNamespace(package)));
  UNPROTECT(3);
  return result;
}

void require_sound(int sound, const char *what) {
  if (!sound) {
    call_package("abort_damaged", PROTECT(Rf_mkString(what)), R_NilValue);
    Rf_error("%s is damaged", what);
  }
}

static R_xlen_t find_name(SEXP list, const char *name) {
  require_sound(TYPEOF(list) == VECSXP, "a list");
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  const R_xlen_t n = Rf_xlength(names);
  const SEXP *key = n > 0 ? STRING_PTR_RO(names) : NULL;
  for (R_xlen_t i = 0; i < n; i++) {
    const char *text = CHAR(key[i]);
    if (text[0] == name[0] && strcmp(text, name) == 0)
      return i;
  }
  return -1;
}

SEXP field(SEXP list, const char *name) {
  const R_xlen_t i = find_name(list, name);
  return i < 0 ? R_NilValue : VECTOR_ELT(list, i);
}

SEXP set_field(SEXP list, const char *name, SEXP value) {
  PROTECT(value);
  SET_VECTOR_ELT(list, find_name(list, name), value);
  UNPROTECT(1);
  return value;
}

SEXP variable(SEXP env, const char *name) {
  return Rf_eval(Rf_install(name), env);
}

SEXP set_variable(SEXP env, const char *name, SEXP value) {
  PROTECT(value);
  Rf_defineVar(Rf_install(name), value, env);
  UNPROTECT(1);
  return value;
}

size_t size_from_r(SEXP number) {
  const double value = Rf_asReal(number);
  require_sound(value >= 0 && value < 0x1p53, "a count");
  return (size_t)value;
}

size_t length_of(SEXP vector) {
  return (size_t)Rf_xlength(vector);
}

double *doubles_from_r(SEXP vector, size_t length) {
  require_sound(TYPEOF(vector) == REALSXP && length_of(vector) == length, "a numeric vector");
  return REAL(vector);
}

int *integers_from_r(SEXP vector, size_t length) {
  require_sound(TYPEOF(vector) == INTSXP && length_of(vector) == length, "an integer vector");
  return INTEGER(vector);
}

int option_from_r(SEXP string, const char *const *options) {
  require_sound(TYPEOF(string) == STRSXP && length_of(string) == 1, "an option");
  int i = 0;
  while (options[i] && strcmp(CHAR(STRING_ELT(string, 0)), options[i]) != 0)
    i++;
  require_sound(options[i] != NULL, "an option");
  return i;
}

points points_from_r(SEXP matrix) {
  require_sound(TYPEOF(matrix) == REALSXP && Rf_isMatrix(matrix), "a matrix");
  return points_of(REAL(matrix), (size_t)Rf_nrows(matrix), (size_t)Rf_ncols(matrix));
}

points points_of_dim(SEXP matrix, size_t dim) {
  const points p = points_from_r(matrix);
  require_sound(p.dim == dim, "a matrix");
  return p;
}

// A component belongs to the first family that knows its stored fields.
static void form_from_r(SEXP stored, mixture *m, size_t k) {
  const size_t count = length_of(stored);
  SEXP keys = Rf_getAttrib(stored, R_NamesSymbol);
  require_sound(count == 0 || (TYPEOF(stored) == VECSXP && count <= MOST_STORED_FIELDS &&
                               length_of(keys) == count),
                "a transport map");
  stored_field fields[MOST_STORED_FIELDS];
  for (R_xlen_t i = 0; i < (R_xlen_t)count; i++) {
    SEXP value = VECTOR_ELT(stored, i);
    fields[i] = (stored_field){CHAR(STRING_ELT(keys, i)), length_of(value),
                               TYPEOF(value) == REALSXP ? REAL(value) : NULL,
                               TYPEOF(value) == INTSXP ? INTEGER(value) : NULL};
  }
  const proposal_family *const *family = PROPOSAL_FAMILIES;
  while (*family && !(*family)->restore(fields, count, m->dim, &m->form[k]))
    family++;
  require_sound(*family != NULL && (count == 0 || m->shape == SHAPE_FULL), "a transport map");
  m->family[k] = *family;
}

mixture mixture_from_r(SEXP object) {
  const points location = points_from_r(field(object, "location"));
  const scale_shape shape = (scale_shape)option_from_r(field(object, "shape"), SHAPES);
  const size_t size = location.n, scales = size * scale_length(shape, location.dim);
  require_sound(size > 0 && location.dim > 0, "a mixture");
  const double *scale = doubles_from_r(field(object, "scale"), scales);
  mixture m = mixture_new(size, location.dim, shape);
  m.size = size;
  for (size_t k = 0; k < size; k++)
    points_get(location, k, mixture_location(&m, k));
  copy(m.scale, scale, scales);
  copy(m.df, doubles_from_r(field(object, "df"), size), size);
  copy(m.weight, doubles_from_r(field(object, "weights"), size), size);
  SEXP forms = field(object, FORMS_KEY);
  require_sound(Rf_isNull(forms) || (TYPEOF(forms) == VECSXP && length_of(forms) == size),
                "a mixture");
  for (size_t k = 0; k < length_of(forms); k++)
    form_from_r(VECTOR_ELT(forms, (R_xlen_t)k), &m, k);
  mixture_prepare(&m);
  return m;
}

SEXP new_doubles(size_t n) {
  return Rf_allocVector(REALSXP, (R_xlen_t)n);
}

SEXP new_integers(size_t n) {
  return Rf_allocVector(INTSXP, (R_xlen_t)n);
}

SEXP new_matrix(size_t rows, size_t columns) {
  return Rf_allocMatrix(REALSXP, (int)rows, (int)columns);
}

SEXP doubles_to_r(const double *values, size_t n) {
  SEXP vector = new_doubles(n);
  copy(REAL(vector), values, n);
  return vector;
}

SEXP ancestors_to_r(const int *ancestor, size_t n) {
  SEXP rows = new_integers(n);
  int *row = INTEGER(rows);
  for (size_t i = 0; i < n; i++)
    row[i] = ancestor[i] + 1;
  return rows;
}

SEXP points_to_r(points x) {
  SEXP matrix = new_matrix(x.n, x.dim);
  points_copy(points_from_r(matrix), x);
  return matrix;
}

static SEXP form_to_r(const mixture *m, size_t k) {
  stored_field fields[MOST_STORED_FIELDS];
  const char *keys[MOST_STORED_FIELDS + 1];
  const size_t count = m->family[k]->store(m->form[k], fields);
  for (size_t i = 0; i <= count; i++)
    keys[i] = i < count ? fields[i].key : "";
  SEXP stored = PROTECT(count > 0 ? Rf_mkNamed(VECSXP, keys) : R_NilValue);
  for (const stored_field *f = fields; f < fields + count; f++) {
    if (f->numbers)
      set_field(stored, f->key, doubles_to_r(f->numbers, f->length));
    else
      memcpy(INTEGER(set_field(stored, f->key, new_integers(f->length))), f->integers,
             f->length * sizeof(int));
  }
  UNPROTECT(1);
  return stored;
}

SEXP mixture_to_r(const mixture *m) {
  bool has_forms = false;
  for (size_t k = 0; k < m->size; k++)
    has_forms = has_forms || m->form[k];
  SEXP object =
      PROTECT(NEW_LIST("location", "shape", "scale", "df", "weights", has_forms ? FORMS_KEY : ""));
  if (has_forms) {
    SEXP forms = set_field(object, FORMS_KEY, Rf_allocVector(VECSXP, (R_xlen_t)m->size));
    for (size_t k = 0; k < m->size; k++)
      SET_VECTOR_ELT(forms, (R_xlen_t)k, form_to_r(m, k));
  }
  const points location = points_from_r(set_field(object, "location", new_matrix(m->size, m->dim)));
  for (size_t k = 0; k < m->size; k++)
    points_set(location, k, mixture_location(m, k));
  set_field(object, "shape", Rf_mkString(SHAPES[m->shape]));
  set_field(object, "scale", doubles_to_r(m->scale, m->size * scale_length(m->shape, m->dim)));
  set_field(object, "df", doubles_to_r(m->df, m->size));
  set_field(object, "weights", doubles_to_r(m->weight, m->size));
  UNPROTECT(1);
  return object;
}

void call_on_points(void *function, points at, double *out) {
  SEXP call = PROTECT(Rf_lang2(function, PROTECT(points_to_r(at))));
  copy(out, doubles_from_r(PROTECT(Rf_eval(call, R_BaseEnv)), at.n), at.n);
  UNPROTECT(3);
}
