"""What columns mean: each table is the problem that Python states beside it, or is refused."""

import re

import pytest

from rapkit import Component, InputError, Problem, RapkitWarning, Subsystem

pytestmark = pytest.mark.filterwarnings("ignore::rapkit.errors.RapkitWarning")


# Headers and cells beside an MTBF of 4000 h; the keys of the part and of its subsystem.
KEYS = [
    ("Duty cycle", "0.25", {"duty": 0.25}, {}),
    ("Run hours per day", "6", {"duty": 0.25}, {}),
    ("Operating fraction", "0.25", {"duty": 0.25}, {}),
    ("% time running", "25", {"duty": 0.25}, {}),
    ("CCF β (%)", "5", {"beta": 0.05}, {}),
    ("Mean time to repair (days)", "2", {"mttr": 48}, {}),
    ("Repair rate (1/h)", "0.125", {"mttr": 8}, {}),
    ("Qty in stock", "3", {"stock": 3}, {}),
    *[("Architecture", c, {}, {"required": 2}) for c in ("2oo3", "2 out of 4", "3 x 50%", "2+1")],
    ("Anzahl erforderlich", "at least two", {}, {"required": 2}),
    ("Needed,Redundancy", "2,2N+1", {}, {"required": 2, "min_components": 5}),
    ("Max. installed", "up to 3", {}, {"max_components": 3}),
    (
        "Spare mode,Changeover success (%)",
        "Cold standby,98",
        {},
        {"redundancy": "cold", "switch": 0.98},
    ),
    ("Reserve,Fail to start", "kalt,2%", {}, {"redundancy": "cold", "switch": 0.98}),
    ("Cold standby?,switch_mission", "yes,0.9", {}, {"redundancy": "cold", "switch_mission": 0.9}),
    ("Redundancy strategy", "active or cold", {}, {"redundancy": ["active", "cold"]}),
    ("Standby,λ dormant (FIT)", "warm,500", {"dormant_failure_rate": 5e-7}, {"redundancy": "warm"}),
    (
        "Standby,Running power",
        "cold,3",
        {"running_uses": {"running power": 3}},
        {"redundancy": "cold"},
    ),
    ("Flow (l/s),Required flow (m³/h)", "10,72", {"capacity": 36}, {"demand": 72}),
    ("Capacity (%)", "50", {"capacity": 50}, {"demand": 100}),
    ("Availability", "in stock", {}, {}),
    ("Cost formula", "2*n^2", {"formulas": {"cost": "2*n^2"}}, {}),
    ("Max (A),NDAA compliant?", "2,no", {}, {}),
]


@pytest.mark.parametrize(("titles", "cells", "part", "rules"), KEYS)
def test_keys_as_columns(read, titles, cells, part, rules):
    expected = Subsystem("a", [Component("x", mtbf=4000, **part)], **rules)
    problem = read(f"Stage,Part,MTBF (h),{titles} | a,x,4000,{cells}", mission_time=1000)
    assert problem == Problem([expected], mission_time=1000, name="p")


@pytest.mark.parametrize(
    ("table", "part"),
    [
        ("Beta,Eta (days) | a,x,0.8,100", {"weibull_shape": 0.8, "weibull_scale": 2400}),
        ("Weibull, | ,,β,η (h) | a,x,2,4000", {"weibull_shape": 2, "weibull_scale": 4000}),
        ("MTBF,MTBF unit | a,x,2,years", {"mtbf": 17520}),
        ("MTBF (h),MTBF (years) | a,x,17520,2", {"mtbf": 17520}),
        ("λ | a,x,250 | All failure rates in FIT", {"failure_rate": 2.5e-7}),
        ("λ×10⁶ | a,x,2", {"failure_rate": 2e-6}),
        ("P(fail) | a,x,1 in 1000", {"unreliability": 0.001}),
        ("P(no failure) | a,x,0.9", {"reliability": 0.9}),
        ("R at 1000 h,R at 1 year | a,x,0.9,0.4", {"reliability": 0.9}),
        (
            "R min,R max,Cost formula | a,x,0.5,0.9,n*r",
            {"reliability": {"min": 0.5, "max": 0.9}, "formulas": {"cost": "n*r"}},
        ),
    ],
)
def test_lives(read, table, part):
    expected = Problem([Subsystem("a", [Component("x", **part)])], mission_time=1000, name="p")
    assert read(f"Stage,Part,{table}", mission_time="1000 h") == expected


def test_availability_with_crews(read):
    problem = read("Stage,Failures per year,Downtime (days),Repair teams | a,1,365,1")
    assert (problem.measure, problem.subsystems[0].repair_crews) == ("availability", 1)
    assert problem.subsystems[0].components[0].reliability == 0.5
    both = "Stage,Reliability,Unavailability | a,0.9,1%"
    assert read(both).subsystems[0].components[0].reliability == 0.9
    assert read(both, measure="availability").subsystems[0].components[0].reliability == 0.99


@pytest.mark.parametrize(
    ("table", "mission", "lives"),
    [
        ("MTBF (years) | a,4", 2, 0.5),
        ("MTBF (years) | a,4", 17520, 0.5),
        ("MTBF | a,4", "2y", 0.5),
        ("MTBF | a,35040", "2y", 0.5),
        ("MTBF,Mission time (years) | a,4,2", None, 0.5),
        ("MTBF (cycles) | a,4000", "2000 cycles", 0.5),
        ("MTBF (h) | a,35040 | Mission time: 2 years", None, 0.5),
    ],
)
def test_bare_times(read, table, mission, lives):
    problem = read(f"Stage,{table}", mission_time=mission)
    assert problem.mission_time / problem.subsystems[0].components[0].mtbf == lives


@pytest.mark.parametrize(
    ("title", "name", "limit", "amount"),
    [
        ("Mass (kg)", "mass", "3 lb", 1.36077711),
        ("Mass (g)", "mass [kg]", 1.3, 1300),
        ("Power (mW)", "power", "2 W", 2000),
        ("k€", "cost", "1.9 M€", 1900),
        ("Cost (k€)", "cost", 12, 12),
        ("Labour (h)", "labour", "2 days", 48),
    ],
)
def test_limits_with_units(read, title, name, limit, amount):
    assert [*read(f"Stage,R,{title} | a,0.9,1", limits={name: limit}).limits.values()] == [amount]


def test_trains(read):
    problem = read(
        "Stage,Train,Trains required,R | in,,,0.9 | pump,Feed / A,2,0.9 | motor,Feed / A,,0.9 | "
        "pump,Feed / B,,0.9 | spare,Feed / C,,0.9 | f,Feed / C / Filter / 1,,0.9 | "
        "g,Feed / C / Filter / 2,,0.9 | out,common,,0.9"
    )
    filters = {"parallel": ["f", "g"]}
    feed = [
        {"series": ["pump (Feed / A)", "motor"]},
        "pump (Feed / B)",
        {"series": ["spare", filters]},
    ]
    expected = problem.replace(blocks={"series": ["in", {"at_least": 2, "of": feed}, "out"]})
    assert set(map(frozenset, problem.paths)) == set(map(frozenset, expected.paths))
    assert len(problem.paths) == 5


def test_a_withdrawn_part_leaves_its_subsystem_and_rule_behind(read):
    with pytest.warns(RapkitWarning, match="withdrawn: row 2"):
        problem = read("Stage,Part,R,k,Status | a,x,0.99,2,Withdrawn | ,y,0.9,,Active")
    assert problem.subsystems == (Subsystem("a", [Component("y", 0.9)], required=2),)


def test_a_part_that_only_looks_like_a_sum_is_kept(read):
    table = "Stage,R,Cost | Tripod,0.9,1 | Total station,0.8,1 | Prism,0.95,2"
    assert len(read(table).subsystems) == 3


def test_names_that_are_only_alike_are_kept(read):
    names = [
        "Pump A",
        "Pump B",
        "Heater",
        "Header",
        "+12 V",
        "-12 V",
        "1.1",
        "11",
        "Drive",
        "Driver",
    ]
    assert len(read(" | ".join(["Stage,R", *(f"{name},0.9" for name in names)])).subsystems) == 10


REFUSED = {
    "'Operation' seems to say how the spares": "Stage,MTBF,Operation | a,9000,Duty/standby",
    "Write cold, warm or active": "Stage,MTBF,Redundancy | a,9000,standby",
    "names a life other than": "Stage,MTBF,Distribution | a,9000,lognormal",
    "fewest that must work": "Stage,R,At least | a,0.9,2",
    "may be the demand on": "Stage,R,Rated (t/h),Shift (t/h) | a,0.9,3,5 | a,0.8,6,5",
    "states a rule": "Stage,R,Notes | a,0.9,2 of 3 must run",
    "seems to rule the part out": "Stage,R,Notes | a,0.9,Do not use",
    "may rule the part out": "Stage,R,Status | a,0.9,Obsolete",
    "another time than the mission": "Stage,Reliability (1 year) | a,0.9",
    "a rate in % needs a time": "Stage,Failure rate (%) | a,3",
    "no unit, and other times": "Stage,MTBF (years),MTTR | a,3,8",
    "alternatives or parts in series": "Equipment,R | Pump A,0.9 | Pump B,0.8 | Valve,0.9",
    "1 and 2 units, or for types": "Stage,R1,C1,R2,C2 | a,0.6,1,0.8,2",
    "named like a sum": "Stage,R,Cost | a,0.9,1 | b,0.9,1 | Total,0.5,7",
    "stands between trains": "Stage,Train,R | a,A,0.9 | b,,0.9 | c,B,0.9",
    **{
        f"{slip!r} is nearly": f"Stage,R | Controller,0.9 | {slip},0.9"
        for slip in ("Controllers", "Controler", "Contorller", "Controller (cont.)")
    },
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(read, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(REFUSED[message], mission_time="1000 h")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": {"cost": "$5"}}, "two currencies"),
        ({"limits": {"mass": 5}}, "the limit needs one"),
        ({"limits": {"mass": "5 kW"}}, "does not convert"),
        ({"columns": {"Mas": "ignore"}}, "Did you mean 'Mass'"),
        ({"columns": {"Mass": "ingore"}}, "Did you mean 'ignore'"),
        ({"mission_time": "5 kg"}, "no unit of time"),
    ],
)
def test_bad_flags(read, options, message):
    with pytest.raises(InputError, match=message):
        read("Stage,R,Cost (€),Mass | a,0.9,1,2 kg | b,0.9,1,300 g", **options)


def test_a_stated_role_may_carry_a_unit(read):
    problem = read(
        "X,Y | a,2", columns={"x": "subsystem", "2": "mtbf (years)"}, mission_time="8760h"
    )
    assert problem.subsystems[0].components[0].mtbf == 17520


def test_cells_are_counted_before_they_are_parsed(read):
    with pytest.raises(InputError, match="over 10,000,000 cells"):
        read('"' + ",,,,,,,,,\n" * 1_010_000)


@pytest.mark.parametrize("filler", ["lot", "batch", "bay"])
def test_a_long_column_of_text_is_judged_by_its_first_cells(read, filler):
    """Not by a sample that changes with the process's hash seed."""
    rows = " | ".join(f"s{n},0.9,{filler} {n}" for n in range(900))
    with pytest.raises(InputError, match="seems to say how the spares"):
        read(f"Stage,R,Xyz | a,0.9,spare | {rows}")


@pytest.mark.parametrize(
    ("title", "half", "whole"),
    [
        ("Capacity per unit (% of demand)", "50", "100"),
        ("Capacity (% of load)", "50", "100"),
        ("Capacity as % of demand", "50", "100"),
        ("Size (% of duty)", "50", "100"),
        ("Capacity (percent)", "50", "100"),
        ("Capacity pct of load", "50", "100"),
        ("Capacity", "50%", "100"),
    ],
)
def test_a_share_of_the_demand_is_a_capacity(read, title, half, whole):
    (pumps,) = read(f"Stage,Part,R,Cost,{title} | a,x,0.9,4,{half} | a,y,0.8,7,{whole}").subsystems
    assert [part.capacity / pumps.demand for part in pumps.components] == [0.5, 1]


def test_a_bidder_names_no_subsystem(read):
    rows = "Acme,Pump,a,0.9 | Acme,Valve,b,0.9 | Bolt,Pump,c,0.95 | Bolt,Valve,d,0.92"
    problem = read(f"Bidder,Equipment,Model,R | {rows}")
    assert [subsystem.name for subsystem in problem.subsystems] == ["Pump", "Valve"]
    with pytest.raises(InputError, match="either column 'Xyz' or 'Equipment'"):
        read(f"Xyz,Equipment,Model,R | {rows}")


def test_fr_at_the_start_of_a_title_is_a_failure_rate(read):
    problem = read("Stage,FR_PER_MH,Mfr,S/N | a,12,ABB,1 | b,30,3M,2", mission_time="1000h")
    rates = [subsystem.components[0].failure_rate for subsystem in problem.subsystems]
    assert (rates, problem.doubts) == (pytest.approx([12e-6, 30e-6]), ())


def test_a_budget_price_is_a_price(read):
    problem = read("Stage,Ps,Budget Price Ea. | a,0.9,4 | b,0.8,3", limits={"cost": 9})
    parts = [subsystem.components[0] for subsystem in problem.subsystems]
    assert [(part.reliability, *part.uses.values()) for part in parts] == [(0.9, 4), (0.8, 3)]
