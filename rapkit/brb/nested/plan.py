"""Which groups become tables, by which products, and what is left for another engine."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rapkit.model.structure.diagram import Diagram, composed
from rapkit.model.structure.groups import Group
from rapkit.model.structure.structure import Structure

USUAL_FRONT = 15  # options of a subsystem that are best for some amount spent
MOST_COMBINATIONS = 1e9  # of those, in a mesh or at-least group that becomes a table


class Product(NamedTuple):
    """Some tables, as the members of a group. Series and parallel products take two."""

    operands: tuple[int, ...]
    logic: Group


class Plan(NamedTuple):
    """Tables are numbered: the subsystems' come first, and then one for each product."""

    size: int  # how many subsystems
    products: list[Product]
    top: list[int]  # the tables that no product takes: the modules
    diagram: Diagram | None  # over the places in `top`; None if they are in series

    def modules(self) -> list[int]:
        """For each table, the place in `top` of the module that it is part of."""
        place = {table: i for i, table in enumerate(self.top)}
        for table, product in reversed(list(enumerate(self.products, self.size))):
            place |= dict.fromkeys(product.operands, place[table])
        return [place[table] for table in range(len(place))]


def plan_for(structure: Structure) -> Plan:
    """A mesh at the root or too large to be a table stays open, as do the groups around it."""
    builder, size = PlanBuilder(structure), len(structure.names)
    opened: set[int] = set()
    for block, group in enumerate(structure.groups, size):
        digits = sum(math.log(USUAL_FRONT * builder.sizes[member]) for member in group.members)
        large = block == structure.root or digits > math.log(MOST_COMBINATIONS)
        if (large and not _is_pairwise(group)) or opened.intersection(group.members):
            opened.add(block)
    if not opened:
        top = [builder.table_of(block) for block in chain_of(structure, structure.root)]
        return Plan(size, builder.products, top, None)
    top, diagrams = [], dict[int, Diagram]()
    for block in sorted(opened):
        group = structure.groups[block - size]
        members = [diagrams.pop(m) if m in opened else builder.table_of(m) for m in group.members]
        if _is_pairwise(group):
            closed = [member for member in members if isinstance(member, int)]
            members = [member for member in members if not isinstance(member, int)]
            members += [builder.combine(closed, group)] if closed else []
            group = _like(group, len(members))
        for place, member in enumerate(members):
            if isinstance(member, int):
                members[place] = len(top)
                top.append(member)
        diagrams[block] = composed(group.diagram, members)
    return Plan(size, builder.products, top, diagrams[structure.root])


def whole_plan(structure: Structure) -> Plan:
    """The plan whose last product is the whole system."""
    builder = PlanBuilder(structure)
    top = [builder.table_of(structure.root)]
    return Plan(len(structure.names), builder.products, top, None)


def chain_of(structure: Structure, block: int) -> list[int]:
    """The blocks that stand in series to make this one."""
    blocks, pending = [], [block]
    while pending:
        if (group := structure.group(block := pending.pop())) and group.is_series:
            pending += reversed(group.members)
        else:
            blocks.append(block)
    return blocks


def _is_pairwise(group: Group) -> bool:
    return group.is_series or group.is_parallel


def _like(group: Group, count: int) -> Group:
    return Group(tuple(range(count)), count if group.is_series else 1)


class PlanBuilder:
    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.products: list[Product] = []
        self.sizes = [1] * len(structure.names)  # of each block, in subsystems
        self._held = self.sizes[:]  # and of each table
        for group in structure.groups:
            self.sizes.append(sum(self.sizes[member] for member in group.members))

    def table_of(self, block: int) -> int:
        groups, pending = {}, [block]
        for inner in pending:
            if group := self.structure.group(inner):
                groups[inner] = group
                pending += group.members
        table: dict[int, int] = {}
        for inner, group in sorted(groups.items()):
            table[inner] = self.combine([table.get(m, m) for m in group.members], group)
        return table.get(block, block)

    def combine(self, tables: Sequence[int], group: Group) -> int:
        if not _is_pairwise(group):
            return self._add(tuple(tables), group)
        # The largest first, since a product of two large tables costs the most.
        whole, *others = sorted(tables, key=lambda table: -self._held[table])
        for table in others:
            whole = self._add((whole, table), _like(group, 2))
        return whole

    def _add(self, operands: tuple[int, ...], logic: Group) -> int:
        self.products.append(Product(operands, logic))
        self._held.append(sum(self._held[table] for table in operands))
        return len(self._held) - 1
