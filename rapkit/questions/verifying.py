"""Having the checker verify a proof. Nothing here needs an engine, or even Numba."""

from dataclasses import dataclass
from typing import Any

from rapkit.checker.proof import check
from rapkit.checker.system import Fails, NotCovered
from rapkit.errors import InputError, Unsupported
from rapkit.formats.documents.writer import problem_document
from rapkit.formats.text import AnyPath, reason
from rapkit.instances.loading import load
from rapkit.model.display.wording import as_read
from rapkit.model.doubts import Doubt
from rapkit.model.problem import Problem
from rapkit.model.result import FORMAT, doubts_entry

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
    doubts: tuple[Doubt, ...] | None = None  # the problem's, if it was read from a table

    def __bool__(self) -> bool:
        return self.holds

    def to_dict(self) -> dict[str, Any]:
        """The document that `rapkit verify --json` prints."""
        found = {"holds": self.holds, "claim": self.claim, "message": self.message}
        return {"format": FORMAT, **found, **doubts_entry(self.doubts)}


def verify(problem: Problem | AnyPath, proof: AnyPath) -> Verification:
    """Check a file written by `solve(proof=...)`, in exact arithmetic and with no engine."""
    problem = problem if isinstance(problem, Problem) else load(problem)
    document, doubts = problem_document(problem), problem.doubts
    try:
        with open(proof, "rb") as file:
            claim = check(document, file)
    except OSError as error:
        raise InputError(f"{proof}: cannot read it ({reason(error)}). Check the path.") from None
    except NotCovered as error:
        raise not_covered(str(error)) from None
    except Fails as failure:
        return Verification(False, None, f"The proof fails at {failure}.", doubts)
    return Verification(True, claim, f"The proof holds{as_read(doubts)}: {CLAIMS[claim]}.", doubts)


def not_covered(why: str) -> Unsupported:
    return Unsupported(
        f"no proof covers this problem: {why}. Proofs cover series systems of active units with "
        "fixed uses; solve it without one."
    )
