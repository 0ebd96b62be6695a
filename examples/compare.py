"""Compare a function of your own with BRB and a GA: python examples/compare.py"""

import rapkit


def guess(problem, run):
    while not run.done:
        run.evaluate(run.repair(run.random_designs(100), fill=True))


comparison = rapkit.compare(["fyffe-191"], ["brb", "ga", guess], runs=5, evaluations=2_000)

for row in comparison.summary:
    print(f"{row.solver:6} {row.success_rate:4.0%} optimal, median gap {row.median_gap:.1e}")
for test in comparison.tests:
    if test.significant:
        print(f"{test.first} against {test.second}: {test.ahead} is ahead, p = {test.p_holm:.3f}")
