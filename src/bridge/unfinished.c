#include "bridge/unfinished.h"

#include "bridge/entry.h"

void offer_unfinished(SEXP evaluator, SEXP value) {
  Rf_defineVar(Rf_install("unfinished"), PROTECT(R_MakeExternalPtr(NULL, R_NilValue, value)),
               evaluator);
  UNPROTECT(1);
}

SEXP call_copy_unfinished(SEXP pointer) {
  require_sound(TYPEOF(pointer) == EXTPTRSXP, "the unfinished work");
  return Rf_duplicate(R_ExternalPtrProtected(pointer));
}
