"""What the benchmarks share: Markdown tables, and writing them into the docs."""

import platform
from importlib.metadata import version
from pathlib import Path

from rapkit.campaign.store.environment import hardware

DOCS = Path(__file__).resolve().parents[2] / "docs"


def markdown_table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def machine(*packages):
    """The hardware and the versions that figures were measured with."""
    computer = "{cores} cores of {processor}".format(**hardware())
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", *packages))
    return f"{computer}; Python {platform.python_version()}, {versions}"


def publish(page, name, text, write):
    """Print `text`; with `write`, also put it between the markers `name` in a docs page."""
    print(text, end="\n\n", flush=True)
    if write:
        begin, end = f"<!-- {name} -->", f"<!-- /{name} -->"
        before, rest = (DOCS / page).read_text(encoding="utf-8").split(begin)
        after = rest.split(end)[1]
        (DOCS / page).write_text(f"{before}{begin}\n{text}\n{end}{after}", encoding="utf-8")
