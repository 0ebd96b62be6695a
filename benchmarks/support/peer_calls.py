"""Each solver of `peers.py`, as a call to time and a way to read the design from its answer.

For a peer, building the option tables and the model is left out of the call. For brb nothing is.
"""

import math

import numpy as np

import rapkit


def brb(problem, seconds):
    return lambda: rapkit.solve(problem), lambda result: result.solution.counts


def highs(problem, seconds, presolve="choose"):
    """One binary a non-dominated option, the objective scaled by 1e6, and zero gap."""
    import highspy

    from rapkit_highs.selection import selection_for

    selection = selection_for(problem)
    size, everything = len(selection.loss), np.arange(len(selection.loss), dtype=np.int32)
    solver = highspy.Highs()
    settings = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "time_limit": seconds, "presolve": presolve}
    for name, value in {"output_flag": False, **settings}.items():
        solver.setOptionValue(name, value)
    solver.addVars(size, np.zeros(size), np.ones(size))
    solver.changeColsCost(size, everything, selection.loss * 1e6)
    solver.changeColsIntegrality(size, everything, np.ones(size, np.uint8))
    for columns in np.split(everything, selection.first[1:-1]):
        solver.addRow(1, 1, len(columns), columns, np.ones(len(columns)))
    for use, limit in zip(selection.use.T, selection.limits, strict=True):
        solver.addRow(-math.inf, limit, size, everything, use.astype(float))

    def design(_):
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return selection.counts[np.array(solver.getSolution().col_value) > 0.5]

    return solver.run, design


def highs_without_presolve(problem, seconds):
    return highs(problem, seconds, presolve="off")


def cpsat(problem, seconds):
    """The model and the tuned parameters of the `cpsat` plugin."""
    from ortools.sat.python import cp_model

    from rapkit_cpsat.model import build_model, tuned_solver
    from rapkit_highs.selection import selection_for

    selection = selection_for(problem)
    model, solver = build_model(selection), tuned_solver(seconds=seconds)

    def design(status):
        picks = np.flatnonzero(list(solver.response_proto.solution))
        return selection.counts[picks] if status == cp_model.OPTIMAL else None

    return lambda: solver.solve(model), design


def repyability(problem, seconds):
    system, arguments = repyability_system(problem)

    def call():
        try:
            return system.allocate_redundancy(**arguments, budget=dict(problem.limits))
        except ValueError:  # it gives up on large problems
            return None

    return call, lambda answer: answer and repyability_design(problem, answer)


def repyability_system(problem):
    from repyability import ComponentOption, NonRepairableRBD
    from surpyval import FixedEventProbability

    names = [subsystem.name for subsystem in problem.subsystems]
    edges = list(zip(["source", *names], [*names, "sink"], strict=True))
    system = NonRepairableRBD(edges, dict.fromkeys(names, FixedEventProbability.from_params(0.1)))
    return system, {
        "costs": {
            s.name: [
                ComponentOption(c.name, c.reliability, cost=dict(c.uses)) for c in s.components
            ]
            for s in problem.subsystems
        },
        "required": {s.name: s.required for s in problem.subsystems},
        "max_units": problem.max_components,
        "mixing": problem.mixing,
    }


def repyability_design(problem, answer):
    return [[answer.mix[s.name].get(c.name, 0) for c in s.components] for s in problem.subsystems]
