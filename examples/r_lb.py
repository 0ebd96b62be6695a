"""Feed a heuristic's answer to BRB as R_LB, and see what it saves."""

import rapkit

problem = rapkit.load("fyffe-191")
heuristic = rapkit.solve(problem, "sso", evaluations=20_000, seed=1)
print(f"sso found {heuristic.solution.reliability:.9f}")

for label, r_lb in (("without R_LB", None), ("with R_LB", heuristic.solution.reliability)):
    result = rapkit.solve(problem, "brb-paper", r_lb=r_lb)
    states = sum(stage.before for stage in result.stages)
    print(
        f"{label:12}  {result.status} {result.solution.reliability:.9f}  "
        f"{states:9,} states  {result.seconds:.3f} s"
    )
