skip_on_cran() # too slow for its time limit

cases <- withr::with_seed(1, valid_calls())

test_that("every argument of every export and method has a valid call to vary", {
  functions <- public_functions()
  expect_setequal(names(cases), names(functions))
  for (name in names(functions)) {
    given <- unlist(lapply(cases[names(cases) == name], \(case) names(case$args)))
    absent <- setdiff(names(formals(functions[[name]])), c("...", given))
    expect(length(absent) == 0, sprintf("No call of %s has %s.", name, toString(absent)))
  }
})

test_that("odd arguments give a right answer or an adaptis_error", {
  withr::local_pdf(NULL)
  withr::local_output_sink(nullfile())
  withr::local_dir(withr::local_tempdir())
  try(ais(function(x) stop("for ais_recover()"), 0), silent = TRUE)
  others <- withr::with_seed(3, relatives(fuzz_objects()))
  for (case in Filter(can_call, cases)) {
    set.seed(2)
    expect_identical(judge(case, case$args), "right", label = case$name)
    verdicts <- fuzz(case, others)
    faults <- verdicts[!verdicts %in% c("right", "refused")]
    expect(length(faults) == 0, sprintf("%s with %s %s", case$name, names(faults), faults))
  }
})
