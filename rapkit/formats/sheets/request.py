"""What the user has asked for, as far as it bears on reading a file."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Request(NamedTuple):
    wanted: Sequence[str] = ()  # the resources that are named in limits, or as the objective
    columns: Mapping[str, str] = {}  # from a column's title to its role
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    mission_time: tuple[object, str] | None = None  # a number and its unit
    measure: str | None = None
    max_components: object = None
