"""Writing the proof of a result, and having the checker verify one."""

import json
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from rapkit.checker.proof import check
from rapkit.checker.system import MOST_OPTIONS, MOST_UNITS, Fails, NotCovered, System
from rapkit.errors import InputError, Unsupported
from rapkit.formats.text import AnyPath, reason
from rapkit.formats.writing import problem_document, write_whole
from rapkit.instances.loading import load
from rapkit.model.numbers import exact
from rapkit.model.problem import Problem
from rapkit.model.result import FORMAT, Result

TOO_LARGE = (
    f"it leaves room for over {MOST_OPTIONS:,} options, or {MOST_UNITS} units in a subsystem"
)
CLAIMS = {
    "optimal": "its design is feasible, and no other is more reliable by one part in 10^12 of "
    "the unreliability",
    "cheapest": "its design is feasible and reaches the target, and no other does so with less",
    "infeasible": "no design is feasible",
}


@dataclass(frozen=True)
class Verification:
    """What the checker made of a proof. It is true if the proof holds."""

    holds: bool
    claim: str | None  # what it establishes: "optimal", "cheapest" or "infeasible"
    message: str

    def __bool__(self) -> bool:
        return self.holds

    def to_dict(self) -> dict[str, Any]:
        """The document that `rapkit verify --json` prints."""
        return {"format": FORMAT, **vars(self)}


def verify(problem: Problem | AnyPath, proof: AnyPath) -> Verification:
    """Check a file written by `solve(proof=...)`, in exact arithmetic and with no engine."""
    document = problem_document(problem if isinstance(problem, Problem) else load(problem))
    try:
        with open(proof, "rb") as file:
            claim = check(document, file)
    except OSError as error:
        raise InputError(f"{proof}: cannot read it ({reason(error)}). Check the path.") from None
    except NotCovered as error:
        raise _not_covered(str(error)) from None
    except Fails as failure:
        return Verification(False, None, f"The proof fails at {failure}.")
    return Verification(True, claim, f"The proof holds: {CLAIMS[claim]}.")


def check_covered(problem: Problem) -> None:
    """Refuse, before any search, a problem whose proof the checker could not verify."""
    from rapkit.options.catalogue import pack

    try:
        system = System(problem_document(problem))
    except NotCovered as error:
        raise _not_covered(str(error)) from None
    # With a target and no cap, only the answer will say how much there is to list.
    if not any(rule.ample for rule in problem.rules) and _is_too_large(system, system.limits):
        raise _not_covered(TOO_LARGE)
    for name, scaled, step in zip(
        system.resources, pack(problem).scales, system.steps, strict=False
    ):
        if not scaled.exact or (scaled.unit != step and any(scaled.uses)):
            raise _not_covered(f"its {name} amounts have too many digits")


def write_proof(
    result: Result, path: AnyPath, time_limit: float | None, memory_limit: float | None
) -> str | None:
    """Returns a note for the user if no proof could be written."""
    from rapkit.brb.memory import search_bytes
    from rapkit.brb.series.proving import proof_of
    from rapkit.kernels.watch import Stopped, Watch

    if result.status not in ("optimal", "infeasible"):
        return "No proof was written, as the result is not proven."
    system = System(problem_document(result.problem))
    limits = list(system.limits)
    if result.solution and system.minimised is not None:
        spent = exact(result.solution.usage[system.resources[system.minimised]])
        limits[system.minimised] = Fraction(spent) // system.steps[system.minimised]
    if _is_too_large(system, limits):
        return f"No proof was written: {TOO_LARGE}. Set a cap."
    text, room = bytearray(), search_bytes(memory_limit)
    try:
        for step in proof_of(result.problem, result.solution, room, Watch(time_limit or math.inf)):
            text += f"{json.dumps(step, separators=(',', ':'))}\n".encode()
            if 2 * len(text) > room:
                raise Stopped("memory")
    except Stopped as stop:
        return f"No proof was written within the {stop.reason} limit."
    except (KeyboardInterrupt, MemoryError):
        return "No proof was written: its search was stopped."
    write_whole(path, bytes(text))
    return None


def _is_too_large(system: System, limits: list[float]) -> bool:
    """Whether the checker may have more to list within these limits than it will."""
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


def _not_covered(why: str) -> Unsupported:
    return Unsupported(
        f"no proof covers this problem: {why}. Proofs cover series systems of active units with "
        "fixed uses; solve it without one."
    )
