"""Writing the proof of a result, and having the checker verify one."""

import json
import math
from dataclasses import dataclass
from typing import Any

from rapkit.checker.proof import Fails, check
from rapkit.checker.system import MOST_OPTIONS, NotCovered, System
from rapkit.errors import InputError, Unsupported
from rapkit.formats.text import AnyPath, reason
from rapkit.formats.writing import problem_document, write_whole
from rapkit.instances.loading import load
from rapkit.model.problem import Problem
from rapkit.model.result import FORMAT, Result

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
    options = 0
    for subsystem, rule in zip(problem.subsystems, problem.rules, strict=True):
        types = len(subsystem.components)
        each = math.prod(1 + (rule.most if most is None else most) for most in rule.each)
        options += (
            min(each, math.comb(rule.most + types, types)) if rule.mixing else rule.most * types
        )
    if options > MOST_OPTIONS:
        raise _not_covered(f"its subsystems may have over {MOST_OPTIONS:,} options in all")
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
    if not result.solution and any(rule.ample for rule in result.problem.rules):
        return "No proof was written: one that a target is out of reach needs a cap."
    text, room = bytearray(), search_bytes(memory_limit)
    try:
        for step in proof_of(result.problem, result.solution, room, Watch(time_limit or math.inf)):
            text += f"{json.dumps(step, separators=(',', ':'))}\n".encode()
            if 2 * len(text) > room:
                raise Stopped("memory")
    except Stopped as stop:
        return f"No proof was written within the {stop.reason} limit."
    write_whole(path, bytes(text))
    return None


def _not_covered(why: str) -> Unsupported:
    return Unsupported(
        f"no proof covers this problem: {why}. Proofs cover series systems of active units with "
        "fixed uses; solve it without one."
    )
