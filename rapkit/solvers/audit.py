"""Reasons to doubt that a run kept to its budget. They are stored, so their wording is fixed."""

EXACT_ENGINE = "it called an exact engine"
OTHER_RUN = "it worked through another run, outside its budget"
UNEVALUATED = "it answered with a design that it never evaluated"
OWN_COUNT = "it reports its own count of evaluations"
ELSEWHERE = "it was run elsewhere, and reports its own count and time"
OVER_BUDGET = "it reports more evaluations than the budget"

OF_THE_COUNT = (OTHER_RUN, UNEVALUATED, OWN_COUNT, OVER_BUDGET)  # the clock still holds for these
