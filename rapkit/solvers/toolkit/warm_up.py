"""Compiling or loading the toolkit's kernels, so that no solver is timed on that."""

from functools import cache

from rapkit.instances.generator import generate
from rapkit.instances.loading import load
from rapkit.options.tables import option_tables
from rapkit.solvers.run import Run


@cache
def warm_toolkit(chooses_reliabilities: bool) -> None:
    if chooses_reliabilities:
        run = Run(load("rrap-series"))
    else:
        run = Run(problem := generate(2, types=2, max_components=2))
        run.evaluate(run.random_designs(2))
        option_tables(problem)
    run.space.evaluate(run.space.lower)
