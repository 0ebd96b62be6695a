"""Scores for batches of counts with chosen reliabilities."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from rapkit.model.arrays import Floats, Ints
from rapkit.model.evaluation import Solution, loss_for
from rapkit.model.problem import Problem
from rapkit.options.chosen.bounds import UP, USES
from rapkit.options.chosen.choices import Choices
from rapkit.solvers.appraisal import Appraiser

ROUNDING = 2.0**-52  # bounds the error of a float against its decimal, and of 1 minus it
BARELY = 1e-16  # the violation of a design that is only just infeasible


class ChosenScorer:
    """Scores batches. A subsystem's counts are made into an option when they are first seen."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._choices = problem, Choices(problem)
        self._appraiser = Appraiser(self._choices)
        types = [c for subsystem in problem.subsystems for c in subsystem.components]
        self._first = np.cumsum([0, *(len(s.components) for s in problem.subsystems)])
        self._place = np.cumsum([bool(c.reliability_range) for c in types]) - 1
        self._most = np.array([r.most if n is None else n for r in problem.rules for n in r.each])
        # A row of counts is known by a 64-bit hash.
        self._weights = np.random.default_rng(0).integers(2**63, size=len(types)) * 2 + 1
        self._hashes, self._options = np.array([2**63 - 1]), np.array([-1])  # sorted by hash
        self._variables = np.empty((0, self._choices.width), np.int64)  # by option: its r's columns

    def score(
        self, counts: Ints, reliabilities: Floats, exactly: Callable[[int], Solution]
    ) -> tuple[Floats, Floats]:
        """What the solver sees, and the objective; see `Run.evaluate`."""
        broken = np.maximum(counts - self._most, 0)  # `Space` already keeps the other rules
        options = self._options_of(counts - broken)
        each = np.arange(len(counts))[:, None, None]
        fails = 1 - reliabilities[each, self._variables[options]]
        totals = self._appraiser.totals(options, np.maximum(fails - ROUNDING, 0), fails + ROUNDING)
        loss, use, limit = totals[:, UP], totals[:, USES:], self._choices.limit
        over = np.maximum(np.minimum(use[..., 0], 1e300) - limit, 0) / np.where(limit, limit, 1)
        violation = broken.sum(axis=1) + np.log1p(over).sum(axis=1)
        close = use[..., 1] > self._appraiser.surely_within
        objective = (loss[:, 0] + loss[:, 1]) / 2
        merit, near_a_limit = np.exp(-objective), (close & self._choices.varies).any(axis=1)
        if self._problem.minimize:
            if (allowed := loss_for(self._problem.target or 0)) < math.inf:
                violation += np.log(np.maximum((loss[:, 0] + 1e-300) / (allowed + 1e-300), 1))
                near_a_limit |= loss[:, 1] > allowed * (1 - 1e-14)
            objective = use[:, self._choices.resources.index(self._problem.minimize), 1]
            merit = 1 / (1 + objective)
        for d in np.flatnonzero((violation == 0) & (near_a_limit | close.any(axis=1))).tolist():
            if not near_a_limit[d]:
                fits = self._appraiser.fits(options[d], use[d], partial(exactly, d))
            else:
                # A swarm converges on a limit to the last bit, too often for exact arithmetic. So
                # only reliabilities with few digits are checked; the rest count as infeasible.
                has_few_digits = (reliabilities[d] == reliabilities[d].round(12)).all()
                fits = has_few_digits and exactly(d).feasible
            violation[d] = 0 if fits else BARELY
        feasible = violation == 0
        return np.where(feasible, merit, -violation), np.where(feasible, objective, np.inf)

    def _options_of(self, counts: Ints) -> Ints:
        hashes = np.add.reduceat(counts * self._weights, self._first[:-1], axis=1) + self._first[1:]
        at = self._hashes.searchsorted(hashes)
        if (is_new := self._hashes[at] != hashes).any():
            new, first = np.unique(hashes[is_new], return_index=True)
            added = [self._add(i, counts[d]) for d, i in np.argwhere(is_new)[first].tolist()]
            places = self._hashes.searchsorted(new)
            numbers = len(self._variables) + np.arange(len(new))
            self._hashes = np.insert(self._hashes, places, new)
            self._options = np.insert(self._options, places, numbers)
            self._variables = np.concatenate((self._variables, added))
            at = self._hashes.searchsorted(hashes)
        options: Ints = self._options[at]
        return options

    def _add(self, i: int, counts: Ints) -> list[int]:
        row = tuple(counts[self._first[i] : self._first[i + 1]].tolist())
        chosen = self._choices.options[self._choices.add(i, row)].chosen
        places = [int(self._place[self._first[i] + kind]) for kind in chosen]
        return places + [0] * (self._choices.width - len(places))
