#include "engine/options.h"

#include "bridge/convert.h"

bool option_given(options o, const char *name) {
  return !Rf_isNull(field(o.list, name));
}

size_t option_length(options o, const char *name) {
  return length_of(field(o.list, name));
}

double option_number(options o, const char *name) {
  option_require(option_length(o, name) == 1);
  return Rf_asReal(field(o.list, name));
}

size_t option_count(options o, const char *name) {
  return size_from_r(field(o.list, name));
}

const double *option_numbers(options o, const char *name, size_t length) {
  return doubles_from_r(field(o.list, name), length);
}

double option_at(options o, const char *name, size_t t) {
  const size_t length = option_length(o, name);
  option_require(length > 0);
  return option_numbers(o, name, length)[min_size(t, length - 1)];
}

int option_choice(options o, const char *name, const char *const *choices) {
  return option_from_r(field(o.list, name), choices);
}

options option_list(options o, const char *name) {
  return (options){field(o.list, name)};
}

options option_element(options list, size_t k) {
  option_require(TYPEOF((SEXP)list.list) == VECSXP && k < length_of(list.list));
  return (options){VECTOR_ELT(list.list, (R_xlen_t)k)};
}

mixture option_mixture(options o, const char *name, size_t dim) {
  const mixture m = mixture_from_r(field(o.list, name));
  option_require(m.dim == dim);
  return m;
}

void option_call(options o, const char *function, points x, size_t index, double *out,
                 size_t length) {
  SEXP matrix = PROTECT(points_to_r(x));
  SEXP position = PROTECT(Rf_ScalarInteger((int)index + 1));
  SEXP call = PROTECT(Rf_lang4(Rf_install(function), o.list, matrix, position));
  SEXP package = PROTECT(Rf_mkString("adaptis"));
  SEXP result = PROTECT(Rf_eval(call, PROTECT(R_FindNamespace(package))));
  copy(out, doubles_from_r(result, length), length);
  UNPROTECT(6);
}

void option_refuse(void) {
  require_sound(0, "a setting");
  Rf_error("a setting is damaged");
}
