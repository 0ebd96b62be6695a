"""Writing the proof of a result, for the checker to verify."""

import json
import math
from dataclasses import replace
from fractions import Fraction

from rapkit.brb.memory import search_bytes
from rapkit.brb.sums.depth_first.proving import proof_of
from rapkit.checker.system import MOST_OPTIONS, MOST_UNITS, NotCovered, System
from rapkit.formats.documents.writer import problem_document
from rapkit.formats.text import AnyPath
from rapkit.formats.writing import write_whole
from rapkit.kernels.watch import Stopped, Watch
from rapkit.model.numbers import exact
from rapkit.model.problem import Problem
from rapkit.model.result import Result
from rapkit.options.catalogue import pack
from rapkit.questions.verifying import not_covered
from rapkit.solvers.run import RunSettings

TOO_LARGE = (
    f"it leaves room for over {MOST_OPTIONS:,} options, or {MOST_UNITS} units in a subsystem"
)


def check_covered(problem: Problem) -> None:
    """Refuse, before any search, a problem whose proof the checker could not verify."""
    try:
        system = System(problem_document(problem))
    except NotCovered as error:
        raise not_covered(str(error)) from None
    # With a target and no cap, only the answer will say how much there is to list.
    if not any(rule.ample for rule in problem.rules) and _is_too_large(system, system.limits):
        raise not_covered(TOO_LARGE)
    for name, scaled, step in zip(
        system.resources, pack(problem).scales, system.steps, strict=False
    ):
        if not scaled.exact or (scaled.unit != step and any(scaled.uses)):
            raise not_covered(f"its {name} amounts have too many digits")


def with_proof_written(result: Result, path: AnyPath, settings: RunSettings) -> Result:
    """Write the proof. The result then has `proof_written` set, or a note that says why not."""

    def without_proof(note: str) -> Result:
        return replace(result, notes=(*result.notes, note))

    if result.status not in ("optimal", "infeasible"):
        return without_proof("No proof was written, as the result is not proven.")
    system = System(problem_document(result.problem))
    limits = list(system.limits)
    if result.solution and system.minimised is not None:
        spent = exact(result.solution.usage[system.resources[system.minimised]])
        limits[system.minimised] = Fraction(spent) // system.steps[system.minimised]
    if _is_too_large(system, limits):
        return without_proof(f"No proof was written: {TOO_LARGE}. Set a cap.")
    text, room = bytearray(), search_bytes(settings.memory_limit)
    watch = Watch(settings.time_limit or math.inf)
    try:
        for step in proof_of(result.problem, result.solution, room, watch):
            text += f"{json.dumps(step, separators=(',', ':'))}\n".encode()
            if 2 * len(text) > room:
                raise Stopped("memory")
    except Stopped as stop:
        return without_proof(f"No proof was written within the {stop.reason} limit.")
    except (KeyboardInterrupt, MemoryError):
        return without_proof("No proof was written: its search was stopped.")
    write_whole(path, bytes(text))
    return replace(result, proof_written=True)


def _is_too_large(system: System, limits: list[float]) -> bool:
    """Whether these limits may leave room for more options than the checker agrees to list."""
    options = 0
    for units, _, _, cap, mixing in system.subsystems:
        each = [
            min(
                cap,
                unit.stock,
                MOST_UNITS + 1,
                *(a // b for a, b in zip(limits, unit.uses, strict=True) if b and a < math.inf),
            )
            for unit in units
        ]
        together = [
            limit // least
            for limit, *uses in zip(limits, *(unit.uses for unit in units), strict=True)
            if (least := min(uses)) and limit < math.inf
        ]
        most = int(min(cap, sum(each) if mixing else max(each), *together))
        if most > MOST_UNITS:
            return True
        mixed = min(math.prod(1 + n for n in each), math.comb(most + len(units), most))
        options += int(mixed if mixing else sum(each))
    return options > MOST_OPTIONS
