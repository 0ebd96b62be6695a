"""The tables and figures of Yeh's BRB paper, from real runs of brb-paper and sso.

The `fyffe_published*.csv` files and PRINTED_SIZES hold the paper's figures, and the exact optima.
They are only compared with; no solver sees them. Exits 1 if a design differs from the paper's.
"""

import argparse
import csv
import math
import statistics
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

import rapkit
from rapkit.brb.paper.steps import dynamic_bounds, rows_of, subsystem_vectors
from rapkit.brb.search import Search
from rapkit.formats.writing import csv_text
from rapkit.kernels.watch import Watch
from rapkit.options.catalogue import pack
from rapkit.options.dominance import undominated_rows
from support.paper_figures import save_figures
from support.publishing import DOCS, machine, markdown_table, publish

TABLE_4_R_LB = 0.954565
PRINTED_SIZES = {
    "Original": (494, 164, 494, 164, 164, 494, 164, 164, 494, 164, 164, 494, 164, 494),
    "R": (490, 161, 490, 161, 161, 494, 161, 161, 493, 161, 162, 490, 164, 491),
    "RN": (490, 96, 488, 161, 161, 494, 121, 159, 229, 161, 162, 488, 164, 400),
    "RNWC": (193, 96, 105, 151, 105, 267, 105, 61, 54, 42, 66, 84, 44, 82),
}


class Variation(NamedTuple):
    printed: dict
    r_lb: float
    with_r_lb: rapkit.Result
    without: rapkit.Result


def published(name):
    with (Path(__file__).with_name("published") / name).open(newline="") as file:
        return list(csv.DictReader(file))


def beside(found, printed):
    """A size, followed by the paper's in parentheses if that differs."""
    return f"{found:,}" if found == int(printed) else f"{found:,} ({int(printed):,})"


def table_4():
    packed, watch = pack(rapkit.load("fyffe-159")), Watch()
    limit = packed.catalogue.limit
    sets = {"Original": list(subsystem_vectors(packed.catalogue, Search(watch, 2**30)))}
    sets["R"] = [rows_of(t, t.loss <= -math.log(TABLE_4_R_LB)) for t in sets["Original"]]
    sets["RN"] = [rows_of(t, undominated_rows(t.use, t.loss, watch)) for t in sets["R"]]
    spare = limit - sum(t.use.min(axis=0) for t in sets["RN"])
    sets["RNWC"] = [
        rows_of(t, (t.use <= spare + t.use.min(axis=0)).all(axis=1)) for t in sets["RN"]
    ]
    order = [packed.resources.index(name) for name in ("weight", "cost")]
    columns = [range(1, 15)]
    for name, tables in sets.items():
        sizes = zip(tables, PRINTED_SIZES[name], strict=True)
        columns.append([beside(len(table.loss), printed) for table, printed in sizes])
        if name in ("Original", "R"):
            least = np.array([table.use.min(axis=0) for table in tables])
            columns += [*least.T[order].tolist(), *dynamic_bounds(tables, limit).T[order].tolist()]
    bounds = ["w", "c", "W", "C"]
    return ["k", "Original", *bounds, "R", *bounds, "RN", "RNWC"], list(zip(*columns, strict=True))


def run_variation(printed, runs, evaluations):
    problem = rapkit.load(f"fyffe-{printed['weight_limit']}")
    swarms = (rapkit.solve(problem, "sso", seed=s, evaluations=evaluations) for s in range(runs))
    r_lb = max(result.solution.reliability for result in swarms)

    def timed(**settings):
        results = [rapkit.solve(problem, "brb-paper", **settings) for _ in range(3)]
        return sorted(results, key=lambda result: result.seconds)[1]

    return Variation(printed, r_lb, timed(r_lb=r_lb), timed())


def agrees(variation):
    results = (variation.with_r_lb, variation.without)
    return all(rapkit.format_design(r.solution) == variation.printed["design"] for r in results)


def table_5(variations):
    rows = []
    for number, variation in enumerate(variations, 1):
        solution = variation.without.solution
        error = float(variation.printed["printed_reliability"]) - solution.reliability
        design = f"`{rapkit.format_design(solution)}`" + ("" if agrees(variation) else " DIFFERS")
        used = [solution.usage[name] for name in ("weight", "cost")]
        rows.append([number, *used, f"{solution.reliability:.11f}", f"{error:+.1e}", design])
    return ["ID", "W", "C", "reliability", "printed less true", "design"], rows


def times(variations):
    rows = []
    for number, (printed, r_lb, with_r_lb, without) in enumerate(variations, 1):
        own = with_r_lb.seconds, without.seconds
        paper = [float(printed[f"printed_seconds_{key}"]) for key in ("with_r_lb", "without")]
        rows.append(
            [
                number,
                f"{r_lb:.6f}",
                *(f"{1e3 * seconds:.0f}" for seconds in own),
                f"{own[1] / own[0]:.1f}",
                *(f"{1e3 * seconds:,.0f}" for seconds in paper),
                f"{paper[1] / paper[0]:.1f}",
            ]
        )
    columns = ["T_R, ms", "T, ms", "T / T_R"]
    return ["ID", "R_LB from sso", *columns, *(f"paper's {name}" for name in columns)], rows


def first_stage_sizes(first):
    """The stage sizes of ID 1. They are compared with the paper's, so its own R_LB is used."""
    seeded = rapkit.solve("fyffe-159", "brb-paper", r_lb=float(first.printed["printed_r_lb"]))
    printed = published("fyffe_published_stages.csv")
    rows = [
        [row.pop("stage"), *map(beside, (*with_r_lb, *without), row.values())]
        for row, with_r_lb, without in zip(
            printed, seeded.stages, first.without.stages, strict=True
        )
    ]
    return ["stage", "with R_LB: before", "after", "without: before", "after"], rows


def all_stage_sizes(results):
    rows = [
        [stage + 1, when, *(getattr(result.stages[stage], when) for result in results)]
        for stage in range(14)
        for when in ("before", "after")
    ]
    return ["stage", "dominance", *(f"ID {number}" for number in range(1, 34))], rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("paper-results"))
    parser.add_argument("--runs", type=int, default=3, help="of sso; the best gives R_LB")
    parser.add_argument("--evaluations", type=int, default=50_000)
    parser.add_argument("--write", action="store_true", help="update docs/method/paper.md")
    arguments = parser.parse_args()
    variations = [
        run_variation(printed, arguments.runs, arguments.evaluations)
        for printed in published("fyffe_published.csv")
    ]
    with_r_lb, without = [v.with_r_lb for v in variations], [v.without for v in variations]
    shown = {
        "table-4": table_4(),
        "table-5": table_5(variations),
        "stages": first_stage_sizes(variations[0]),
        "times": times(variations),
    }
    saved = shown | {"table-6": all_stage_sizes(with_r_lb), "table-7": all_stage_sizes(without)}
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name, (header, rows) in saved.items():
        (arguments.out / f"{name}.csv").write_text(csv_text([header, *rows]), newline="")
    for name, table in shown.items():
        print(name, markdown_table(*table), sep="\n", end="\n\n")
    sheet = (DOCS / "images" if arguments.write else arguments.out) / "paper.png"
    save_figures(with_r_lb, without, arguments.out, sheet)
    gain = statistics.geometric_mean(v.without.seconds / v.with_r_lb.seconds for v in variations)
    matched = sum(map(agrees, variations))
    summary = (
        f"{matched} of 33 designs are the paper's, with R_LB and without. R_LB, the best of "
        f"{arguments.runs} `sso` runs of {arguments.evaluations:,} evaluations, makes `brb-paper` "
        f"{gain:.1f} times faster (geometric mean). Measured on {machine()}."
    )
    publish("method/paper.md", "summary", summary, arguments.write)
    print(f"Tables and figures are in {arguments.out}")
    return 0 if matched == len(variations) else 1


if __name__ == "__main__":
    sys.exit(main())
