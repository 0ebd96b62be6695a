import pickle
import random
import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from rapkit import InputError
from rapkit.model.formulas.formula import Formula, excess


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * n", 9),
        ("n - 1 - 1", 2),
        ("n / 2 / 2", 1),
        ("2 ^ 3 ^ 2", 512),
        ("20 + -n ** 2", 4),
        ("2 ^ -1 * n", 2),
        ("--n", 4),
        ("(1 - n) ^ 2 − (-1)^3 × 2", 11),
        ("2.5e-1 * n + .5 + 1.", "2.5"),
        ("n * r / 3", "1.2"),
        ("sqrt(n) + n ^ 1.5 + (2 * n / 27) ^ (1 / 3)", "32/3"),
        ("exp(n - 4) + ln(n / 4) + 0 * log(r) + 1 ^ exp(r) + (n - 4) ^ 0", 3),
    ],
)
def test_rational_values_are_exact(text, value):
    assert Formula(text).enclosure(4, 0.9) == (Fraction(value), Fraction(value))
    assert Formula(text).floats([0, 4], 0.9) == pytest.approx([0, float(Fraction(value))])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends too soon, at character 1"),
        ("2n", "'n' at character 2 .* operator"),
        ("(n + 1", "Close the bracket"),
        ("n + 1)", r"'\)' at character 6"),
        ("1,5 * n", "with a point"),
        ("LOG(r)", "lower case"),
        ("exp n", r"exp\(...\)"),
        ("__import__('os')", "'__import__' at character 1"),
        ("n * 1e999999999999999999999", "at character 5"),
        ("n+" * 500 + "n", "1,001 characters"),
        ("(" * 400 + "n" + ")" * 400, "more than 40 deep"),
        ("2^" * 400 + "n", "more than 40 deep"),
        ("1 / (n - 4)", "divides by zero, at character 3, when n = 4"),
        ("1 / (exp(log(n)) - n)", "divides by zero"),
        ("log(r - 1)", "logarithm .* r = 0.9"),
        ("sqrt(1 - n)", "root of a negative"),
        ("9 ^ 9 ^ 9 ^ n", "overflows, at character 3|overflows, at character 7"),
        ("exp(100 * n)", "overflows"),
        ("3 - n", r"is negative \(-1\)"),
        (7, "Give text"),
    ],
)
def test_faults_are_named_with_their_place(text, message):
    with pytest.raises(InputError, match=message):
        Formula(text).enclosure(4, 0.9)


def test_a_range_of_r_is_checked():
    Formula("-n / log(r)").check(range(5), 0.5, 0.999999)
    with pytest.raises(InputError, match=r"n = 1 and r = 1\.0"):
        Formula("-n / log(r)").check(range(5), 0.5, 1)
    with pytest.raises(InputError, match="negative"):
        Formula("(r - 0.7)^2 - 0.001").check([1], 0.5, 0.9)


def test_spelling_does_not_tell_formulas_apart():
    formula = Formula("2.50*ln(n)**2")
    assert {formula} == {Formula("2.5 * (log(n)) ^ 2"), pickle.loads(pickle.dumps(formula))}
    assert formula != Formula("2.5 * log(n ^ 2)")


def test_a_limit_is_decided_beyond_floating_point():
    with mpmath.workdps(90):
        below = Fraction(int(mpmath.e * 10**80), 10**80)
    terms = [(Formula("exp(n) / 2"), 1, 0.9)] * 2
    assert excess(terms, below) > 0 > excess(terms, below + Fraction(1, 10**80))
    assert excess([(Formula("sqrt(n) * sqrt(n)"), 2, 0.9)], Fraction(2)) == 0


def random_text(rng, depth):
    if not depth or rng.random() < 0.2:
        return rng.choice(["n", "r", "2", "0.5", "1.5", "3e-2", "70", "1", "0"])
    a, b = random_text(rng, depth - 1), random_text(rng, depth - 1)
    shapes = [f"{a} {rng.choice('+-*/')} {b}", f"({a})**({b})", f"-{a}", f"({a})"]
    return rng.choice([*shapes, shapes[0], f"{rng.choice(['exp', 'log', 'sqrt'])}({a})"])


def test_random_formulas_agree_with_python_on_long_floats():
    rng, valued = random.Random(1), 0
    for _ in range(600):
        text, n, r = random_text(rng, 4), rng.randint(1, 9), rng.randint(1, 999) / 1000
        try:
            low, high = Formula(text).enclosure(n, r, 40)
        except InputError:
            continue
        valued += 1
        with mpmath.workdps(150):
            python = re.sub(r"\d[\d.]*(e-2)?", r"mpf('\g<0>')", text)
            true = eval(python, vars(mpmath) | {"n": mpmath.mpf(n), "r": mpmath.mpf(str(r))})
            slack = 1e-100 * (1 + true)
            low, high = (mpmath.mpf(end.numerator) / end.denominator for end in (low, high))
            assert low - slack <= true <= high + slack, text
        assert high - low <= high / 10**40 + Fraction(1, 10**300), text
        quick = Formula(text).floats(n, r)
        assert not np.isfinite(quick) or quick == pytest.approx(float(low), 1e-6, 1e-6), text
    assert valued > 250


def test_damaged_text_is_read_or_refused():
    rng, refused = random.Random(2), 0
    debris = [*"()^*/+-.eE,9 nr\0\n²٣[é", "1e99", "^99", "exp(", "9" * 70]
    for _ in range(3000):
        letters = list(random_text(rng, 3))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(letters))
            letters[at : at + rng.randint(0, 1)] = rng.choice(debris)
        try:
            low, high = Formula("".join(letters)).enclosure(rng.choice([1, 7, 10**6]), 0.5)
        except InputError:
            refused += 1
        else:
            assert 0 <= low <= high <= 10**101
    assert 1000 < refused < 2950
