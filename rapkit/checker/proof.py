"""Checking a proof: the design, then the options, then the tree. docs/proofs.md has the format.

Every claim reduces to this one: no design within the limits has a loss under a cutoff, where a loss
is -ln(reliability). Losses are rounded down to integers, and the cutoff up, so all sums are exact.
The only argument used is the Lagrangian bound. For any prices of 0 or more, a design within the
limits loses at least the sum of its options' values (loss plus priced uses) less the price of the
limits.
"""

import json
import math
from dataclasses import dataclass
from fractions import Fraction
from operator import le, mul
from typing import IO, Any, NamedTuple, TypeAlias

from rapkit.checker.system import MOST_UNITS, Fails, System, Uses, loss_between

TOLERANCE = Fraction(1, 10**12)  # of the unreliability, in the meaning of "optimal"
MOST_LOSS = 1000  # an option's loss is rounded down to this, so that reliability 0 has one
LONGEST_LINE, DEEPEST = 2**24, 1000
MOST_ROWS = 10**7  # held by the nodes of one path from the root

Rows: TypeAlias = dict[int, tuple[int, Uses]]  # loss and uses, by row number


class Group(NamedTuple):
    """A number of interchangeable subsystems, called copies, that each take one of the rows."""

    copies: int
    rows: Rows


@dataclass
class Branching:
    """A node whose children are still being read.

    It divides the rows of group `split` into `first` and `second`. The children read so far cover
    the cases in which `low` to `high` of that group's copies take a row of `first`.
    """

    groups: list[Group]
    split: int
    first: Rows
    second: Rows
    held: int  # the number of rows in this node and its ancestors
    low: int = 0
    high: int = -1

    def child(self, copies: int) -> list[Group]:
        groups = [*self.groups, Group(self.groups[self.split].copies - copies, self.second)]
        groups[self.split] = Group(copies, self.first)
        return groups


def check(document: dict[str, Any], proof: IO[bytes]) -> str:
    """Return the claim that a proof establishes, or raise Fails or NotCovered."""
    checker = _Checker(System(document), proof)
    try:
        claim = checker.check_design()
        checker.check_tree(checker.check_options())
        require(not proof.read(1), "the proof goes on after its tree is complete")
    except Fails as failure:
        raise Fails(f"line {checker.line}: {failure}") from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError):
        raise Fails(f"line {checker.line}: it is not in the format of a proof") from None
    return claim


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Fails(otherwise)


def whole_numbers(given: Any, most: float = math.inf) -> list[int]:
    require(all(type(n) is int and 0 <= n <= most for n in given), "a number is out of range")
    return list(given)


class _Checker:
    def __init__(self, system: System, proof: IO[bytes]) -> None:
        self.system, self.proof, self.line = system, proof, 0
        self.limits: list[Any] = list(system.limits)  # whole numbers, once the options are listed
        self.scale = self.cutoff = 0

    def read(self) -> Any:
        self.line += 1
        text = self.proof.readline(LONGEST_LINE)
        require(text, "the proof ends before every design is covered")
        require(len(text) < LONGEST_LINE, f"it is over {LONGEST_LINE:,} bytes long")
        return json.loads(text)

    def check_design(self) -> str:
        """Check that the design is feasible, and set the limits and cutoff of a better one."""
        header, system = self.read(), self.system
        require(header["proof"] == 1, "the proof is in another format")
        require(header["resources"] == system.resources, "the proof is for other resources")
        if header["counts"] is None:
            self._set_cutoff(system.target or Fraction(0))
            return "infeasible"
        design = [whole_numbers(counts, MOST_UNITS) for counts in header["counts"]]
        shape = [len(subsystem.units) for subsystem in system.subsystems]
        require([*map(len, design)] == shape, "the design has another shape than the problem")
        used = [0] * len(self.limits)
        for i, (subsystem, counts) in enumerate(zip(system.subsystems, design, strict=True)):
            require(subsystem.allows(counts), f"the design breaks a rule of subsystem {i + 1}")
            for count, unit in zip(counts, subsystem.units, strict=True):
                used = [total + count * use for total, use in zip(used, unit.uses, strict=True)]
        for name, total, limit in zip(system.resources, used, self.limits, strict=True):
            require(total <= limit, f"the design is over the limit on {name}")
        pairs = zip(system.subsystems, design, strict=True)
        works = math.prod((s.least_reliability(counts) for s, counts in pairs), start=Fraction(1))
        if system.target is None or system.minimised is None:
            self._set_cutoff(1 - (1 - works) * (1 - TOLERANCE))
            self.cutoff *= works < 1  # no design is better than one that cannot fail
            return "optimal"
        require(works >= system.target, "the design does not reach the target")
        self.limits[system.minimised] = used[system.minimised] - 1
        self._set_cutoff(system.target)
        return "cheapest"

    def _set_cutoff(self, reliability: Fraction) -> None:
        """Set the cutoff above the loss of any design that is this reliable."""
        fails = 1 - reliability or Fraction(1, 2**1000)
        self.scale = 2 ** (128 + fails.denominator.bit_length() - fails.numerator.bit_length())
        self.cutoff = 1 + len(self.system.subsystems) * MOST_LOSS * self.scale
        if reliability:
            self.cutoff = min(self.cutoff, 1 + loss_between(reliability, self.scale)[1])

    def check_options(self) -> list[Group]:
        """List all options. Each must be ruled out at the first prices, or be covered by a row."""
        step, subsystems = self.read(), self.system.subsystems
        options = self._options()
        alone = [Group(1, dict(enumerate(listed))) for listed in options]
        left = dict(enumerate(self._price(alone, step["prices"])[1]))
        groups = []
        while left:
            step, covered = self.read(), dict[Uses, int]()
            members = whole_numbers(step["subsystems"], len(subsystems))
            require(
                members and len({*members} & left.keys()) == len(members),
                "a subsystem is repeated or unknown",
            )
            for i in members:
                for loss, uses in left.pop(i).rows.values():
                    covered[uses] = min(loss, covered.get(uses, loss))
            named = {tuple(whole_numbers(uses)): number for number, uses in enumerate(step["rows"])}
            rows = {named[uses]: (loss, uses) for uses, loss in covered.items() if uses in named}
            ranked = sorted(rows, key=rows.__getitem__)
            for uses, loss in covered.items():
                if uses not in named:  # a row that uses no more replaces it, at the lesser loss
                    number = next((n for n in ranked if all(map(le, rows[n][1], uses))), -1)
                    require(number >= 0, f"no row covers an option that uses {list(uses)}")
                    rows[number] = min(loss, rows[number][0]), rows[number][1]
            groups.append(Group(len(members), rows))
        return groups

    def _options(self) -> list[list[tuple[int, Uses]]]:
        """Each subsystem's options, except those that cannot fit or alone reach the cutoff."""
        subsystems, columns = self.system.subsystems, range(len(self.limits))
        least = [
            [s.min_units * min(unit.uses[r] for unit in s.units) for r in columns]
            for s in subsystems
        ]
        listed = [
            [*s.options(room)] for s, room in zip(subsystems, self._rooms(least), strict=True)
        ]
        if not all(listed):
            self.limits = [0] * len(columns)
            return [[] for _ in listed]
        least = [[min(uses[r] for _, uses in own) for r in columns] for own in listed]
        most = [sum(max(uses[r] for _, uses in own) for own in listed) for r in columns]
        self.limits = [*map(min, self.limits, most)]  # no design uses more
        fitting = (
            [(self._loss(works), uses) for works, uses in own if all(map(le, uses, room))]
            for own, room in zip(listed, self._rooms(least), strict=True)
        )
        return [[option for option in own if option[0] < self.cutoff] for own in fitting]

    def _rooms(self, least: list[list[int]]) -> list[list[float]]:
        """What each subsystem may use, if the others use their least."""
        spare = [limit - sum(own[r] for own in least) for r, limit in enumerate(self.limits)]
        return [[use + more for use, more in zip(own, spare, strict=True)] for own in least]

    def _loss(self, works: Fraction) -> int:
        most = MOST_LOSS * self.scale
        return min(most, loss_between(works, self.scale)[0]) if works else most

    def _price(self, groups: list[Group], given: Any) -> tuple[bool, list[Group]]:
        """Whether the lower bound reaches the cutoff, and the rows that reduced cost leaves."""
        require(
            len(given) == len(self.limits) and min(given, default=0) >= 0, "the prices are wrong"
        )
        prices = [int(Fraction(float(price)) * self.scale) for price in given]
        values = [
            {n: loss + sum(map(mul, prices, uses)) for n, (loss, uses) in group.rows.items()}
            for group in groups
        ]
        least = [min(own.values(), default=None) for own in values]
        gap = self.cutoff + sum(map(mul, prices, self.limits))
        pairs = [
            (group.copies, low) for group, low in zip(groups, least, strict=True) if group.copies
        ]
        if any(low is None for _, low in pairs):
            gap = 0
        else:
            gap -= sum(copies * (low or 0) for copies, low in pairs)
        return gap <= 0, [
            Group(copies, {n: row for n, row in rows.items() if own[n] - (low or 0) < gap})
            for (copies, rows), own, low in zip(groups, values, least, strict=True)
        ]

    def _is_out_of_reach(self, groups: list[Group]) -> bool:
        """Whether the groups' least losses reach the cutoff, or their least uses pass a limit."""
        taken = [(copies, [*rows.values()]) for copies, rows in groups if copies]
        return sum(copies * min(rows)[0] for copies, rows in taken) >= self.cutoff or any(
            sum(copies * min(uses[r] for _, uses in rows) for copies, rows in taken) > limit
            for r, limit in enumerate(self.limits)
        )

    def check_tree(self, groups: list[Group]) -> None:
        """Read the nodes depth first, until the leaves have covered every design."""
        path: list[Branching] = []
        while True:
            step = self.read()
            if path:
                groups = self._enter(path[-1], step)
            closed, groups = self._price(groups, step["prices"])
            if "group" in step:
                require(len(path) < DEEPEST, f"the tree is over {DEEPEST:,} deep")
                held = sum(len(group.rows) for group in groups) + (path[-1].held if path else 0)
                require(held < MOST_ROWS, "the tree is too deep for its number of rows")
                (split,), part = (
                    whole_numbers([step["group"]], len(groups) - 1),
                    {*whole_numbers(step["part"])},
                )
                rows = groups[split].rows.items()
                first, second = (
                    {n: row for n, row in rows if (n in part) == side} for side in (True, False)
                )
                path.append(Branching(groups, split, first, second, held))
                continue
            require(closed or self._is_out_of_reach(groups), "the bound of this leaf is too low")
            while path and path[-1].high - path[-1].low == path[-1].groups[path[-1].split].copies:
                path.pop()
            if not path:
                return

    def _enter(self, parent: Branching, step: Any) -> list[Group]:
        """A child's groups. Its range of copies must adjoin those of the earlier children."""
        low, high = whole_numbers(step["copies"], parent.groups[parent.split].copies)
        if parent.high < parent.low:
            parent.low, parent.high = low, low - 1
        require(
            low <= high and (low == parent.high + 1 or high == parent.low - 1),
            "a branch is missing",
        )
        parent.low, parent.high = min(parent.low, low), max(parent.high, high)
        if low < high:  # the bound is linear in the copies, so it holds between its ends
            holds = all(self._price(parent.child(n), step["prices"])[0] for n in (low, high))
            require(holds, "the bound of this leaf is too low")
        return parent.child(low)
