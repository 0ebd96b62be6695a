"""Parts lists as people save them: each gives the clean file's problem, or names its fault."""

import itertools
import re

import pytest

from rapkit import Component, InputError, Problem, RapkitWarning, Subsystem, load

pytestmark = pytest.mark.filterwarnings("error::rapkit.errors.RapkitWarning")

HEADER = "subsystem,component,reliability,cost,weight\n"
ROWS = "pumps,café,0.9,1200.5,3\npumps,big,0.95,2400,5.5\nvalves,gate,0.99,12,1\n"
CLEAN = HEADER + ROWS
EXPECTED = Problem(
    [
        Subsystem(
            "pumps",
            [
                Component("café", 0.9, {"cost": 1200.5, "weight": 3}),
                Component("big", 0.95, {"cost": 2400, "weight": 5.5}),
            ],
        ),
        Subsystem("valves", [Component("gate", 0.99, {"cost": 12, "weight": 1})]),
    ],
    name="parts",
)


@pytest.fixture
def read(tmp_path):
    def read(content, suffix=".csv", **options):
        path = tmp_path / f"parts{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load(path, **options)

    return read


def european(text):
    return text.replace(",", ";").replace(".", ",")


def first(problem):
    return problem.subsystems[0].components[0]


SAME = {
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": european(CLEAN),
    "sep line": "sep=;\n" + european(CLEAN),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "title": 'Parts, 2026; "draft"\nBudget:,5000\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,\n \n"),
    "empty columns": re.sub(r"(?m)^(\w+),(.*)$", r",\1,,\2,", CLEAN),
    "one trailing comma": CLEAN.replace(",5.5", ",5.5,"),
    "padding": re.sub(r"[^,\n]+", r' "\g<0>" ', CLEAN),
    "synonyms": "Stage,Part,R,Cost,Weight\n" + ROWS,
    "case and spacing": " SUB SYSTEM ,Component_Type,Reliability at 1 year,COST ,weight\n" + ROWS,
    "header units": "subsystem,type,R(t),Cost [$],Weight (kg)\n" + ROWS,
    "unit suffixes": "subsystem,type,r,cost in EUR,weight_kg\n" + ROWS,
    "units row": HEADER + ",,-,USD,kg\n" + ROWS,
    "header repeated": CLEAN.replace("valves", HEADER + "valves"),
    "percent": CLEAN.replace("0.95", "95%").replace("0.99", "99.000 %"),
    "percent header": CLEAN.replace("ility", "ility (%)")
    .replace("0.9,", "90,")
    .replace("0.9", "9"),
    "dollars": CLEAN.replace("1200.5", '"$1,200.50"').replace("2400", '"$ 2,400"'),
    "euros": european(CLEAN).replace("1200,5", "1.200,50 €").replace("2400", "2.400 €"),
    "spaced thousands": european(CLEAN).replace("1200", "1\u202f200").replace("2400", "2'400"),
    "units in cells": CLEAN.replace(",3\n", ",3 kg\n").replace("5.5", "5.5kg"),
    "scales in cells": CLEAN.replace("2400", "2.4k").replace("5.5", "0.55 x 10^1"),
    "other units in cells": CLEAN.replace("weight", "Weight (kg)").replace("5.5", "5500 g"),
    "exponents": CLEAN.replace("2400", "2.4E+03"),
    "full-width digits": CLEAN.replace("0.95", "０．９５"),
    "named once": CLEAN.replace("pumps,big", ",big"),
    "heading rows": HEADER + "pumps\n" + ROWS.replace("pumps", "").replace("valves", "valves,,\n"),
    "rows apart": HEADER + "".join(ROWS.splitlines(keepends=True)[i] for i in (0, 2, 1)),
    "invisible differences": CLEAN.replace("pumps,big", "pumps\xa0\u200b,big").replace(
        "é", "e\u0301"
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_same_as_clean(read, form):
    assert read(SAME[form]) == EXPECTED


def test_forms_combined(read):
    forms = [SAME[name] for name in ("euros", "dollars", "named once", "header units", "tabs")]
    encodings = ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    for text, encoding, end, suffix in itertools.product(
        forms, encodings, ("\r\n", "\r"), (".CSV", ".txt")
    ):
        assert read(f"Parts list\n\n{text}".replace("\n", end).encode(encoding), suffix) == EXPECTED


def with_column(title, *cells):
    lines = zip(CLEAN.splitlines(), (title, *cells), strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in lines)


WARNED = {
    "read as Windows-1252.*--encoding": CLEAN.encode("cp1252"),
    "not UTF-8": b"Caf\xe9 list\n" + CLEAN.encode(),
    "ignoring column 'Notes'": with_column("Notes", '"two\nlines, here"', "", "7"),
    "ignoring column 'Part No.'": with_column("Part No.", 1001, 1002, 1003),
    "ignoring column 'Colour'": with_column("Colour", "red", "", "blue"),
    "row 3, column 'Lead' is not a number|ignoring": with_column("Lead", 4, "", 6),
    "ignoring column 1": "".join(f"{i or ''},{r}\n" for i, r in enumerate(CLEAN.splitlines())),
    r"row 5 \('Total'\)": CLEAN + "Total,,,3612.5,9.5\n",
    r"row 6 \('Source: vendor'\)": CLEAN + "\nSource: vendor\n",
    "row 4 .'# spare'": CLEAN.replace("valves", "# spare\nvalves"),
    "row 3, column 'weight'.*read as 5.5": CLEAN.replace("5.5", "5.500000000000001"),
    "row 3, column 'cost'.*read as 2400.*--decimal": CLEAN.replace("2400", '"2,400"').replace(
        "1200.5", "12005e-1"
    ),
    "row 2, column 'MTBF': not used": with_column("MTBF", 1000, "", ""),
}


@pytest.mark.parametrize("warning", WARNED)
def test_same_as_clean_with_a_warning(read, warning):
    with pytest.warns(RapkitWarning, match=warning):
        assert read(WARNED[warning]) == EXPECTED


REFUSED = {
    "row 2, column 'cost'.*1234 or 1.234.*--decimal": HEADER + 'a,b,90%,"1,234",1\n',
    "row 2, column 'cost'.*1.234 or 1234": european(HEADER) + "a;b;90%;1.234;1\n",
    "row 3, column 'reliability'.*write 0.95": CLEAN.replace("0.95", "95"),
    "row 2.*fraction or a percentage": CLEAN.replace("ility", "ility %"),
    "row 3, column 'cost': the cell is empty.*0": CLEAN.replace("2400", ""),
    "row 4, column 'weight': the cell is empty": CLEAN.replace(",12,1", ",12"),
    "row 3, column 'reliability': the cell is empty": CLEAN.replace("0.95", ""),
    "row 3, column 'component': the cell is empty": CLEAN.replace("big", ""),
    "row 2, column 'subsystem': the cell is empty": CLEAN.replace("pumps", ""),
    "row 5, column 'reliability'": CLEAN + "Main cooling water fans,Type A,,,\n",
    r"row 3, column 'component'.*already.*\(row 2\)": CLEAN.replace("big", "café"),
    "row 3.*only in case": CLEAN.replace("pumps,big", "Pumps,big"),
    "row 5: subsystem 'fans' has no components": CLEAN + "fans,,,,\n",
    "row 1 looks like a part": "fans,a,0.9,1,1\n" + CLEAN,
    "row 3, column 6.*more cells": CLEAN.replace("2400", "2,400"),
    "row 3, column 'stock'.*more cells": with_column("stock", "", "", "").replace("2400", "2,400"),
    "row 2: a quote": with_column("Notes", '"6 inch', "", ""),
    "row 3: a quote": with_column("Notes", "", '"', '"'),
    "'NaN' is not a number": CLEAN.replace("2400", "NaN"),
    "'inf' is not a number": CLEAN.replace("2400", "inf"),
    "'10²' is not a number": CLEAN.replace("2400", "10²"),
    "'24.00.0' is not a number": CLEAN.replace("2400", "24.00.0"),
    "row 3.*not negative": CLEAN.replace("2400", "-$5"),
    "row 3.*1e100": CLEAN.replace("2400", "1e999999999"),
    "row 3.*60 digits": CLEAN.replace("2400", "0." + "1" * 99),
    "'W' does not convert to 'kg'": CLEAN.replace("weight", "Weight (kg)").replace("5.5", "5 W"),
    "row 4.*two currencies": CLEAN.replace("2400", "$2400").replace(",12,", ",€12,"),
    "row 3, column 'k': 3 contradicts 2": with_column("k", 2, 3, 1),
    "row 2, column 'stock'.*whole number": with_column("stock", 1.5, "", ""),
    "row 2.*yes or no": with_column("mixing", "maybe", "", ""),
    "row 2.*add up to 1": with_column("q", 0.2, 0.05, 0.01),
    "Did you mean 'required'": with_column("requierd", 2, 2, 1),
    "two 'cost' columns": with_column("Cost", 1, 2, 3),
    "two 'reliability' columns": with_column("reliability", 1, 1, 1),
    "no 'reliability' column. Is 'relaibility'": CLEAN.replace("reliability", "relaibility"),
    "'room' or 'component' could name the subsystems": CLEAN.replace("subsystem", "room"),
    "no header": ROWS,
    "no rows under the header": HEADER,
    "--mission-time": "stage,mtbf\na,1000\n",
    "unit 'per fortnight' is unknown": "stage,Failure rate (per fortnight)\na,3\n",
    "both cycle and h": "stage,MTBF (cycles),Mission time (h)\na,3,100\n",
    "101 resources": "stage,r," + ",".join(f"x{i}" for i in range(101)) + "\na" + ",1" * 102,
    "2,001 types": "stage,r\n" + "a,0.9\n" * 2001,
    "over 1,048,576 rows": CLEAN + "\n" * 2**20,
    "2,005 columns": CLEAN.replace("weight", "weight" + "," * 2000),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused_with_the_place_and_the_cure(read, message):
    with pytest.raises(InputError, match=f"parts.csv: .*{message}"):
        read(REFUSED[message])


@pytest.mark.parametrize(("decimal", "cost"), [(".", 1234), ("comma", 1.234)])
def test_decimal_settles_an_ambiguous_number(read, decimal, cost):
    assert first(read(HEADER + 'a,b,90%,"1,234",1\n', decimal=decimal)).uses["cost"] == cost


@pytest.mark.parametrize(
    "text", [HEADER + "a,b,90%,1.234,1\n", european(HEADER + "a,b,0.9,1.234,1\n")]
)
def test_three_decimals_are_not_thousands(read, text):
    assert first(read(text)).uses["cost"] == 1.234


@pytest.mark.parametrize(("name", "encoding"), [("насос", "cp1251"), ("表ポンプ", "cp932")])
def test_stated_code_page(read, name, encoding):
    assert first(read(CLEAN.replace("café", name).encode(encoding), encoding=encoding)).name == name


def test_sixteen_nines_are_not_noise(read):
    assert first(read(CLEAN.replace("0.9,", "0.9999999999999999,"))).unreliability == 1e-16


def test_rule_columns(read):
    problem = read(
        "Stage,Part,Unreliability,Required,Min components,Max components,Stock,Mixing,Cost\n"
        "a,x,1e-18,2,3,none,5,no,1\n,y,10%,,,,unlimited,,2\nb,z,0.5,,,4,,,1\n",
        limits={"cost": 20},
    )
    x = Component("x", unreliability=1e-18, uses={"cost": 1}, stock=5)
    rules = {"required": 2, "min_components": 3, "max_components": "none", "mixing": False}
    assert problem.subsystems == (
        Subsystem("a", [x, Component("y", 0.9, {"cost": 2})], **rules),
        Subsystem("b", [Component("z", 0.5, {"cost": 1})], max_components=4),
    )


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("MTBF (h)", "500 000 hrs"),
        ("Failure rate (1/h)", "2e-6"),
        ("λ (FIT)", "2000"),
        ("Failure rate (per million hours)", "2"),
        ("Failure rate [10⁻⁶/h]", "2"),
    ],
)
def test_rates(read, title, cell):
    problem = read(f"Stage,{title}\na,{cell}\n", mission_time=1000)
    assert first(problem).reliability == pytest.approx(0.998001998667333, abs=1e-15)


def test_a_limit_makes_a_column_a_resource(read):
    with pytest.raises(InputError, match="row 3, column 'Lead': the cell is empty"):
        read(with_column("Lead", 4, "", 6), limits={"lead": 20})


def test_a_rule_may_name_what_it_counts(read):
    problem = read(with_column("Pumps needed", 2, 2, 1))
    assert [subsystem.required for subsystem in problem.subsystems] == [2, 1]
