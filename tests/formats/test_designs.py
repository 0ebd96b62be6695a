import json
import random

import pytest

from rapkit import (
    Component,
    InputError,
    Problem,
    RapkitWarning,
    Subsystem,
    evaluate,
    format_design,
    load,
    read_design,
)

COUNTS = ((0, 2, 1), (1, 0, 0, 3))


def problem_of(*types, cap=8):
    subsystems = [
        Subsystem(str(i), [Component(str(j), 0.9) for j in range(kinds)])
        for i, kinds in enumerate(types, 1)
    ]
    return Problem(subsystems, max_components=cap)


@pytest.mark.parametrize(
    "design",
    [
        "021 1003",
        "X = (021, 1003)",
        "| 021 | 1003 |",
        "0210 1003",
        "components: 223 1444",
        "(32200000, 1444 0000)",
        "components: 2230 14440",
        "[[0, 2, 1], [1, 0, 0, 3]]",
        [[0, 2, 1], [1, 0, 0, 3]],
    ],
)
def test_forms(design):
    assert read_design(problem_of(3, 4), design) == COUNTS


def test_a_digit_for_each_type_is_counts():
    with pytest.warns(RapkitWarning, match="components:"):
        assert read_design(problem_of(3, 4), "223 1444") == ((2, 2, 3), (1, 4, 4, 4))


def test_the_papers_component_list():
    design = (
        "33300000 11000000 33300000 33330000 22200000 22000000 11100000 11110000 12000000 "
        "12200000 33000000 11110000 11000000 34000000"
    )
    counts = "0030 200 0030 004 030 0200 300 400 1100 120 002 4000 200 0011"
    assert format_design(read_design(load("fyffe-191"), design)) == counts


def test_files_and_solutions(tmp_path):
    problem = problem_of(3, 4)
    solution = evaluate(problem, COUNTS)
    (tmp_path / "d.json").write_text(json.dumps(solution.to_dict()), encoding="utf-16")
    (tmp_path / "d.txt").write_bytes(b"\xef\xbb\xbf# best so far\r\n021\r\n1003\r\n")
    for design in (solution, tmp_path / "d.json", str(tmp_path / "d.txt")):
        assert read_design(problem, design) == COUNTS


@pytest.mark.filterwarnings("ignore:the design is read as counts")
@pytest.mark.parametrize("form", ["counts", "components"])
def test_round_trip(form):
    rng = random.Random(1)
    for _ in range(500):
        types = [rng.choice([1, 2, 3, 4, 11]) for _ in range(rng.randint(1, 3))]
        counts = tuple(tuple(rng.choices([0, 0, 0, 1, 1, 2, 12], k=kinds)) for kinds in types)
        problem = problem_of(*types, cap=rng.choice([2, 3, 4, 8]))
        assert read_design(problem, format_design(counts, form)) == counts


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ("021", "1 group of digits, but the problem has 2"),
        ("", "0 groups"),
        ("21 1003", "subsystem '1'.*2 digits, but there are 3 types"),
        ("021 10x3", "'10x3', which is not digits"),
        ("021 -1003", "not digits"),
        ("20 1100", "ambiguous"),
        ("2000 1100", "ambiguous"),
        ("40000000 10000000", "names type 4"),
        ("missing.json", "no such file"),
        ('{"counts": null}', "no .counts."),
        ('{"format": 99, "counts": []}', "newer"),
        ("[[0.5, 2, 1], [1, 0, 0, 3]]", "whole numbers"),
    ],
)
def test_refused(design, message):
    with pytest.raises(InputError, match=message):
        read_design(problem_of(3, 4, cap=4), design)
