"""A useful heuristic in 15 lines: evolution on rapkit's repair and batch evaluation.

python examples/heuristic.py
rapkit compare fyffe-191 --solver examples/heuristic.py:evolve --solver ga
"""

import numpy as np

import rapkit


def evolve(problem, run, *, size=100):
    """Cross good designs, move a component, repair, and keep the best distinct ones."""
    designs = run.random_designs(size)
    scores = run.evaluate(designs)
    subsystems, types = run.shape
    while not run.done:
        mothers, fathers = designs[run.rng.integers(len(designs), size=(2, size))]
        children = np.where(run.rng.random((size, subsystems, 1)) < 0.5, mothers, fathers)
        for change in (1, -1):
            where = run.rng.integers((subsystems, types), size=(size, 2)).T
            children[np.arange(size), *where] += change
        children = run.repair(children.clip(0), fill=True)
        designs = np.concatenate((designs, children))
        scores = np.concatenate((scores, run.evaluate(children)))
        best = np.unique(scores, return_index=True)[1][-size:]
        designs, scores = designs[best], scores[best]


if __name__ == "__main__":
    result = rapkit.solve("fyffe-191", evolve, seed=1)
    certificate = rapkit.certify("fyffe-191", result.solution.counts)
    print(f"reliability {result.solution.reliability:.9f} in {result.evaluations:,} evaluations")
    print(f"{certificate.verdict}, gap {certificate.gap:.1e}")
