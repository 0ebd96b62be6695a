"""A good design and a true bound, where some subsystems have too many options to list.

Such a subsystem is given a sample of its options: first those of one type, and then random
neighbours of the best design. For the bound, it is given imagined options that no real one beats.
"""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from rapkit.brb.discrete import DiscreteEngine
from rapkit.brb.driver import Task, prove
from rapkit.brb.search import Method, Search
from rapkit.brb.total_cost import TotalCostEngine
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.kernels.watch import Stopped, Watch
from rapkit.model.arrays import Ints
from rapkit.model.evaluation import amount_minimised, loss_for
from rapkit.model.problem import Problem
from rapkit.model.rules import Rule
from rapkit.options.catalogue import (
    OptionTable,
    listed_subsystems,
    only_subsystems,
    pack,
    with_tables,
)
from rapkit.options.listing import MAX_ROWS, TooManyOptions, losses
from rapkit.options.tables import build_tables
from rapkit.solvers.run import Run, ledger_of

QUICKLY_LISTED = 300_000  # options, in all subsystems together
WALK_SPEED = 10  # a walk lists options so many times faster than a scheme does
QUICK_WALK = 1.0  # seconds, for all subsystems together
FEW_OPTIONS = 200  # a subsystem with no more is never sampled
FIRST_SAMPLE, LAST_SAMPLE = 200, 13_000  # it doubles after each round that finds nothing better
CELLS = 1000  # of a budget, in counting the options within it
STEPS = 64  # the most sizes of a subsystem that the first sample and the bound tell apart


def discrete_engine(method: Method, task: Task, lists_all: bool = False) -> DiscreteEngine:
    """The engine, once a problem that may be too large for it has a design and a bound.

    `lists_all` says that the method lists the options of plain active units too.
    """
    problem = task.problem
    listed = range(len(problem.rules)) if lists_all else listed_subsystems(problem, "walk")
    sizes = {i: most_options(problem.rules[i]) for i in listed if problem.rules[i].mixing}
    if (
        sum(size / (1 if problem.rules[i].listed else WALK_SPEED) for i, size in sizes.items())
        > QUICKLY_LISTED
    ):
        few = max(QUICKLY_LISTED / len(sizes), FEW_OPTIONS)
        crowded = [i for i, size in sizes.items() if size > few]
        if crowded and not _walks_quickly(task, max(crowded, key=sizes.__getitem__)):
            # Most of the time is kept for the full lists, unless they look far out of reach.
            share = 1.0 if max(sizes.values()) > 50 * MAX_ROWS else 0.4
            _Sampling(method, task, crowded, share).run()
            if problem.minimize and (most := _most_to_spend(task)):
                narrowed = problem.replace(limits={**problem.limits, problem.minimize: most})
                return _engine_class(problem)(method, task, narrowed=narrowed)
    return _engine_class(problem)(method, task)


def _engine_class(problem: Problem) -> type[DiscreteEngine]:
    return TotalCostEngine if problem.cost_of_failure else DiscreteEngine


def _most_to_spend(task: Task) -> float | None:
    """No better design than the best so far uses more of the minimised resource, if it has one."""
    problem, best = task.problem, task.ledger.best
    if not (problem.minimize and best):
        return None
    most = float(f"{max(amount_minimised(problem, best), 1e-99) * (1 + 1e-5):.7g}")
    return min(most, problem.limits.get(problem.minimize, most))


def _options_within(problem: Problem, i: int, budget: float) -> float:
    """Roughly how many options of a subsystem use no more of the minimised resource."""
    rule, ways = problem.rules[i], np.ones(1)  # of using each number of cells
    for kind, component in enumerate(problem.subsystems[i].components):
        counts = np.arange(rule.kept[kind] if rule.keeps_all else 0, _most_of_each(rule)[kind] + 1)
        used = (counts - component.installed).clip(0) * float(
            component.uses.get(problem.minimize or "", 0)
        )
        ways = np.convolve(ways, np.bincount((used[used <= budget] / budget * CELLS).astype(int)))[
            : CELLS + 1
        ]
    return float(ways.sum())


def _walks_quickly(task: Task, largest: int) -> bool:
    """Whether the limits and dominance leave few options after all, tried on one subsystem."""
    rules = task.problem.rules
    if any(rule.listed for rule in rules):
        return False
    seconds = min(QUICK_WALK, task.run.time_left / 2) / len(rules)
    alone = only_subsystems(pack(task.problem, reader="walk").catalogue, [largest])
    try:
        build_tables(alone, Watch(seconds))
    except (Stopped, TooManyOptions):
        return False
    return True


def most_options(rule: Rule) -> int:
    each, kept = [rule.most if most is None else most for most in rule.each], [0] * len(rule.each)
    if rule.keeps_all and (rule.cap is None or sum(each) <= rule.cap):
        kept = list(rule.kept)
    by_stock = math.prod(1 + most - own for most, own in zip(each, kept, strict=True))
    return min(by_stock, math.comb(len(each) + max(0, rule.most - sum(kept)), len(each)))


class _Sampling:
    def __init__(self, method: Method, task: Task, crowded: Sequence[int], share: float) -> None:
        self.method, self.task, self.problem, self.crowded = method, task, task.problem, crowded
        self.rng = np.random.default_rng(0)
        self._end = (now := time.perf_counter()) + share * (task.deadline - now)

    @property
    def _seconds_left(self) -> float:
        return self._end - time.perf_counter()

    def run(self) -> None:
        task, rules = self.task, self.problem.rules
        samples, size = {i: _first_sample(self.problem, i) for i in self.crowded}, FIRST_SAMPLE
        is_first = True
        while size <= LAST_SAMPLE and (self._seconds_left > 0 or is_first):
            before = task.ledger.best
            for leader, *followers in self.problem.twins:
                samples |= dict.fromkeys(followers, samples[leader]) if leader in samples else {}
            self._solve(samples)
            if is_first and self._can_bound():
                with suppress(Stopped):
                    self._bound(samples)
            is_first = False
            if (best := task.ledger.best) is before:
                if self._leaves_few_options():
                    return
                size *= 2
            for i in self.crowded:
                centres = np.array([best.counts[i]]) if best else samples[i]
                count = max(FIRST_SAMPLE // 4, size // len(self.crowded))
                samples[i] = _neighbours(rules[i], centres, count, self.rng)

    def _leaves_few_options(self) -> bool:
        """Whether the options that could beat the best design are few enough to list."""
        most = _most_to_spend(self.task)
        sizes = (_options_within(self.problem, i, most) for i in self.crowded) if most else ()
        return bool(most) and sum(sizes) <= QUICKLY_LISTED

    def _solve(self, samples: dict[int, Ints]) -> None:
        """Keep the best design that these samples allow."""
        task = self.task
        seconds = None if self._end == math.inf else max(self._seconds_left / 2, 1e-3)
        run = Run(self.problem, time_limit=seconds, memory_limit=task.run.memory_limit)
        proof = prove(
            self.problem, run, partial(_engine_class(self.problem), self.method, samples=samples)
        )
        if best := ledger_of(run).best:
            task.ledger.accept_solution(best)
            task.value = task.ledger.history[-1].value
            task.end_grace()
        if proof.stopped == "interrupt":
            raise KeyboardInterrupt
        task.watch.tick()

    def _can_bound(self) -> bool:
        """Imagined twins need not have equal counts, and by case an imagined row is all active."""
        problem = self.problem
        has_choice = any(len(problem.subsystems[i].scheme.strategies) > 1 for i in self.crowded)
        has_twins = any(twins[0] in self.crowded for twins in problem.twins)
        return not (has_twins or (has_choice and problem.is_coupled))

    def _bound(self, samples: dict[int, Ints]) -> None:
        task, problem, watch = self.task, self.problem, Watch(self._seconds_left / 2)
        packed = pack(problem, samples=samples, reader="walk", check=task.check)
        parts, least = packed.catalogue, packed.units.kept  # no unit uses less than a kept one
        tables = {
            i: _unbeaten(problem, i, least[packed.slices[i]], parts.limit) for i in self.crowded
        }
        parts = with_tables(parts, tables)
        if not problem.minimize:
            search = Search(watch, task.max_bytes)
            try:
                self.method(parts, search)
            finally:
                task.bound = min(1.0, math.nextafter(math.exp(-search.floor), 2))
            return
        column = packed.resources.index(problem.minimize)
        too_little, enough = -1, int(parts.limit[column]) + 1
        while enough - too_little > 1 + enough // 1000:
            parts.limit[column] = budget = (too_little + enough) // 2
            search = Search(watch, task.max_bytes, target=loss_for(problem.target or 0))
            self.method(parts, search)
            is_short = search.best is None or search.misses_target
            too_little, enough = (budget, enough) if is_short else (too_little, budget)
            task.bound = float((too_little + 1) * packed.scales[column].unit)


def _most_of_each(rule: Rule) -> Ints:
    return np.array([rule.most if most is None else min(most, rule.most) for most in rule.each])


def _sizes(rule: Rule) -> Ints:
    return np.unique(np.geomspace(rule.least, rule.most, STEPS).round().astype(np.int64))


def _first_sample(problem: Problem, i: int) -> Ints:
    """For each size and type: that type, and the next ones where its stock runs out.

    Each such row is also added to what is installed.
    """
    rule = problem.rules[i]
    most, rows = _most_of_each(rule), []
    for kind in range(len(most)):
        reached = np.minimum(np.roll(most, -kind).cumsum(), _sizes(rule)[:, None])
        rows.append(np.roll(np.diff(reached, prepend=0), kind, axis=1))
    sample = np.concatenate(rows)
    if problem.subsystems[i].installed:
        installed = [component.installed for component in problem.subsystems[i].components]
        more = np.minimum(np.vstack((sample, 0 * most)) + installed, most)
        held = more.sum(axis=1)
        sample = np.vstack((sample, more[(rule.least <= held) & (held <= rule.most)]))
    return np.unique(sample, axis=0)


def _neighbours(rule: Rule, centres: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Rows a few steps from some centre. A step takes out units that are held, or adds some."""
    rows, every = centres[rng.integers(len(centres), size=count)], np.arange(count)
    for chance in (0.9, 0.5, 0.3):
        for sign in (-1, 1):
            kind = (rng.random(rows.shape) + (rows > 0) * (sign < 0)).argmax(axis=1)
            units = rng.geometric(rng.choice((0.8, 0.3), count)) * (rng.random(count) < chance)
            rows[every, kind] = np.maximum(0, rows[every, kind] + sign * units)
    rows = np.concatenate((centres, np.minimum(rows, _most_of_each(rule))))
    held = rows.sum(axis=1)
    return np.unique(rows[(rule.least <= held) & (held <= rule.most)], axis=0)


def _unbeaten(problem: Problem, i: int, uses: Ints, limit: Ints) -> OptionTable:
    """A row for each range of sizes, which uses and loses no more than any option in that range.

    It uses the least of any type for each unit, and holds the range's largest size of every type at
    once. Standby holds one type, so each type is tried alone too.
    """
    rule, scheme = problem.rules[i], problem.subsystems[i].scheme
    tops = _sizes(rule)
    fewest = np.append(rule.least, tops[:-1] + 1)
    affordable = (limit // np.maximum(uses, 1) + rule.most * (uses == 0)).min(axis=1)
    counts = np.minimum(tops[:, None], np.minimum(_most_of_each(rule), affordable))
    loss = losses(*scheme.table(counts))
    for kind in np.eye(counts.shape[1], dtype=np.int64) if len(scheme.strategies) > 1 else ():
        loss = np.minimum(loss, losses(*scheme.table(counts * kind)))
    least = uses.min(axis=0)
    use = np.minimum(fewest[:, None], limit // np.maximum(least, 1) + 1) * least
    # An option fails for certain unless its units meet the demand between them.
    shares = np.array([[max(scheme.share(kind), 1e-300)] for kind in range(len(uses))])
    with np.errstate(over="ignore"):
        working = np.minimum((uses / shares).min(axis=0) * (1 - 1e-9), limit + 1).astype(np.int64)
    return OptionTable(
        np.vstack((counts, 0 * counts[:1])),
        np.append(loss * (1 - 1e-6), CERTAIN_FAILURE),
        np.vstack((np.maximum(use, working), use[:1])),
    )
