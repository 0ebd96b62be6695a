"""What each heuristic's best answer, as R_LB, saved `brb-paper`."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from rapkit.campaign.store.records import Trial
from rapkit.model.wording import counted, duration
from rapkit.reporting.tables import Table, figure, named


class Saving(NamedTuple):
    """Totals over the problems that were measured both without R_LB and with it."""

    solver: str
    problems: int
    seconds: float
    seconds_with: float
    states: int
    states_with: int

    @property
    def left(self) -> tuple[float, float]:
        """The shares of the states and of the time that remain."""
        return self.states_with / (self.states or 1), self.seconds_with / (self.seconds or 1)


def savings(trials: Sequence[Trial]) -> list[Saving]:
    measured = [trial for trial in trials if not trial.skipped]
    plain = {trial.problem: trial for trial in measured if trial.solver is None}
    totals: dict[str, Saving] = {}
    for trial in measured:
        if trial.solver is not None and (base := plain.get(trial.problem)):
            old = totals.get(trial.solver, Saving(trial.solver, 0, 0, 0, 0, 0))
            totals[trial.solver] = Saving(
                trial.solver,
                old.problems + 1,
                old.seconds + (base.seconds or 0),
                old.seconds_with + (trial.seconds or 0),
                old.states + (base.states or 0),
                old.states_with + (trial.states or 0),
            )
    return sorted(totals.values(), key=lambda saving: saving.left)


def saving_table(rows: Sequence[Saving]) -> Table:
    header = ("R_LB from", "problems", "T", "T_R", "T / T_R", "states without", "states with")
    cells = [
        [
            named(row.solver),
            figure(row.problems),
            *(figure(total / row.problems, duration) for total in (row.seconds, row.seconds_with)),
            figure(row.seconds / row.seconds_with if row.seconds_with else None, "{:.2f}".format),
            *(figure(round(total / row.problems)) for total in (row.states, row.states_with)),
        ]
        for row in rows
    ]
    return Table(header, cells)


def skipped_trials(trials: Sequence[Trial]) -> list[str]:
    reasons = Counter(trial.skipped for trial in trials if trial.skipped)
    return [f"{counted(count, 'trial')} skipped: {why}" for why, count in reasons.most_common(10)]
