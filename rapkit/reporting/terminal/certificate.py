"""A certificate, for the terminal."""

from rich.console import Console

from rapkit.model.wording import counted, reliability_text
from rapkit.questions.certifying import Certificate, Claim
from rapkit.reporting.terminal.design import MAX_ROWS, figure_lines, print_usage
from rapkit.reporting.terminal.text import print_lines, print_table

_VERDICTS = {
    "optimal": ("the design is feasible and optimal", "bold green"),
    "suboptimal": ("the design is feasible but suboptimal", "bold yellow"),
    "uncertified": ("the design is feasible but uncertified: no optimum was proven", "bold yellow"),
    "infeasible": ("the design is infeasible", "bold red"),
}


def print_certificate(console: Console, certificate: Certificate) -> None:
    problem, violations = certificate.problem, certificate.violations
    verdict, style = _VERDICTS[certificate.verdict]
    print_lines(console, f"{problem.name or 'Problem'}: {verdict}", style=style)
    print_lines(console, *(f"  {violation.message}" for violation in violations[:MAX_ROWS]), "")
    print_lines(console, *figure_lines(certificate.solution), *_reference_lines(certificate))
    if certificate.claim:
        print_lines(console, _claim_line(certificate.claim))
    print_lines(console, "")
    print_usage(console, problem, certificate.solution)
    if differences := certificate.differences:
        other = "optimum" if certificate.optimum is not None else "best design found"
        where = counted(len(differences), "subsystem")
        print_lines(console, "", f"It differs from the {other} in {where}:")
        print_table(console, ("subsystem", "this design", other), differences[:MAX_ROWS])


def _reference_lines(certificate: Certificate) -> list[str]:
    resource, best = certificate.problem.minimize, certificate.best
    if certificate.optimum is not None and best:
        optimum = reliability_text(best.reliability, best.unreliability)
        lines = [
            f"Optimum        {f'{resource} {certificate.optimum:.12g}' if resource else optimum}"
        ]
    elif certificate.bound is not None:
        lines = [f"Proven bound   {f'{resource} ' if resource else ''}{certificate.bound:.12g}"]
    else:
        return ["BRB found no feasible design."]
    if certificate.solution.feasible and certificate.gap is not None:
        most = "at most " if certificate.verdict == "uncertified" else ""
        lines.append(f"Gap            {most}{certificate.gap:.6g}")
    return lines


def _claim_line(claim: Claim) -> str:
    if claim.correct:
        return f"Claimed        {claim.text} is right to the digits given"
    side = "high" if claim.error > 0 else "low"
    cause = " (cut off, not rounded)" if claim.truncated else ""
    return f"Claimed        {claim.text} is wrong: too {side} by {abs(claim.error):.1e}{cause}"
