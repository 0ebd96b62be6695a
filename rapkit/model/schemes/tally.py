"""The chance that running units deliver a goal between them."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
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


def exact_odds(
    held: Sequence[tuple[Units[Real], int]], goals: Sequence[int], one: Real
) -> list[tuple[Real, Real]]:
    """The chances that some types, each with its count, reach each goal and that they do not."""
    zero = works = one - one
    goal, short = max(*goals, 1), {0: one}  # the chance of each total that is short of the highest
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
    totals = sorted(short)
    chances, places = [short[total] for total in totals], [bisect_left(totals, g) for g in goals]
    below = list(accumulate(chances, initial=zero))
    above = list(accumulate(reversed(chances[min(places) :]), initial=works))
    return [(above[len(totals) - at], below[at]) for at in places]


def check_size(levels: int, rows: int) -> None:
    if levels > MAX_LEVELS or levels * rows > MAX_CELLS:
        raise Unsupported(
            "its units add up in too many ways to work out. Round the capacities, lower "
            "max_components or drop some types."
        )
