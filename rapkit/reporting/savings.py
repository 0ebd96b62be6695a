"""What each heuristic's best answer, as R_LB, saved `brb-paper`."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

from rapkit.campaign.store.records import Trial
from rapkit.model.display.tables import Table, figure, named
from rapkit.model.display.wording import counted, duration


class Saving(NamedTuple):
    """Means over the problems that were measured both without R_LB and with it."""

    solver: str
    r_lb: float
    seconds: float
    seconds_with: float
    states: float
    states_with: float

    @property
    def left(self) -> tuple[float, float]:
        """The shares of the states and of the time that remain."""
        return self.states_with / (self.states or 1), self.seconds_with / (self.seconds or 1)


def savings(trials: Sequence[Trial]) -> list[Saving]:
    measured = [trial for trial in trials if not trial.skipped]
    plain = {trial.problem: trial for trial in measured if trial.solver is None}
    figures: dict[str, list[Any]] = {}
    for trial in measured:
        if trial.solver is not None and (base := plain.get(trial.problem)):
            row = trial.r_lb, base.seconds, trial.seconds, base.states, trial.states
            figures.setdefault(trial.solver, []).append(row)
    means = (Saving(name, *map(fmean, zip(*own, strict=True))) for name, own in figures.items())
    return sorted(means, key=lambda saving: saving.left)


def saving_table(rows: Sequence[Saving]) -> Table:
    header = ("R_LB from", "R_LB", "T", "T_R", "T / T_R", "states", "with R_LB")
    cells = [
        [
            named(row.solver),
            figure(row.r_lb, "{:.9f}".format),
            *(figure(seconds, duration) for seconds in (row.seconds, row.seconds_with)),
            figure(row.seconds / row.seconds_with if row.seconds_with else None, "{:.2f}".format),
            *(figure(round(states)) for states in (row.states, row.states_with)),
        ]
        for row in rows
    ]
    return Table(header, cells)


def skipped_trials(trials: Sequence[Trial]) -> list[str]:
    reasons = Counter(trial.skipped for trial in trials if trial.skipped)
    return [f"{counted(count, 'trial')} skipped: {why}" for why, count in reasons.most_common(10)]
