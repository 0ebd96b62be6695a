import pickle
from functools import partial

import pytest

import rapkit
from rapkit.solvers.registry import resolve
from rapkit_cpsat import cpsat
from rapkit_pymoo import ga


def by_decorator(function, warm_up):
    return rapkit.solver(exact=True, warm_up=warm_up)(function)


def by_attributes(function, warm_up):
    function.exact, function.warm_up = True, warm_up
    return function


def inside_a_partial(function, warm_up):
    return partial(by_decorator(function, warm_up), size=3)


def on_a_partial(function, warm_up):
    return by_decorator(partial(function, size=3), warm_up)


@pytest.mark.parametrize("declare", [by_decorator, by_attributes, inside_a_partial, on_a_partial])
def test_declared_abilities_are_used(declare):
    calls = []

    def search(problem, run, *, size=2):
        calls.append("search")
        run.evaluate(run.random_designs(size))

    assert not resolve(search).is_exact
    declared = declare(search, lambda problem: calls.append(problem.name))
    assert resolve(declared).is_exact
    rapkit.solve("fyffe-191", declared, time_limit=60)
    assert calls == ["fyffe-191", "search"]


def test_a_declared_solver_is_still_a_plain_function():
    assert (cpsat.exact, ga.exact) == (True, False)
    ga.warm_up(rapkit.generate(2))
    assert pickle.loads(pickle.dumps(ga)) is ga


@pytest.mark.parametrize("wrong", [{"exact": "yes"}, {"warm_up": True}])
def test_a_wrong_declaration_gets_a_cure(wrong):
    with pytest.raises(rapkit.InputError, match="Give "):
        rapkit.solver(**wrong)
