"""How far a design's figure and its choices hold, where failure rates are known only roughly."""

import math
import random
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from rapkit.model.deriving import with_hazards
from rapkit.model.evaluation import Solution, amount_minimised, evaluate_well_formed, is_better
from rapkit.model.problem import Problem
from rapkit.questions.studies.study import Study

PERCENTILES = (5, 50, 95)


class Uncertainty(NamedTuple):
    """Sampled figures. Each triple holds the 5th, 50th and 95th percentile."""

    error_factor: float
    samples: int  # that were solved
    seed: int
    proven: bool  # whether the optimum of each was
    unreliability: tuple[float, ...]  # of the design
    ratio: tuple[float, ...] | None  # of that to the unreliability of each sample's own optimum
    stays: dict[str, float]  # by subsystem: the share of samples whose optimum holds the same
    cost_ratio: tuple[float, ...] | None  # with `minimize`: the same for the amount minimised
    meets_target: float | None  # the share of samples in which the design does

    def to_dict(self) -> dict[str, Any]:
        def by_percentile(triple: tuple[float, ...] | None) -> dict[str, float] | None:
            return dict(zip(map(str, PERCENTILES), triple, strict=True)) if triple else None

        triples = ("unreliability", "ratio", "cost_ratio")
        return self._asdict() | {name: by_percentile(getattr(self, name)) for name in triples}


class Samples:
    """Each type's hazard is multiplied by its own lognormal factor, whose median is 1."""

    def __init__(self, problem: Problem, design: Solution, error_factor: float, seed: int) -> None:
        self.problem, self.design, self.error_factor, self.seed = (
            problem,
            design,
            error_factor,
            seed,
        )
        self._rng = random.Random(seed)  # only its random() is used, which never changes
        self._spread = math.log(error_factor) / NormalDist().inv_cdf(0.95)
        self._pairs: list[tuple[Solution, Solution | None]] = []  # the design, and the optimum
        self._is_proven = True

    def draw(self, study: Study) -> None:
        """It takes one step of the study."""
        factors = [[self._factor() for _ in s.components] for s in self.problem.subsystems]
        sample = with_hazards(self.problem, factors)
        own = evaluate_well_formed(sample, self.design.counts)
        result = study.solve(sample, start=own)
        best = result.solution
        if best and own.feasible and not is_better(sample, best, own):
            best = own  # a tie changes no choice
        self._pairs.append((own, best))
        self._is_proven &= not result.stopped
        study.step()

    def summary(self) -> Uncertainty | None:
        """None if no sample was solved."""
        if not self._pairs:
            return None
        problem, count = self.problem, len(self._pairs)
        solved = [(own, best) for own, best in self._pairs if best]
        same = np.zeros(len(problem.subsystems))
        for own, best in solved:
            same += [a == b for a, b in zip(own.counts, best.counts, strict=True)]
        amounts = [
            [amount_minimised(problem, d) for d in pair] for pair in solved if problem.minimize
        ]
        return Uncertainty(
            self.error_factor,
            count,
            self.seed,
            self._is_proven,
            _percentiles([own.unreliability for own, _ in self._pairs]) or (),
            _percentiles([_ratio(own.unreliability, best.unreliability) for own, best in solved]),
            {s.name: float(own / count) for s, own in zip(problem.subsystems, same, strict=True)},
            _percentiles([_ratio(*pair) for pair in amounts]),
            sum(own.feasible for own, _ in self._pairs) / count if problem.target else None,
        )

    def _factor(self) -> float:
        deviate = NormalDist().inv_cdf(max(self._rng.random(), 1e-17))
        return float(f"{math.exp(self._spread * deviate):.6g}")


def _ratio(own: float, best: float) -> float:
    return 1.0 if own == best else min(own / max(best, 1e-300), 1e300)


def _percentiles(values: list[float]) -> tuple[float, ...] | None:
    return tuple(np.percentile(np.array(values, float), PERCENTILES).tolist()) if values else None
