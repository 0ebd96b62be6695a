"""The 0-1 program in SciPy's terms, and the call that solves it."""

import ctypes
import math
import os
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

import rapkit
from rapkit_highs.selection import MARGIN, Outcome, Selection

# HiGHS's tolerances are absolute, near 1e-7, so the size of the numbers sets the precision.
LARGEST_COST = 1e8
LARGEST_LIMIT = 1e6
OPTIMAL, STOPPED, INFEASIBLE = range(3)


def build_model(selection: Selection) -> dict[str, Any]:
    """The arguments of `scipy.optimize.milp`, for a zero gap."""
    size = len(selection.loss)
    one_each = csr_array((np.ones(size), np.arange(size), selection.first))
    constraints = [LinearConstraint(one_each, 1, 1)]
    for use, limit in zip(selection.use.T, selection.limits.tolist(), strict=True):
        scale = min(1, LARGEST_LIMIT / max(limit, 1))
        constraints.append(LinearConstraint(use * scale, ub=limit * scale))
    if 0 < selection.max_loss < math.inf:
        shares = selection.loss / selection.max_loss
        constraints.append(LinearConstraint(shares * LARGEST_LIMIT, ub=LARGEST_LIMIT * MARGIN))
    for picks in selection.cuts:
        constraints.append(LinearConstraint(np.bincount(picks, minlength=size), ub=len(picks) - 1))
    if selection.price is None:
        cost: Any = selection.loss / (selection.loss.max() or 1) * LARGEST_COST
    else:
        cost = selection.price * min(1.0, LARGEST_COST / max(float(selection.price.max()), 1))
    return {
        "c": cost,
        "constraints": constraints,
        "integrality": np.ones(size),
        "bounds": Bounds(0, 1),
        "options": {"mip_rel_gap": 0},
    }


def solve_selection(selection: Selection, run: rapkit.Run, presolve: bool) -> Outcome:
    model = build_model(selection)
    model["options"] |= {
        "presolve": presolve,
        "time_limit": run.time_left,
        "random_seed": run.seed % (2**31 - 1),
        "threads": run.threads,
    }
    with warnings.catch_warnings(), _muted():
        # SciPy passes on the options that it does not know, and says so.
        warnings.filterwarnings("ignore", "Unrecognized options")
        result = _interruptibly(lambda: milp(**model))
    if result.status not in (OPTIMAL, STOPPED, INFEASIBLE):
        raise RuntimeError(f"HiGHS failed: {result.message}")
    picks = None if result.x is None else np.flatnonzero(result.x > 0.5)
    return Outcome(picks, result.status != STOPPED)


def _interruptibly(call: Callable[[], Any]) -> Any:
    """SciPy cannot stop HiGHS, so it runs in a daemon thread, which Ctrl-C abandons."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not future.done():
        wait([future], timeout=0.1)
    return future.result()


@contextmanager
def _muted() -> Iterator[None]:
    """Some releases of HiGHS write debugging lines to standard output, whatever the options."""
    with ExitStack() as undo:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            saved = os.dup(1)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 1)
            os.dup2(nowhere.fileno(), 1)
            if os.name == "posix":
                undo.callback(ctypes.CDLL(None).fflush, None)
        yield
