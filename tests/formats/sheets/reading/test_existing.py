"""Lists of what exists: installed units, needed rows, spares and twins."""

import itertools
import math
import random
import re

import pytest

from rapkit import Component, InputError, Problem, Subsystem, load, save, solve

pytestmark = pytest.mark.filterwarnings("ignore::rapkit.errors.RapkitWarning")

UPGRADE = "Stage,Part,R,{},Price | a,old,0.8,2,{} | a,new,0.9,{},9"


def upgrade(**old):
    parts = [
        Component("old", 0.8, **{"uses": {"price": 0}, "installed": 2, "stock": 0} | old),
        Component("new", 0.9, {"price": 9}),
    ]
    return Problem([Subsystem("a", parts)], {"price": 20}, name="p")


@pytest.mark.parametrize(
    "title",
    [
        "Installed",
        "Existing units",
        "No. fitted",
        "Qty on site",
        "Current qty",
        "Vorhanden",
        "Have",
    ],
)
@pytest.mark.parametrize(("price", "none"), [("", "0"), ("n/a", ""), ("obsolete", "-")])
def test_what_is_installed_and_has_no_price_cannot_be_bought(read, title, price, none):
    problem = read(UPGRADE.format(title, price, none), limits={"price": 20})
    assert (problem, problem.doubts) == (upgrade(), ())


def test_a_price_that_nothing_limits_still_says_what_can_be_bought(read):
    problem = read(UPGRADE.format("Existing", "", 0), limits={"components": 4})
    assert [component.stock for component in problem.subsystems[0].components] == [0, None]


def test_an_installed_part_that_is_not_sold_stays(read):
    table = "Stage,Part,R,Existing,Price,Can buy? | a,old,0.8,2,5,no | a,new,0.9,0,9,yes"
    assert read(table, limits={"price": 20}) == upgrade(uses={"price": 5})


@pytest.mark.parametrize("title", ["Forced outage rate", "FOR", "F.O.R.", "EFORd"])
def test_generating_sets_share_their_load(read, title):
    problem = read(f"Set,Size (MW),Installed,{title},Load (MW) | G1,4,3,5%,9 | G2,9,0,2%,9")
    (bank,) = problem.subsystems
    assert (bank.demand, [c.availability for c in bank.components]) == (9, [0.95, 0.98])


KITS = [
    "Part,Qty,MTBF (h),Mass (kg) | Fan,2,8000,3 | Pump,1,5000,7",
    "Part,# in system,MTBF (h),Mass (kg) | Fan,2x,8000,3 | Pump,,5000,7 | Hose,0,100,1",
    "Part,Qty required,MTBF (h),Mass (kg) | AIR | Fan,2,8000,3 | WATER | Pump,1,5000,7",
    "Part,No. off,MTBF (h),Total mass (kg) | Fan,2,8000,6 | Pump,1,5000,7",
    "Teil;Anzahl;MTBF (h);Mass (kg);Gesamtgewicht (g) | Fan;2;8000;3;6000 | Pump;1;5000;7;7000",
    "Item,Part,QPA,λ (FPMH),Qty x λ,Mass (kg),Ext. mass (kg) | 1,Fan,2,125,250,3,6 | "
    ",Subtotal,2,250,250,,6 | 2,Pump,1,200,200,7,7 | ,TOTAL,3,450,450,,13",
]


def figures(problem):
    return [
        (s.name, s.required, s.redundancy, c.installed, round(c.reliability, 12), dict(c.uses))
        for s in problem.subsystems
        for c in s.components
    ]


@pytest.mark.parametrize("table", KITS)
@pytest.mark.parametrize("spares", [False, True])
def test_each_row_is_needed_in_its_quantity(read, table, spares):
    problem = read(table, rows="needed", spares=spares, mission_time="1000 h", limits={"mass": 40})
    waits = ("cold",) if spares else None
    assert figures(problem) == [
        ("Fan", 2, waits, 2 * spares, round(math.exp(-1 / 8), 12), {"mass": 3}),
        ("Pump", 1, waits, 1 * spares, round(math.exp(-1 / 5), 12), {"mass": 7}),
    ]
    assert [rule.cap for rule in problem.rules] == [None, None]


def test_a_limit_never_finds_the_total_of_a_line(read):
    table = "Part,Qty,R,Unit mass,Mass | Fan,2,0.9,3,6 | Pump,1,0.8,7,7"
    for name in ("mass", "total mass"):
        assert read(table, spares=True, limits={name: 9}).limits == {"unit mass": 9}


def test_a_total_that_does_not_divide_still_fits_itself(read):
    problem = read("Part,Qty,R,Total mass | Fan,3,0.9,20", rows="needed", limits={"mass": 20})
    assert solve(problem).solution.counts == ((3,),)


def test_a_resource_that_is_a_multiple_by_chance_is_kept(read):
    problem = read("Part,Qty,R,Mass,Cost | Fan,2,0.9,3,6", spares=True, limits={"mass": 9})
    assert problem.resources == ("mass", "cost")


def test_names_that_repeat_are_told_apart(read):
    table = "System,Part,R | Air,Valve,0.9 | Air,Valve,0.8 | Air,Fan,0.9 | Water,Valve,0.9"
    problem = read(table, rows="needed", max_components=3)
    names = ["Air / Valve (row 2)", "Air / Valve (row 3)", "Air / Fan", "Water / Valve"]
    assert [(s.name, r.cap) for s, r in zip(problem.subsystems, problem.rules, strict=True)] == [
        (name, 3) for name in names
    ]


def test_spares_that_are_held_or_capped(read):
    table = "Part,Qty,R,Cost,Spares on board,Max spares | Fan,2,0.9,3,1,4"
    (fan,) = read(table, spares=True).subsystems
    assert (fan.required, fan.components[0].installed, fan.components[0].stock) == (2, 3, 4)


def cold(quantity, failures, added):
    mean = quantity * failures
    return sum(math.exp(-mean) * mean**i / math.factorial(i) for i in range(added + 1))


def active(quantity, failures, added):
    units, r = quantity + added, math.exp(-failures)
    return sum(math.comb(units, i) * r ** (units - i) * (1 - r) ** i for i in range(added + 1))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("spares", [False, True])
def test_kits_against_brute_force(read, seed, spares):
    draw = random.Random(seed).randint
    parts = [(draw(1, 4), draw(8, 60) * 1000, draw(3, 9), 25 * draw(1, 4)) for _ in range(4)]
    rows = [f"P{i},{q},{life},{m},{q * m},{duty}" for i, (q, life, m, duty) in enumerate(parts)]
    table = " | ".join(["Part no.,Qty,MTBF (h),Unit mass,Total mass,Duty (%)", *rows])
    fitted = 0 if spares else sum(q * m for q, _, m, _ in parts)
    kits = [
        (
            fitted + sum(n * part[2] for n, part in zip(added, parts, strict=True)),
            math.prod(
                (cold if spares else active)(q, 4000 * duty / 100 / life, n)
                for n, (q, life, _, duty) in zip(added, parts, strict=True)
            ),
        )
        for added in itertools.product(range(9), repeat=4)
    ]
    flags = {"rows": "needed", "spares": spares, "mission_time": 4000}
    best = solve(read(table, limits={"mass": fitted + 25}, **flags)).solution
    assert best.reliability == pytest.approx(max(r for m, r in kits if m <= fitted + 25), abs=1e-12)
    lightest = solve(read(table, target="99%", minimize="mass", **flags)).solution
    assert lightest.usage["unit mass"] == min(m for m, r in kits if r >= 0.99)


TRAIN_A = "Stage,Train,Part,R,Cost,Same as | In,,x,0.99,1, | Pump,A,x,0.7,2, | Pump,A,y,0.9,5, | "
TRAIN_A += "Motor,A,x,0.8,3, | "


@pytest.mark.parametrize(
    "other",
    [
        "Pump,B,x,0.7,2,A | Pump,B,y,0.9,5, | Motor,B,x,0.8,3,",
        "Motor,B,x,0.8,3,train a | Pump,B,y,0.9,5,Train A | Pump,B,x,0.7,2,",
        "Pump,B,x,0.7,2,Pump (A) | Pump,B,y,0.9,5, | Motor,B,x,0.8,3,Motor A",
        "Pump,B,,,,Pump | Motor,B,,,,Motor",
        ",B,,,,A",
    ],
)
def test_twin_trains_against_brute_force(read, other):
    def best(inlets, small, large, motors):
        train = (1 - 0.3**small * 0.1**large) * (1 - 0.2**motors)
        fits = inlets + 2 * (2 * small + 5 * large + 3 * motors) <= 27
        return fits * (1 - 0.01**inlets) * (1 - (1 - train) ** 2)

    expected = max(itertools.starmap(best, itertools.product(range(9), repeat=4)))
    problem = read(TRAIN_A + other, limits={"cost": 27})
    assert solve(problem).solution.reliability == pytest.approx(expected, abs=1e-12)
    assert len(problem.twins) == 2


REFUSED = {
    "row 3, column 'Existing': installed is '-1'. Give a whole": UPGRADE.format("Existing", 5, -1),
    "row 3, column 'Installed': installed is '1.5'. Give": UPGRADE.format("Installed", 5, 1.5),
    "row 3, column 'Price': the cell is empty": UPGRADE.format("Installed", 5, 0)[:-1],
    "row 2: subsystem 'a': it has 3 units installed": "Stage,R,Installed,Max | a,0.9,3,2",
    "no price, but 4 are in stock": "Stage,R,Installed,Stock,Cost | a,0.9,3,4, | b,0.9,0,,1",
    "row 3, column 'Twin': subsystem 'b': same_as goes in a circle": (
        "Stage,R,Twin | a,0.9,b | b,0.9,a"
    ),
    "row 3, column 'Same as': unknown subsystem or train 'fann'": (
        "Stage,R,Same as | fan,0.9, | b,0.9,fann"
    ),
    "train 'B' and train 'A' have 1 and 2 subsystems": TRAIN_A + "Pump,B,x,0.7,2,A",
    "pass --spares to choose spares for what is fitted, or --rows needed": "Part,Qty,R | Fan,2,0.9",
    "column 'Qty installed' gives each row a quantity": (
        "Assembly,Part,Qty installed,R | a,Fan,2,0.9 | a,Seal,1,0.9"
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(read, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(REFUSED[message])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"spares": True}, "row 2, column 'Qty': quantity is '2.5'"),
        ({"spares": True, "rows": "alternatives"}, "with --spares every row is needed"),
        ({"rows": "neded"}, "Did you mean 'needed'"),
        ({"spares": "yes"}, "Give true or false"),
    ],
)
def test_bad_flags(read, flags, message):
    with pytest.raises(InputError, match=message):
        read("Part,Qty,R | Fan,2.5,0.9", **flags)


@pytest.mark.parametrize("flags", [{"spares": True}, {"rows": "needed"}, {"skip_rows": [2]}])
def test_only_a_table_has_rows(tmp_path, flags):
    save(upgrade(), tmp_path / "p.toml")
    for source in (tmp_path / "p.toml", "fyffe-191"):
        with pytest.raises(InputError, match=r"is no table, so it has no rows\. Drop --"):
            load(source, **flags)


def test_a_last_part_that_is_named_like_a_system_is_kept(read):
    table = "Stage,Part,R,Notes | Intake,Pump,0.9,quiet | Intake,Screw,0.8, | Dosing,Skid,0.95,"
    assert len(read(table).subsystems) == 2


@pytest.mark.parametrize("title", ["Installed base", "Equipped", "Fitted on board", "No. of sets"])
def test_the_only_count_in_a_spares_list_is_the_quantity(read, title):
    table = "Part,{},MTBF (h),Cost | Fan,12,9000,4 | Pump,3,7000,3"
    options = {"spares": True, "mission_time": "1000h", "limits": {"cost": 20}}
    assert read(table.format(title), **options) == read(table.format("Qty"), **options)
