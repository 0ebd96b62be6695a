"""A useful heuristic in 15 lines: an evolution strategy on rapkit's repair and batch evaluation.

python examples/heuristic.py
rapkit compare fyffe-191 --solver examples/heuristic.py:evolve --solver ga
"""

import numpy as np

import rapkit


def evolve(problem, run, *, size=100, rate=0.12):
    """Cross good designs, redraw a few subsystems, repair, and keep the best distinct ones."""
    designs = run.random_designs(size)
    scores = run.evaluate(designs)
    while not run.done:
        mothers, fathers = designs[run.rng.integers(len(designs), size=(2, size))]
        draw = run.rng.random((size, len(problem.subsystems), 1))  # a number for each subsystem
        children = np.where(draw < 0.5, mothers, fathers)
        children = np.where(abs(draw - 0.5) < rate / 2, run.random_designs(size), children)
        children = run.repair(children, fill=True)
        designs = np.concatenate((designs, children))
        scores = np.concatenate((scores, run.evaluate(children)))
        best = np.unique(scores, return_index=True)[1][-size:]
        designs, scores = designs[best], scores[best]


if __name__ == "__main__":
    result = rapkit.solve("fyffe-191", evolve, seed=1)
    certificate = rapkit.certify("fyffe-191", result.solution.counts)
    print(f"reliability {result.solution.reliability:.9f} in {result.evaluations:,} evaluations")
    print(f"{certificate.verdict}, gap {certificate.gap:.1e}")
