"""Batches of designs as arrays: reading them, scoring them, repairing them, drawing them."""

import math
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from rapkit.errors import InputError
from rapkit.kernels.odds import CERTAIN_FAILURE, diagram_links
from rapkit.model.arrays import Floats, Ints
from rapkit.model.columns import uses_of_units
from rapkit.model.evaluation import evaluate, loss_for
from rapkit.model.problem import Problem
from rapkit.model.rules import MAX_HELD
from rapkit.model.structure.twins import leaders_of
from rapkit.options.by_case import ByCase
from rapkit.options.catalogue import Catalogue, pack
from rapkit.options.listing import losses
from rapkit.solvers.lookup import Extras, lookups_for
from rapkit.solvers.scoring import judge_designs
from rapkit.solvers.toolkit.repair import repair_designs


class Scores(NamedTuple):
    score: Floats  # what the solver sees
    objective: Floats  # loss, or the amount minimised; infinite if infeasible


class Batches:
    """A batch is an array of designs x subsystems x types, padded with zeros."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        # Counts are not yet known to fit the limits, so their uses need headroom.
        fullest = max(
            rule.most * len(subsystem.components)
            for rule, subsystem in zip(problem.rules, problem.subsystems, strict=True)
        )
        self._packed = pack(problem, round_up=True, capacity=2**62 // fullest, reader="scoring")
        self._catalogue = self._packed.catalogue
        self._links = diagram_links(problem.diagram)
        self._type_counts = np.diff(self._catalogue.first)
        self.shape = (len(self._type_counts), int(self._type_counts.max()))
        self._is_type = np.arange(self.shape[1]) < self._type_counts[:, None]
        self._padding = np.flatnonzero(~self._is_type)
        self._cases = ByCase(problem)
        by_case = self._cases.listed_losses(self._catalogue)
        self._lookups = lookups_for(
            self._catalogue, by_case, self._packed.curves, self._packed.units
        )
        self._leaders = np.array(leaders_of(problem.twins, self.shape[0]))
        # Amounts were rounded up, so a design that fits can seem this far over its limits.
        rounded = [scaled.limit for scaled in self._packed.scales if not scaled.exact]
        self._rounding = sum(3 * problem.columns.held / max(1, limit) for limit in rounded)

    def read(self, designs: Any) -> tuple[Any, bool]:
        """Any accepted form as a batch of real numbers, and whether it was a single design."""
        try:
            array = np.asarray(designs)
        except ValueError:
            array = self._padded(designs)
        flat = (len(self._catalogue.fails),)
        if array.dtype.kind not in "biuf":
            raise self._wrong_shape(f"a {type(designs).__name__} that is not all numbers")
        if array.shape[:1] == (0,):
            return np.empty((0, *self.shape), np.int64), False
        if array.shape[-2:] == self.shape and array.ndim <= 3:
            return array.reshape(-1, *self.shape), array.ndim == 2
        if array.shape[-1:] == flat and array.ndim <= 2:
            batch = np.zeros((array.size // flat[0], *self.shape), array.dtype)
            batch[:, self._is_type] = array.reshape(-1, *flat)
            return batch, array.ndim == 1
        raise self._wrong_shape(f"shape {array.shape}")

    def as_counts(self, batch: Any) -> Ints:
        """A batch as contiguous integers. Raises InputError if a count cannot be one."""
        if batch.dtype == np.int64:  # one pass: read as unsigned, a negative count is huge
            in_range = batch.view(np.uint64).max(initial=0) <= MAX_HELD
        else:
            in_range = batch.min(initial=0) >= 0 and batch.max(initial=0) <= MAX_HELD
        if not in_range:
            bad = batch[~((batch >= 0) & (batch <= MAX_HELD))][0]
            raise InputError(f"a design has the count {bad}. Give whole numbers, none negative.")
        counts = np.ascontiguousarray(batch, np.int64)
        if batch.dtype.kind == "f" and (counts != batch).any():
            bad = batch[counts != batch][0]
            raise InputError(f"a design has the count {bad}. Round it, or use run.repair.")
        if counts.reshape(len(counts), self._is_type.size)[:, self._padding].any():
            raise InputError("a design counts a type that its subsystem lacks. Pad with zeros.")
        return counts if counts.flags.writeable else counts.copy()

    def score(self, counts: Ints) -> Scores:
        loss, violation, used = self._judged(counts)
        if self.problem.twins:
            violation += abs(counts - counts[:, self._leaders]).sum(axis=(1, 2))
        if self._rounding:
            for d in np.flatnonzero((violation > 0) & (violation <= self._rounding)):
                solution = evaluate(self.problem, counts[d])
                if all(broken.limit == "target" for broken in solution.violations):
                    loss[d], violation[d] = min(solution.loss, CERTAIN_FAILURE), 0
        objective, merit = loss, np.exp(-loss)
        if self.problem.minimize:
            violation += self._short_of_target(counts, loss)
            column = self._packed.resources.index(self.problem.minimize)
            objective = used[:, column].astype(float) * float(self._packed.scales[column].unit)
            objective -= (self.problem.cost_of_failure or 0) * np.expm1(-loss)
            merit = 1 / (1 + objective)
        fits = violation == 0
        return Scores(np.where(fits, merit, -violation), np.where(fits, objective, np.inf))

    def usage(self, counts: Ints) -> Floats:
        problem = self.problem
        flat, installed = counts[:, self._is_type], problem.columns.installed
        if installed:  # as in `columns.uses`, kept units come after the added ones
            kept = np.minimum(flat[:, list(installed)], list(installed.values()))
            flat[:, list(installed)] -= kept
            flat = np.hstack((flat, kept))
        used: Floats = np.einsum("dt,tr->dr", flat, self._unit_uses)
        for i in problem.columns.listed:
            subsystem = problem.subsystems[i]
            for component, count in zip(subsystem.components, counts[:, i].T, strict=False):
                for name, use in component.running_uses.items() if subsystem.scheme.waits else ():
                    used[:, problem.resources.index(name)] += float(use) * count.clip(
                        max=subsystem.required
                    )
                for name, formula in component.formulas.items():
                    used[:, problem.resources.index(name)] += formula.floats(
                        (count - component.installed).clip(min=0), component.reliability
                    )
        return used

    @cached_property
    def _unit_uses(self) -> Floats:
        problem = self.problem
        uses = uses_of_units(problem.subsystems, problem.counts_units)
        return np.array([[use.get(name, 0) for name in problem.resources] for use in uses], float)

    @cached_property
    def _for_repair(self) -> tuple[Catalogue, Extras]:
        """The first of some twins bears the uses of them all, since the others will copy it."""
        parts, extras = self._catalogue, self._lookups[0].extras
        if not self.problem.twins:
            return parts, extras
        use, more, last = parts.use.copy(), extras.use.copy(), extras.last.copy()
        for leader, *followers in self.problem.twins:
            for i, kind in product(followers, range(self._type_counts[leader])):
                t, to = parts.first[i] + kind, parts.first[leader] + kind
                use[to], use[t] = use[to] + use[t], 0
                own, target = (more[extras.start[at] :][: last[t] + 1] for at in (t, to))
                target += own
                last[to], last[t], own[:] = max(last[to], last[t]), 0, 0
        return parts._replace(use=use), Extras(extras.start, last, more, np.flatnonzero(last))

    @cached_property
    def _shares(self) -> Floats:
        """The share of its subsystem's demand that one unit of each type meets.

        In a network the best design may leave a demand unmet, so there one unit always suffices.
        """
        subsystems = self.problem.subsystems
        shares = [s.scheme.share(kind) for s in subsystems for kind in range(len(s.components))]
        return np.array(shares) if self.problem.is_series else np.ones(len(shares))

    def repair(self, batch: Any, fill: bool, rng: np.random.Generator) -> Ints:
        if batch.dtype.kind == "f":
            batch = np.rint(np.nan_to_num(batch).clip(0, MAX_HELD))
        counts = np.array(batch, np.int64, order="C")
        seed = int(rng.integers(2**62))
        repair_designs(*self._for_repair, self._shares, counts, bool(fill), seed)
        return counts.take(self._leaders, axis=1) if self.problem.twins else counts

    def random(self, count: int, rng: np.random.Generator) -> Ints:
        least, most = self._catalogue.rules["least"], self._catalogue.rules["most"]
        held = rng.integers(least, most, (count, len(least)), endpoint=True)
        return self.repair(
            rng.multinomial(held, self._is_type / self._type_counts[:, None]), False, rng
        )

    def _judged(self, counts: Ints) -> tuple[Floats, Floats, Ints]:
        """`judge_designs`, with the loss of the mean reliability over the cases."""
        if len(self._lookups) == 1:
            return judge_designs(self._catalogue, self._lookups[0], self._links, counts)
        works, fails = np.zeros((2, len(counts)))
        for share, lookups in zip(self._cases.shares, self._lookups, strict=True):
            loss, violation, used = judge_designs(self._catalogue, lookups, self._links, counts)
            works, fails = works + share * np.exp(-loss), fails - share * np.expm1(-loss)
        return losses(works, fails), violation, used

    def _short_of_target(self, counts: Ints, loss: Floats) -> Floats:
        """How far each design misses the target: log(loss / allowed loss), exact when close."""
        allowed = loss_for(self.problem.target or 0)
        if math.isinf(allowed):
            return np.zeros(len(loss))
        short = np.log((loss + 1e-300) / (allowed + 1e-300))
        for d in np.flatnonzero(abs(short) < 1e-11):
            broken = evaluate(self.problem, counts[d]).violations
            short[d] = 1e-11 * any(violation.limit == "target" for violation in broken)
        return np.maximum(short, 0)

    def _padded(self, designs: Any) -> Any:
        def padded(design: Any) -> list[list[Any]]:
            if any(len(row) < kinds for row, kinds in zip(design, self._type_counts, strict=True)):
                raise ValueError
            return [[*row, *[0] * (self.shape[1] - len(row))] for row in design]

        try:
            is_batch = hasattr(designs[0][0], "__len__")
            return np.array([padded(d) for d in designs] if is_batch else padded(designs))
        except (TypeError, ValueError, LookupError):
            raise self._wrong_shape("rows of the wrong lengths") from None

    def _wrong_shape(self, found: str) -> InputError:
        return InputError(
            f"the designs have the wrong shape ({found}). Give a list of designs, each a list of "
            f"counts a subsystem, or an array of shape (batch, {self.shape[0]}, {self.shape[1]})."
        )
