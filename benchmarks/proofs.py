"""The size of proofs, and the time to write and to verify them. Exits 1 if one does not hold."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import rapkit
from rapkit.model.display.wording import duration
from support.publishing import machine, markdown_table, publish

PLANTS = {"plant-50-r3": 50, "plant-200-r3": 200}


def timed(call, *arguments, **settings):
    started = time.perf_counter()
    return call(*arguments, **settings), time.perf_counter() - started


def measured(problem, path):
    alone = timed(rapkit.solve, problem)[1]
    proving = timed(rapkit.solve, problem, proof=path)[1]
    verification, checking = timed(rapkit.verify, problem, path)
    if not verification:
        sys.exit(f"{problem.name}: {verification.message}")
    return alone, proving, checking, path.read_bytes().count(b"\n"), path.stat().st_size


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="of NAME.json, in place of generated")
    parser.add_argument("--write", action="store_true", help="update docs/proofs.md")
    arguments = parser.parse_args()
    fyffe = [rapkit.load(f"fyffe-{weight}") for weight in range(159, 192)]
    sets = {"33 Fyffe problems, the largest figures": fyffe}
    for name, size in PLANTS.items():
        generated = rapkit.generate(size, family="plant", resources=3, seed=101)
        sets[name] = [
            rapkit.load(arguments.folder / f"{name}.json") if arguments.folder else generated
        ]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.jsonl")
        measured(rapkit.generate(5), path)
        for name, problems in sets.items():
            runs = [measured(problem, path) for problem in problems]
            *seconds, lines, size = map(max, zip(*runs, strict=True))
            rows.append([name, *map(duration, seconds), f"{lines:,}", f"{size / 1000:,.0f} kB"])
    text = markdown_table(["problem", "solve", "with `--proof`", "verify", "lines", "size"], rows)
    source = "given files" if arguments.folder else "generated"
    text += f"\n\nThe plants are {source}. {machine()}."
    publish("proofs.md", "proofs", text, arguments.write)


if __name__ == "__main__":
    main()
