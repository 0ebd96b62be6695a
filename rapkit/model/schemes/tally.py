"""The chance that running units deliver a goal between them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Generic, NamedTuple

from rapkit.errors import Unsupported
from rapkit.model.numbers import Real, Value

MAX_LEVELS = 50_000  # distinct totals short of the goal
MAX_CELLS = 2_000_000_000  # rows times levels


class Units(NamedTuple, Generic[Value]):
    """The units of one type. A common cause strikes them all, or spares them to fail one by one."""

    delivers: int  # what one working unit adds towards the goal
    up: Value  # the chances of one unit, if it is spared
    down: Value
    spared: Value  # the chances of the common cause
    struck: Value


def exact_odds(held: Sequence[tuple[Units[Real], int]], goal: int, one: Real) -> tuple[Real, Real]:
    """The chances that some types, each with its count, reach the goal and that they do not."""
    zero = works = one - one
    short = {0: one}  # the chance of each total that is short of the goal
    for units, count in held:
        before, short = short, {total: chance * units.spared for total, chance in short.items()}
        for _ in range(count):
            after: dict[int, Real] = defaultdict(lambda: zero)
            for total, chance in short.items():
                after[total] += chance * units.down
                after[min(goal, total + units.delivers)] += chance * units.up
            works += after.pop(goal, zero)
            short = after
            check_size(len(short), 1)
        for total, chance in before.items():
            short[total] += chance * units.struck
    return works, sum(short.values(), zero)


def check_size(levels: int, rows: int) -> None:
    if levels > MAX_LEVELS or levels * rows > MAX_CELLS:
        raise Unsupported(
            "its units add up in too many ways to work out. Round the capacities, lower "
            "max_components or drop some types."
        )
