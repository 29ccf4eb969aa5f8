// Checks the types of an object's parts, for R/utils-parts.R.
#include "bridge/entry.h"

static bool allows(SEXP allowed, R_xlen_t part, SEXP value) {
  SEXP types = VECTOR_ELT(allowed, part);
  require_sound(TYPEOF(types) == STRSXP, "a table of types");
  const char *type = Rf_type2char((SEXPTYPE)TYPEOF(value));
  for (R_xlen_t i = 0; i < Rf_xlength(types); i++)
    if (strcmp(CHAR(STRING_ELT(types, i)), type) == 0)
      return true;
  return false;
}

// `allowed` has the types that each part may have. Gives the name of the first with none, or NULL.
SEXP call_unsound_part(SEXP object, SEXP allowed) {
  SEXP names = PROTECT(Rf_getAttrib(allowed, R_NamesSymbol));
  require_sound(TYPEOF(allowed) == VECSXP && TYPEOF(object) == VECSXP, "the list");
  R_xlen_t part = 0;
  while (part < Rf_xlength(names) &&
         allows(allowed, part, field(object, CHAR(STRING_ELT(names, part)))))
    part++;
  SEXP name = part < Rf_xlength(names) ? Rf_ScalarString(STRING_ELT(names, part)) : R_NilValue;
  UNPROTECT(1);
  return name;
}
