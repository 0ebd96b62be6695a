"""The 0-1 program in CP-SAT's terms, and the call that solves it."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

import rapkit
from rapkit_highs.selection import MARGIN, Floats, Ints, Outcome, Selection

SPARE_EVALUATIONS = 5  # kept for checking the final answers
LARGEST_TERM = 2.0**48
LARGEST_SUM = 2.0**61  # CP-SAT refuses a sum whose terms could overflow 64 bits


def build_model(selection: Selection, hint: Any = None) -> cp_model.CpModel:
    """A model whose variables are the rows of `selection`. `hint` is a design."""
    model = cp_model.CpModel()
    picked = [model.new_bool_var("") for _ in selection.loss]

    def total(terms: Ints) -> cp_model.LinearExpr:
        return cp_model.LinearExpr.weighted_sum(picked, terms.tolist())

    for first, end in pairwise(selection.first.tolist()):
        model.add_exactly_one(picked[first:end])
    for use, limit in zip(selection.use.T, selection.limits.tolist(), strict=True):
        step = _step(use)
        model.add(total(use // step) <= limit // step)
    if 0 < selection.max_loss < math.inf:
        # Rounding down only lets more designs in, and the answer is checked exactly.
        terms, scale = _as_integers(selection.loss / selection.max_loss)
        model.add(total(terms) <= math.ceil(scale * MARGIN))
    for picks in selection.cuts:
        model.add_bool_or([~picked[row] for row in picks.tolist()])
    if selection.price is None:
        model.minimize(total(_as_integers(selection.loss / (selection.loss.max() or 1))[0]))
    else:
        model.minimize(total(selection.price // _step(selection.price)))
    if hint is not None:
        for variable, value in zip(picked, _nearest(selection, hint).tolist(), strict=True):
            model.add_hint(variable, value)
    return model


def tuned_solver(workers: int = 1, seed: int = 0, seconds: float = math.inf) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers = workers
    settings.random_seed = seed % 2**31
    settings.max_time_in_seconds = seconds
    settings.catch_sigint_signal = False
    # The options are already free of dominance, and the plain LP bound is tight. Presolve and
    # probing find next to nothing, and take ten times as long as the search. Cuts stay: they
    # settle problems with many identical subsystems.
    settings.cp_model_presolve = False
    settings.cp_model_probing_level = 0
    settings.symmetry_level = 0
    settings.use_sat_inprocessing = False
    settings.linearization_level = 2
    settings.add_lp_constraints_lazily = False
    return solver


def solve_selection(selection: Selection, run: rapkit.Run, workers: int) -> Outcome:
    model = build_model(selection, run.best and run.best.counts)
    solver = tuned_solver(workers, run.seed, run.time_left)
    # Python sees Ctrl-C only in the main thread, and only between its own instructions.
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model, _Reporter(selection, run))
        try:
            while not solving.done():
                wait([solving], timeout=0.1)
        finally:
            while not solving.done():
                solver.stop_search()
                wait([solving], timeout=0.01)
    status = solving.result()
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {solver.solution_info()[:200]}")
    picks = _picks(solver) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
    return Outcome(picks, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE))


class _Reporter(cp_model.CpSolverSolutionCallback):
    def __init__(self, selection: Selection, run: rapkit.Run) -> None:
        super().__init__()
        self._selection, self._run = selection, run

    def on_solution_callback(self) -> None:
        if self._run.evaluations_left > SPARE_EVALUATIONS:
            self._run.offer(self._selection.design(_picks(self)))


def _picks(source: cp_model.CpSolver | _Reporter) -> Ints:
    return np.flatnonzero(list(source.response_proto.solution))


def _as_integers(shares: Floats) -> tuple[Ints, float]:
    """Numbers from 0 to 1, scaled up as far as is safe and rounded down; and the scale."""
    scale = min(LARGEST_TERM, LARGEST_SUM / max(math.fsum(shares), 1))
    return (shares * scale).astype(np.int64), scale


def _step(uses: Ints) -> int:
    """1, unless amounts have so many digits that their sum needs a coarser unit."""
    return 1 + int(uses.sum(dtype=float) / LARGEST_SUM)


def _nearest(selection: Selection, design: Any) -> Any:
    """Flags for each subsystem's option most like the design's, which may itself be dominated."""
    wanted = np.zeros((len(design), selection.counts.shape[1]), np.int64)
    for row, counts in zip(wanted, design, strict=True):
        row[: len(counts)] = counts
    distance = abs(selection.counts - wanted[selection.owner]).sum(axis=1)
    flags = np.zeros(len(distance), bool)
    flags[np.lexsort((distance, selection.owner))[selection.first[:-1]]] = True
    return flags
