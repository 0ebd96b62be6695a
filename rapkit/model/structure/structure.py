"""How the subsystems make up the system, whichever way that was written."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, combinations, islice, product
from typing import Any

from rapkit.errors import InputError, Unsupported, located
from rapkit.model.structure.blocks import nest_blocks
from rapkit.model.structure.diagram import Diagram, composed
from rapkit.model.structure.edges import SINK, SOURCE, checked_edges, nest_edges, routes
from rapkit.model.structure.groups import Chance, Group, Nesting
from rapkit.model.structure.paths import MAX_PATHS, minimal_paths, nest_paths

__all__ = ["SINK", "SOURCE", "Structure", "structure_of"]

Names = tuple[str, ...]


@dataclass(frozen=True)
class Structure:
    """Block i is subsystem i, and then `groups[i - len(names)]`. The last group is the system."""

    names: Names
    groups: tuple[Group, ...] = field(compare=False, repr=False)
    form: str = ""  # "paths", "edges" or "blocks", if one was given
    written: Any = field(default=None, hash=False)

    @property
    def given(self) -> dict[str, Any]:
        """The argument of `Problem` that makes this structure, as plain data."""
        if self.form == "blocks":
            return {"blocks": self.blocks}
        return {self.form: [list(names) for names in self.written]} if self.form else {}

    @property
    def edges(self) -> tuple[tuple[str, str], ...] | None:
        return self.written if self.form == "edges" else None

    @property
    def blocks(self) -> dict[str, Any] | None:
        return copy.deepcopy(self.written) if self.form == "blocks" else None

    @cached_property
    def paths(self) -> tuple[Names, ...] | None:
        """The minimal path sets, if a structure was given. Nothing in rapkit needs them."""
        if self.form in ("", "paths"):
            given: tuple[Names, ...] | None = self.written
            return given
        return tuple(routes(self.edges or (), SOURCE, SINK) or self._listed_paths())

    @cached_property
    def is_series(self) -> bool:
        return all(group.is_series for group in self.groups)

    @cached_property
    def diagram(self) -> Diagram | None:
        """The decision diagram over all the subsystems; None for a series system."""
        if self.is_series:
            return None
        inner: dict[int, Diagram] = {}
        for block, group in enumerate(self.groups, len(self.names)):
            inner[block] = composed(group.diagram, [inner.pop(m, m) for m in group.members])
        return inner[self.root]

    @property
    def root(self) -> int:
        return len(self.names) + len(self.groups) - 1

    def group(self, block: int) -> Group | None:
        return None if block < len(self.names) else self.groups[block - len(self.names)]

    def subsystems_in(self, block: int) -> list[int]:
        found, pending = [], [block]
        while pending:
            if group := self.group(block := pending.pop()):
                pending += reversed(group.members)
            else:
                found.append(block)
        return found

    def odds(self, subsystems: Sequence[tuple[Chance, Chance]]) -> tuple[Chance, Chance]:
        """The chances that the system works and that it fails, from its subsystems'."""
        return self.block_odds(subsystems)[-1]

    def block_odds(
        self, subsystems: Sequence[tuple[Chance, Chance]]
    ) -> list[tuple[Chance, Chance]]:
        odds = list(subsystems)
        for group in self.groups:
            odds.append(group.odds([odds[member] for member in group.members]))
        return odds

    def _listed_paths(self) -> list[Names]:
        paths: list[list[Names]] = [[(name,)] for name in self.names]
        for members, needed, mesh, _ in self.groups:
            ways = mesh.paths if mesh else combinations(range(len(members)), needed)
            pieces = (each for way in ways for each in product(*(paths[members[m]] for m in way)))
            paths.append([tuple(chain(*each)) for each in islice(pieces, MAX_PATHS + 1)])
            if len(paths[-1]) > MAX_PATHS:
                raise Unsupported(
                    f"the structure has over {MAX_PATHS:,} minimal paths, too many to list. "
                    "Judge designs with run.evaluate or rapkit.evaluate, which need no list."
                )
        return paths[-1]


def structure_of(
    names: Sequence[str], paths: object = None, edges: object = None, blocks: object = None
) -> Structure:
    """The structure that one of the three describes; with none, a series."""
    offered = {"paths": paths, "edges": edges, "blocks": blocks}
    forms = [form for form, value in offered.items() if value is not None]
    if not forms:
        return Structure(tuple(names), (Group(tuple(range(len(names))), len(names)),))
    if len(forms) > 1:
        raise InputError(f"both {forms[0]} and {forms[1]} are given. Keep one.")
    nesting = Nesting(names)
    written: object
    with located(forms[0]):
        if blocks is not None:
            written = nest_blocks(blocks, nesting)
        elif edges is not None:
            nest_edges(written := checked_edges(edges, names), nesting)
        else:
            nest_paths(minimal := minimal_paths(paths, names), nesting)
            written = tuple(tuple(names[i] for i in path) for path in minimal)
    return Structure(tuple(names), nesting.groups(), forms[0], written)
