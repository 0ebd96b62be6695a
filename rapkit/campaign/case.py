"""One problem of a comparison."""

import json
import pickle
from dataclasses import dataclass

from rapkit.campaign.execute.fingerprints import digest
from rapkit.campaign.store.records import Settings
from rapkit.errors import InputError
from rapkit.formats.documents.writer import problem_document
from rapkit.formats.resources import match_resource
from rapkit.model.problem import Problem


@dataclass(frozen=True)
class Case:
    """A problem in a comparison. Its fingerprint covers everything but its name."""

    name: str
    problem: Problem
    fingerprint: str
    pickled: bytes

    @classmethod
    def of(cls, problem: Problem) -> "Case":
        document = json.dumps(problem_document(problem) | {"name": ""}, sort_keys=True)
        return cls(problem.name or "problem", problem, digest(document), pickle.dumps(problem))

    def traded(self, settings: Settings) -> list[str]:
        """The resources named for a front, as this problem spells them."""
        if self.problem.minimize:
            raise InputError(
                "a front trades what the target or failure cost would fix. Drop that, or --front."
            )
        return [match_resource(r, self.problem.resources, "resource") for r in settings.resources]
