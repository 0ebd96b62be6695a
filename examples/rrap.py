"""A textbook differential evolution that knows nothing of subsystems, in 15 lines.

python examples/rrap.py
rapkit compare rrap --solver examples/rrap.py:evolution --solver pso
"""

import numpy as np

import rapkit


def evolution(problem, run, *, size=40, weight=0.6, crossover=0.9):
    """DE/rand/1/bin on `run.space`, which clips and rounds whatever it is given."""
    space, rng = run.space, run.rng
    vectors = rng.uniform(space.lower, space.upper, (size, len(space.lower)))
    scores = space.evaluate(vectors)
    while not run.done:
        a, b, c = vectors[rng.integers(size, size=(3, size))]
        mutants = (a + weight * (b - c)).clip(space.lower, space.upper)
        trials = np.where(rng.random(vectors.shape) < crossover, mutants, vectors)
        trial_scores = space.evaluate(trials)
        better = trial_scores >= scores
        vectors[better], scores[better] = trials[better], trial_scores[better]


if __name__ == "__main__":
    result = rapkit.solve("rrap-series", evolution, seed=1)
    certificate = rapkit.certify("rrap-series", result.solution)
    print(rapkit.format_design(result.solution))
    print(f"reliability {result.solution.reliability:.10f} in {result.evaluations:,} evaluations")
    print(f"{certificate.verdict}, gap {certificate.gap:.1e}")
