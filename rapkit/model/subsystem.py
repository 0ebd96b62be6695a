"""A subsystem: the component types on offer for one job, and the rules for holding them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from rapkit.errors import located
from rapkit.model.frozen import assign
from rapkit.model.numbers import Numeric
from rapkit.model.parts import keys
from rapkit.model.parts.checks import Cap, checked_members, checked_name
from rapkit.model.parts.component import Component
from rapkit.model.schemes.scheme import Scheme


@dataclass(frozen=True, init=False)
class Subsystem:
    """Components in parallel, of which `required` must work, or enough to meet a `demand`.

    `max_components`, `mixing`, `redundancy` and the switch follow the problem's unless given here.
    `same_as` names another subsystem, whose counts this one must have too.
    """

    name: str
    components: tuple[Component, ...]
    required: int
    min_components: int | None = None
    max_components: Cap = None
    mixing: bool | None = None
    redundancy: tuple[str, ...] | None = None
    switch: float | None = None
    switch_mission: float | None = None
    demand: float | None = None
    repair_crews: int | None = None
    same_as: str | None = None
    if TYPE_CHECKING:  # not a field at run time, so that it is neither compared nor copied
        scheme: Scheme = field(init=False)  # set when the subsystem is placed in a problem

    def __init__(
        self,
        name: str,
        components: Iterable[Component],
        *,
        required: int = 1,
        min_components: int | None = None,
        max_components: Cap = None,
        mixing: bool | None = None,
        redundancy: str | Sequence[str] | None = None,
        switch: Numeric | None = None,
        switch_mission: Numeric | None = None,
        demand: Numeric | None = None,
        repair_crews: int | None = None,
        same_as: str | None = None,
        scheme: object = None,  # ignored: it lets Subsystem(**vars(other)) make a copy
    ) -> None:
        arguments = locals()
        assign(self, name=checked_name(name, "subsystem"))
        with located("subsystem", self.name):
            assign(self, components=checked_members(components, Component))
            assign(self, **keys.checked(keys.SUBSYSTEM, arguments))
            if same_as is not None:
                assign(self, same_as=checked_name(same_as, "subsystem in same_as"))

    @property
    def installed(self) -> int:
        """How many units of all types are there already."""
        return sum(component.installed for component in self.components)
