"""HiGHS and SCIP on wide catalogues, stores of spares and trains, helped as no user could be.

Neither could be given every option. Each gets the undominated options of at most two types and
those of brb's optimum, and its model is scaled by that optimum. So it solves an easier problem than
brb does, and only its solver call is timed.
"""

import itertools
import math
import time

import numpy as np

from rapkit.kernels.watch import Watch
from rapkit.options.catalogue import pack
from rapkit.options.dominance import undominated_rows

FAR = 1e4  # an option that loses this many times more than its train does at the optimum is dropped


def two_type_rows(rule, best):
    kinds = len(rule.each)
    rows = {tuple(best)}
    for a, b in itertools.combinations_with_replacement(range(kinds), 2):
        for size in range(rule.least, rule.most + 1):
            for count in range(1, size) if a < b else (size,):
                row = [0] * kinds
                row[b], row[a] = size - count, count
                rows.add(tuple(row))
    return np.array(sorted(rows))


def tables_for(problem, best):
    """Each subsystem's undominated options and its loss in the optimum; and the limits."""
    pairs = zip(problem.rules, best.counts, strict=True)
    parts = pack(
        problem, samples=dict(enumerate(itertools.starmap(two_type_rows, pairs)))
    ).catalogue
    tables, losses = [], []
    for ends, counts in zip(itertools.pairwise(parts.rows), best.counts, strict=True):
        table = parts.listed.only(slice(*ends))
        losses.append(table.loss[(table.counts[:, : len(counts)] == counts).all(axis=1)][0])
        tables.append(table.only(undominated_rows(table.use, table.loss, Watch())))
    return tables, losses, parts.limit


def useful(table, most, negligible):
    """Less the options that lose too much, and all but one of those that lose next to nothing."""
    tiny = np.flatnonzero(table.loss < negligible)
    is_kept = table.loss <= most
    if len(tiny) and table.counts.shape[1] == 1:
        is_kept[tiny[:-1]] = False
    return table.only(np.flatnonzero(is_kept))


def highs(problem, best, seconds):
    """The time, and whether it closed the gap; a proven objective must be brb's."""
    import highspy

    tables, _, limit = tables_for(problem, best)
    tables = [useful(table, best.loss * 1.001, best.loss * 1e-13) for table in tables]
    loss, use = (np.concatenate([table[k] for table in tables]) for k in (1, 2))
    size, everything = len(loss), np.arange(len(loss), dtype=np.int32)
    solver = highspy.Highs()
    settings = {"mip_rel_gap": 1e-9, "mip_abs_gap": 0.0, "time_limit": seconds, "threads": 1}
    for name, value in {"output_flag": False, **settings}.items():
        solver.setOptionValue(name, value)
    solver.addVars(size, np.zeros(size), np.ones(size))
    solver.changeColsCost(size, everything, loss * (1e4 / best.loss))
    solver.changeColsIntegrality(size, everything, np.ones(size, np.uint8))
    for columns in np.split(everything, np.cumsum([len(table.loss) for table in tables])[:-1]):
        solver.addRow(1, 1, len(columns), columns, np.ones(len(columns)))
    for column, most in zip(use.T, limit, strict=True):
        solver.addRow(-math.inf, float(most), size, everything, column.astype(float))
    started = time.perf_counter()
    solver.run()
    is_proven = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return time.perf_counter() - started, solver.getObjectiveValue() / 1e4 if is_proven else None


def scip(problem, best, seconds):
    """A train's unreliability is taken as its loss, which makes the objective a polynomial."""
    import pyscipopt

    (group, *outside), model = problem.blocks["series"], pyscipopt.Model()
    tables, losses, limit = tables_for(problem, best)
    number = {subsystem.name: i for i, subsystem in enumerate(problem.subsystems)}
    uses, sums = [0] * len(limit), []
    for names in (outside, *(train["series"] for train in group["of"])):
        scale, terms = sum(losses[number[name]] for name in names), []
        for name in names:
            table = useful(tables[number[name]], FAR * scale, 0)
            picks = [model.addVar(vtype="B") for _ in table.loss]
            model.addCons(pyscipopt.quicksum(picks) == 1)
            terms += [loss / scale * x for loss, x in zip(table.loss.tolist(), picks, strict=True)]
            for r, column in enumerate(table.use.T.tolist()):
                uses[r] += pyscipopt.quicksum(u * x for u, x in zip(column, picks, strict=True))
        total = model.addVar(ub=FAR * len(names))
        model.addCons(total >= pyscipopt.quicksum(terms))
        sums.append((scale, total))
    for used, most in zip(uses, limit.tolist(), strict=True):
        model.addCons(used <= most)
    cuts = [sums[:1], *itertools.combinations(sums[1:], len(group["of"]) - group["at_least"] + 1)]
    objective = model.addVar()
    products = (
        math.prod(s for s, _ in cut) / best.loss * math.prod(t for _, t in cut) for cut in cuts
    )
    model.addCons(objective >= pyscipopt.quicksum(products))
    model.setObjective(objective)
    model.hideOutput()
    # With its NLP solver on, SCIP corrupts its heap on these models.
    model.setParams({"limits/time": seconds, "limits/gap": 1e-7, "nlp/disable": True})
    started = time.perf_counter()
    model.optimize()
    is_proven = model.getStatus() in ("optimal", "gaplimit")
    return time.perf_counter() - started, model.getObjVal() if is_proven else None
