"""A certificate, for the terminal."""

from rich.console import Console

from rapkit.formats.notation import format_reliabilities
from rapkit.model.display.changes import one_type_notes
from rapkit.model.display.design_tables import usage_table
from rapkit.model.display.wording import as_read, counted, reliability_text, tolerance_text
from rapkit.model.problem import TOLERANCE
from rapkit.questions.certifying import Certificate, Claim
from rapkit.reporting.terminal.design import MAX_ROWS, figure_lines, print_conditions
from rapkit.reporting.terminal.existing import print_changes, twin_lines
from rapkit.reporting.terminal.text import print_cells, print_lines, print_table

_VERDICTS = {
    "optimal": ("the design is feasible and optimal", "bold green"),
    "suboptimal": ("the design is feasible but suboptimal", "bold yellow"),
    "uncertified": ("the design is feasible but uncertified: no optimum was proven", "bold yellow"),
    "infeasible": ("the design is infeasible", "bold red"),
}


def print_certificate(console: Console, certificate: Certificate) -> None:
    problem, violations = certificate.problem, certificate.violations
    verdict, style = _VERDICTS[certificate.verdict]
    verdict += as_read(certificate.verdict != "uncertified" and problem.doubts)
    print_lines(console, f"{problem.name or 'Problem'}: {verdict}", style=style)
    remarks = [*(violation.message for violation in violations[:MAX_ROWS]), *_remarks(certificate)]
    print_lines(console, *(f"  {remark}" for remark in remarks), "")
    solution = certificate.solution
    print_changes(console, problem, solution, certificate.verdict == "optimal", show_all=False)
    print_lines(console, *figure_lines(problem, solution), *_reference_lines(certificate))
    if certificate.claim:
        print_lines(console, *_claim_lines(certificate.claim))
    print_lines(console, *twin_lines(problem), *one_type_notes(problem), "")
    print_conditions(console, problem, solution)
    print_cells(console, usage_table(problem, solution))
    if differences := certificate.differences:
        other = "optimum" if certificate.optimum is not None else "best design found"
        where = counted(len(differences), "subsystem")
        print_lines(console, "", f"It differs from the {other} in {where}:")
        print_table(console, ("subsystem", "this design", other), differences[:MAX_ROWS])


def _remarks(certificate: Certificate) -> list[str]:
    """What became of the reliabilities that the design had, or lacked."""
    solution, rounding = certificate.solution, certificate.rounding
    if certificate.completed:
        found = (
            "the best for these counts" if solution.feasible else "none make these counts feasible"
        )
        return [f"Reliabilities: {found}. Shown for r = {format_reliabilities(solution)}"]
    if rounding is None:
        return []
    if design := rounding.design:
        figure = reliability_text(design.reliability, design.unreliability)
        return [f"Rounding explains this: a feasible design rounds to these digits, with {figure}."]
    if rounding.verdict == "undecided":
        return ["Whether rounding of the printed digits explains this could not be decided."]
    return ["Rounding does not explain this: no design that rounds to these digits is feasible."]


def _reference_lines(certificate: Certificate) -> list[str]:
    resource, best = certificate.problem.objective, certificate.best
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
    if certificate.tolerance != TOLERANCE and certificate.optimum is not None:
        lines.append(f"Tolerance      {tolerance_text(certificate.problem, certificate.tolerance)}")
    return lines


def _claim_lines(claim: Claim) -> list[str]:
    off = f"too {'high' if claim.error > 0 else 'low'} by {abs(claim.error):.1e}"
    if claim.correct:
        finding = "is right to the digits given"
    elif claim.within_rounding:
        finding = f"is {off}, which rounding of the printed reliabilities explains"
    else:
        finding = f"is wrong: {off}{' (cut off, not rounded)' * claim.truncated}"
    beyond = ["               No feasible design reaches it."] * claim.unreachable
    return [f"Claimed        {claim.text} {finding}", *beyond]
