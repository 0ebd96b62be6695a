"""Structures: the modules found, against the shapes that they were made from."""

import itertools
import math
import pickle
import random
from fractions import Fraction

import pytest

import nesting
from rapkit.errors import InputError, Unsupported
from rapkit.model.structure.diagram import ROOT, WORKS
from rapkit.model.structure.structure import structure_of


def named(count):
    return [f"s{i}" for i in range(count)]


def by_diagram(diagram, chances):
    reach = {ROOT: 1}
    for subsystem, level in zip(diagram.order, diagram.levels, strict=True):
        before, reach = reach, {}
        for node, chance in before.items():
            up, down = level[node]
            reach[up] = reach.get(up, 0) + chance * chances[subsystem]
            reach[down] = reach.get(down, 0) + chance * (1 - chances[subsystem])
    return reach[WORKS]


def check(structure, chances, expected):
    assert structure.odds([(p, 1 - p) for p in chances]) == (expected, 1 - expected)
    assert structure.is_series or by_diagram(structure.diagram, chances) == expected


@pytest.mark.parametrize("seed", range(60))
def test_every_way_to_write_a_shape_finds_its_modules(seed):
    rng, names = random.Random(seed), named(2 + seed % 19)
    kinds = (nesting.WIRED, nesting.WRITTEN, (*nesting.WIRED, "at_least"))[seed % 3]
    shape = nesting.random_shape(rng, rng.sample(names, len(names)), kinds)
    chances = [Fraction(rng.randint(1, 99), 100) for _ in names]
    expected = nesting.reliability(shape, dict(zip(names, chances, strict=True)))
    paths = nesting.as_paths(shape)
    forms = [{"paths": rng.sample(paths, len(paths))}]
    forms += [{"edges": nesting.as_edges(shape)}] if kinds is nesting.WIRED else []
    forms += [{"blocks": nesting.as_blocks(shape)}] if kinds is nesting.WRITTEN else []
    for form in forms:
        structure = structure_of(names, **form)
        check(structure, chances, expected)
        assert sorted(map(sorted, structure.paths)) == sorted(map(sorted, paths))
        meshes = [len(group.members) for group in structure.groups if group.mesh]
        assert meshes == [5] * str(shape).count("bridge")
        again = structure_of(names, **structure.given)
        assert pickle.loads(pickle.dumps(structure)) == structure == again


@pytest.mark.parametrize("seed", range(12))
def test_large_diagrams_need_no_list_of_paths(seed):
    rng, names = random.Random(seed), named(300)
    shape = nesting.random_shape(rng, names, ("series", "series", "parallel"))
    if seed % 2:
        parts = [
            nesting.random_shape(rng, names[i : i + 10], nesting.WIRED) for i in range(0, 300, 10)
        ]
        a, b, c, d = (("series", parts[i : i + 7]) for i in range(0, 28, 7))
        shape = ("bridge", [a, b, c, d, ("series", parts[28:])])
    chances = [Fraction(rng.randint(1, 9), 10) for _ in names]
    expected = nesting.reliability(shape, dict(zip(names, chances, strict=True)))
    check(structure_of(names, edges=nesting.as_edges(shape)), chances, expected)


def has_route(edges, up):
    reached = {"source"}
    for _ in range(len(up) + 1):
        reached |= {b for a, b in edges if a in reached and (b in up or b == "sink")}
    return "sink" in reached


def test_any_edges_mean_what_a_search_for_a_route_says():
    """Random arrows bring cycles, short cuts and idle blocks, which must be refused."""
    meshes = 0
    for seed in range(400):
        rng, names = random.Random(seed), named(5 + seed % 3)
        edges = [pair for pair in itertools.product(names, names) if rng.random() < 0.45]
        edges += [("source", name) for name in names[:2]] + [(name, "sink") for name in names[-2:]]
        states = [set(s) for k in range(len(names) + 1) for s in itertools.combinations(names, k)]
        working = [up for up in states if has_route(edges, up)]
        if idle := {name for name in names if all(up - {name} in working for up in working)}:
            with pytest.raises(InputError, match=r"on no path|no route"):
                structure_of(names, edges=edges)
            edges = [pair for pair in edges if idle.isdisjoint(pair)]
        if chances := {s: Fraction(rng.randint(1, 99), 100) for s in names if s not in idle}:
            expected = sum(
                math.prod(p if name in up else 1 - p for name, p in chances.items())
                for up in working
                if idle.isdisjoint(up)
            )
            check(structure := structure_of([*chances], edges=edges), [*chances.values()], expected)
            meshes += any(group.mesh for group in structure.groups)
    assert meshes > 100


def test_too_many_paths_are_declined_only_when_asked_for():
    names = named(28)
    shape = ("series", [("parallel", names[i : i + 2]) for i in range(0, 28, 2)])
    for form in ({"edges": nesting.as_edges(shape)}, {"blocks": nesting.as_blocks(shape)}):
        structure = structure_of(names, **form)
        assert len(structure.groups) == 15
        with pytest.raises(Unsupported, match="over 10,000 minimal paths"):
            _ = structure.paths


def nested_deep(depth):
    blocks = {"series": ["a", "b", "c"]}
    for _ in range(depth - 1):
        blocks = {"parallel": [blocks]}
    return blocks


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        (
            {"series": ["a", {"parallel": ["b", "a"]}, "c"]},
            "'a' is named twice, first as item 1 of",
        ),
        ({"series": ["a", "b"]}, "'c' is in no group"),
        ({"series": ["a", "b", "c", {"parallel": []}]}, "item 4 of series: the group is empty"),
        ({"series": ["a", "b", "cc"]}, "item 3 of series: unknown subsystem 'cc'. Did you mean"),
        ({"paralel": ["a", "b", "c"]}, "Did you mean 'parallel'"),
        ({"series": ["a"], "parallel": ["b", "c"]}, "give one of series, parallel"),
        ({"of": ["a", "b", "c"]}, "at_least with of"),
        ({"at_least": 4, "of": ["a", "b", "c"]}, "at_least is 4"),
        ({"at_least": 0, "of": ["a", "b", "c"]}, "at_least is 0"),
        ({"series": "abc"}, "Give a list"),
        ({"series": ["a", ["b", "c"]]}, "is no block"),
        (["a", "b", "c"], "give one group"),
        (nested_deep(31), "nested over 30 deep"),
    ],
)
def test_bad_blocks_name_the_place_and_the_cure(blocks, message):
    with pytest.raises(InputError, match=message):
        structure_of("abc", blocks=blocks)


def test_blocks_are_copied_and_may_be_nested_to_the_limit():
    structure = structure_of("abc", blocks=(blocks := nested_deep(30)))
    blocks["parallel"].clear()
    structure.blocks["parallel"].clear()
    assert structure.is_series
    assert structure.blocks == nested_deep(30)
