from fractions import Fraction

import pytest

from rapkit import InputError
from rapkit.model import units
from rapkit.model.numbers import exact


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        *[("15 years", 131400), ("15y", 131400), ("0.1 yr", 876), ("3 d", 72), ("90 min", 1.5)],
        *[
            ("2 weeks", 336),
            ("6 months", 4380),
            ("1e3 h", 1000),
            ("45 kh", 45000),
            ("2 Jahre", 17520),
        ],
        *[("1.5 million hours", 1500000), ("2 x 10^3 h", 2000), ("5 años", 43800)],
        *[("12", 12), ("1e3", 1000), (2.5, 2.5), ("1_000", 1000)],
    ],
)
def test_times(text, hours):
    assert units.time(text, "t") == hours


@pytest.mark.parametrize(
    ("text", "per_hour"),
    [
        *[("250 FIT", "250e-9"), ("3 FPMH", "3e-6"), ("3 per million hours", "3e-6")],
        *[("1 %/1000h", "1e-5"), ("2 /10⁶ h", "2e-6"), ("2 x10^-6/h", "2e-6"), ("2 h⁻¹", "2")],
        *[("876 / year", "0.1"), ("876 failures per year", "0.1"), ("4 per 1,000 h", "0.004")],
        *[("87.6 % p.a.", "1e-4"), ("2e-6/h", "2e-6"), ("0 FIT", "0"), ("1e-4", "1e-4")],
    ],
)
def test_rates(text, per_hour):
    assert Fraction(exact(units.rate(text, "rate"))) == Fraction(per_hour)


def test_a_rate_with_no_last_digit_keeps_more_than_a_reliability_does():
    error = Fraction(exact(units.rate("0.2 / year", "rate"))) * 43800 - 1
    assert abs(error) < Fraction(1, 10**43)


@pytest.mark.parametrize(
    "text",
    ["5 kg", "5 m", "5 ms", "250 FIT", "5 cycles", "years", "1,5 h", "1 000 h", "0 h", "-1 h"],
)
def test_what_is_no_time_is_refused(text):
    with pytest.raises(InputError, match="mtbf is"):
        units.time(text, "mtbf")


@pytest.mark.parametrize("text", ["5 years", "5 %", "5 / 0 h", "5 / year / year"])
def test_what_is_no_rate_is_refused(text):
    with pytest.raises(InputError, match="250 FIT"):
        units.rate(text, "failure_rate")
