"""Closed modules: parts of a structure that hold all the twins of each of their subsystems.

No choice outside such a module is tied to one inside it. So the module can be made into one table,
and then counts as an ordinary subsystem of a smaller structure.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from rapkit.brb.nested.plan import chain_of
from rapkit.kernels.watch import Stopped, Watch
from rapkit.model.arrays import Floats, Ints
from rapkit.model.structure.groups import Group
from rapkit.model.structure.structure import Structure
from rapkit.model.structure.twins import Twins, leaders_of
from rapkit.options.catalogue import Catalogue, OptionTable, only_subsystems
from rapkit.options.listing import losses
from rapkit.options.tables import build_tables
from rapkit.options.twins import JointTable, listed_twins, undominated_in_all

AT_ONCE = 200_000  # combinations that are made before the dominated ones are dropped


class Module(NamedTuple):
    subsystems: tuple[int, ...]
    structure: Structure  # over the places in `subsystems`
    choices: tuple[tuple[int, ...], ...]  # the places of each set of twins, or of one subsystem
    chains: tuple[int, ...]  # by place: the first place that stands in series with it

    @property
    def is_twin_trains(self) -> bool:
        """Whether every choice adds to the same chains, so that most combinations are dominated."""
        return len({frozenset(self.chains[p] for p in places) for places in self.choices}) == 1


class Reduced(NamedTuple):
    """The structure over the subsystems that are `kept`, and then the `modules`."""

    structure: Structure
    kept: list[int]
    modules: list[Module]
    twins: Twins  # those that are still tied, by their places in `kept`


class _Block(NamedTuple):
    logic: Group  # its members are ignored
    members: list["_Tree"]


_Tree: TypeAlias = int | Module | _Block
# Whether to make a table of a closed module, given whether twins tie its members together.
Wanted: TypeAlias = Callable[[Module, bool], bool]


def reduced(structure: Structure, twins: Twins, is_wanted: Wanted) -> Reduced:
    """The structure with each outermost wanted module as one subsystem."""
    tree = _Reduction(twins, len(structure.names), is_wanted).of(_tree(structure, structure.root))
    leaves = _leaves(tree)
    kept = sorted(leaf for leaf in leaves if isinstance(leaf, int))
    modules = [leaf for leaf in leaves if isinstance(leaf, Module)]
    place = {i: at for at, i in enumerate(kept)}
    tied = tuple(tuple(place[i] for i in members) for members in twins if members[0] in place)
    return Reduced(_structure(tree, [*kept, *modules]), kept, modules, tied)


class _Reduction:
    def __init__(self, twins: Twins, size: int, is_wanted: Wanted) -> None:
        self.leaders, self.is_wanted = leaders_of(twins, size), is_wanted
        self.sizes = Counter(self.leaders)

    def of(self, tree: _Tree) -> _Tree:
        if not isinstance(tree, _Block):
            return tree
        logic, parts = tree.logic, self._tied_together(tree.members)
        is_pairwise = logic.is_series or logic.is_parallel
        is_tied = len(parts) < len(tree.members) and not is_pairwise
        if not logic.is_series and (module := self._module(tree, is_tied)):
            return module
        if not is_pairwise:
            return _Block(logic, [*map(self.of, tree.members)])
        members: list[_Tree] = []
        for part in parts:
            module = self._module(_like(logic, part), True) if len(part) > 1 else None
            members += [module] if module else map(self.of, part)
        return _like(logic, members)

    def _tied_together(self, members: list[_Tree]) -> list[list[_Tree]]:
        """The members in the smallest parts that no twins span."""
        part_of, holders = list(range(len(members))), dict[int, int]()

        def root(at: int) -> int:
            while part_of[at] != at:
                part_of[at] = at = part_of[part_of[at]]
            return at

        for at, member in enumerate(members):
            for i in _subsystems(member):
                part_of[root(at)] = root(holders.setdefault(self.leaders[i], at))
        parts: dict[int, list[_Tree]] = {}
        for at, member in enumerate(members):
            parts.setdefault(root(at), []).append(member)
        return list(parts.values())

    def _module(self, block: _Block, is_tied: bool) -> Module | None:
        """None unless the block is closed and wanted."""
        subsystems, choices = _subsystems(block), dict[int, list[int]]()
        for place, i in enumerate(subsystems):
            choices.setdefault(self.leaders[i], []).append(place)
        if any(len(places) < self.sizes[leader] for leader, places in choices.items()):
            return None
        structure, chains = _structure(block, subsystems), list(range(len(subsystems)))
        for group in structure.groups:
            places = [m for m in group.members if m < len(chains)] if group.is_series else []
            for place in places:
                chains[place] = places[0]
        ties = tuple(map(tuple, choices.values()))
        module = Module(tuple(subsystems), structure, ties, tuple(chains))
        return module if self.is_wanted(module, is_tied) else None


def _tree(structure: Structure, block: int) -> _Tree:
    if not (group := structure.group(block)):
        return block
    if group.is_series:
        return _like(group, [_tree(structure, member) for member in chain_of(structure, block)])
    return _Block(group, [_tree(structure, member) for member in group.members])


def _like(logic: Group, members: list[_Tree]) -> _Block:
    """These members in series or in parallel, as `logic` has its own."""
    needed = len(members) if logic.is_series else 1
    return _Block(Group(tuple(range(len(members))), needed), members)


def _leaves(tree: _Tree) -> list[int | Module]:
    if isinstance(tree, _Block):
        return [leaf for member in tree.members for leaf in _leaves(member)]
    return [tree]


def _subsystems(tree: _Tree) -> list[int]:
    return [leaf for leaf in _leaves(tree) if isinstance(leaf, int)]


def _structure(tree: _Tree, leaves: Sequence[int | Module]) -> Structure:
    number, groups = {leaf: at for at, leaf in enumerate(leaves)}, list[Group]()

    def add(inner: _Tree) -> int:
        if not isinstance(inner, _Block):
            return number[inner]
        members = tuple(map(add, inner.members))
        if len(members) == 1:
            return members[0]
        groups.append(inner.logic._replace(members=members))
        return len(leaves) + len(groups) - 1

    add(tree)
    whole = tuple(groups) or (Group((0,), 1),)
    return Structure(tuple(map(str, range(len(leaves)))), whole, written=whole)


def module_table(
    module: Module, parts: Catalogue, watch: Watch, max_bytes: int, margin: float = 0.0
) -> OptionTable:
    """The module's undominated designs. Their counts are its subsystems', end to end.

    The choices are combined one at a time. A combination goes if another uses no more, and loses no
    more in any chain. `margin` is as for `undominated_rows`.
    """
    columns = {chain: at for at, chain in enumerate(dict.fromkeys(module.chains))}
    totals, use = np.zeros((1, len(columns))), np.zeros((1, len(parts.limit)), np.int64)
    picks, tables = np.zeros((1, 0), np.int64), []
    for places in module.choices:
        table = _options(parts, [module.subsystems[p] for p in places], watch, margin)
        added = table.losses @ np.eye(len(columns))[[columns[module.chains[p]] for p in places]]
        rows = undominated_in_all(table.use, added, watch, margin)
        tables.append(table.counts[rows])
        both = _Combiner((totals, added[rows]), (use, table.use[rows]), parts.limit)
        old, new = both.undominated(watch, max_bytes, margin)
        (totals, use), picks = both.at(old, new), np.column_stack((picks[old], new))
    by_place = np.zeros((len(module.chains), len(totals)))
    by_place[list(columns)] = totals.T  # the first place of a chain bears its whole loss
    loss = losses(*module.structure.odds([(np.exp(-own), -np.expm1(-own)) for own in by_place]))
    counts = {
        place: table[taken]
        for places, table, taken in zip(module.choices, tables, picks.T, strict=True)
        for place in places
    }
    designs = OptionTable(np.hstack([counts[place] for place in sorted(counts)]), loss, use)
    return designs.only(undominated_in_all(use, loss[:, None], watch, margin))


def _options(parts: Catalogue, twins: list[int], watch: Watch, margin: float) -> JointTable:
    if len(twins) > 1:
        return listed_twins(parts, twins)
    alone = only_subsystems(parts, twins)
    ((counts, loss, use),) = build_tables(alone, watch, dominated=margin > 0)
    return JointTable(counts, loss[:, None], use[:, None])


class _Combiner(NamedTuple):
    """The losses and the uses of two tables, of which a combination takes one row each."""

    losses: tuple[Floats, Floats]
    uses: tuple[Ints, Ints]
    limit: Ints

    def at(self, old: Ints, new: Ints) -> tuple[Floats, Ints]:
        return self.losses[0][old] + self.losses[1][new], self.uses[0][old] + self.uses[1][new]

    def undominated(self, watch: Watch, max_bytes: int, margin: float) -> tuple[Ints, Ints]:
        """The two rows of each combination that is within the limits, and not dominated."""
        width, kept, start = len(self.uses[1]), np.empty(0, np.int64), 0
        row_bytes = 64 * (self.losses[0].shape[1] + len(self.limit))
        while start < (size := len(self.uses[0]) * width):
            watch.check()
            if len(kept) * row_bytes > max_bytes:
                raise Stopped("memory")
            end = min(size, start + max(AT_ONCE, len(kept)))
            kept, start = np.append(kept, np.arange(start, end)), end
            totals, use = self.at(*np.divmod(kept, width))
            fits = (use <= self.limit).all(axis=1)
            kept = kept[fits][undominated_in_all(use[fits], totals[fits], watch, margin)]
        return kept // max(width, 1), kept % max(width, 1)
