"""Random search: the floor that any heuristic has to clear."""

import rapkit

BATCH = 100


def random_search(problem: rapkit.Problem, run: rapkit.Run) -> None:
    """Independent random designs, with the same repair as the other baselines."""
    # Filling the spare room is wrong where using less of a resource is an objective.
    fill = not (problem.minimize or run.traded)
    while not run.done:
        if problem.chooses_reliabilities:
            space = run.space
            ends = space.lower - space.integer / 2, space.upper + space.integer / 2
            space.evaluate(run.rng.uniform(*ends, (BATCH, len(space.integer))))
        else:
            run.evaluate(run.repair(run.random_designs(BATCH), fill=fill))
