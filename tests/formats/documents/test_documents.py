"""TOML and JSON problems, and files that are no problem at all."""

from decimal import Decimal

import pytest

from rapkit import InputError, RapkitWarning, load
from rapkit.formats.text import MAX_BYTES
from rapkit.model.numbers import exact

pytestmark = pytest.mark.filterwarnings("error::rapkit.errors.RapkitWarning")

TOML = """format = 1
[limits]
cost = 10
[[subsystems]]
name = "pumps"
components = [
  { name = "a", reliability = 0.9, uses = { cost = 1, weight = 3 } },
  { name = "b", reliability = 0.95, uses = { cost = 2.40, weight = 5 } },
]
"""
JSON = """{"limits": {"cost": 10}, "subsystems": [{"name": "pumps", "components": [
  {"name": "a", "reliability": 0.9, "uses": {"cost": 1, "weight": 3}},
  {"name": "b", "reliability": 0.95, "uses": {"cost": 2.40, "weight": 5}}]}]}
"""


def written(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_every_saved_form_agrees(tmp_path, encoding, end):
    files = {"p.toml": TOML, "p.JSON": JSON, "p.txt": TOML, "p": JSON}
    (problem,) = {
        load(written(tmp_path, name, text.replace("\n", end).encode(encoding)))
        for name, text in files.items()
    }
    assert (problem.name, problem.limits) == ("p", {"cost": 10})
    assert problem.subsystems[0].components[1].uses == {"cost": 2.4, "weight": 5}


def test_digits_past_a_float_are_kept(tmp_path):
    problem = load(written(tmp_path, "p.json", JSON.replace("0.9,", "0.999999999999999999,")))
    assert problem.subsystems[0].components[0].unreliability == 1e-18


def test_noise_is_kept_with_a_warning(tmp_path):
    with pytest.warns(RapkitWarning, match="binary rounding of 0.3"):
        problem = load(written(tmp_path, "p.toml", TOML.replace("2.40", "0.30000000000000004")))
    assert exact(problem.subsystems[0].components[1].uses["cost"]) == Decimal("0.30000000000000004")


def test_a_missing_resource_is_pointed_out(tmp_path):
    with pytest.warns(RapkitWarning, match="component 'b' has no 'weight', which counts as 0"):
        load(written(tmp_path, "p.toml", TOML.replace(", weight = 5", "")))


REFUSED = {
    "unknown key 'limit'. Did you mean 'limits'": ("toml", TOML.replace("limits", "limit")),
    "'pumps': component 'a'.*mean 'reliability'": ("toml", TOML.replace("reliab", "relaib")),
    "inside uses": ("toml", TOML.replace('"a",', '"a", price = 1,')),
    "unknown limit 'cots'. Did you mean 'cost'": ("toml", TOML.replace("cost = 10", "cots = 10")),
    "component 'b'.*Did you mean 'weight'": ("toml", TOML.replace("weight = 5", "wieght = 5")),
    "component 'a'.*Did you mean 'cost'": ("toml", TOML.replace("cost = 1,", "Cost = 1,")),
    "format 4.*Upgrade": ("toml", TOML.replace("format = 1", "format = 4\nnovelty = 1")),
    "component 'b'.*NaN.*finite": ("toml", TOML.replace("2.40", "nan")),
    "limits.cost is Infinity": ("json", JSON.replace("10", "Infinity")),
    "limits.cost is NaN": ("json", JSON.replace("10", "NaN")),
    "not negative": ("json", JSON.replace("2.40", "-2.4")),
    "from 0 to 1": ("json", JSON.replace("0.95", "1.5")),
    "limits.cost.*1e100": ("json", JSON.replace("10", "1e999999999")),
    "too long": ("json", JSON.replace("10", "9" * 5000)),
    "too large": ("toml", TOML.replace("10", "1e" + "9" * 30)),
    "'cost' appears twice": ("json", JSON.replace('"cost": 1,', '"cost": 1, "cost": 2,')),
    "subsystem number 1": ("json", JSON.replace("pumps", "")),
    "uses no limited resource": (
        "toml",
        TOML.replace("[limits]\ncost = 10", 'max_components="none"'),
    ),
    "max_components is None": ("json", JSON.replace("{", '{"max_components": null,', 1)),
    "limits must map": ("json", JSON.replace('{"cost": 10}', "10")),
    "list of tables": ("json", '{"subsystems": [1]}'),
    "no subsystems": ("toml", "format = 1"),
    "holds no problem": ("json", "[]"),
    "a design, not a problem": ("json", '{"counts": [[1]]}'),
    "not valid JSON.*[Cc]omma": ("json", JSON.replace("10}", "10,}")),
    "line 1.*Remove the comment": ("json", "// parts\n" + JSON),
    "line 5.*plain quote": ("toml", TOML.replace('"pumps"', "“pumps”")),
    "line 3.*cost = 10,5": ("toml", TOML.replace("10", "10,5")),
    "70 levels": ("json", "[" * 100_000),
    "nested more": ("json", JSON.replace("10", "[" * 80 + "]" * 80)),
    "nested more than": ("toml", "a." * 100_000 + "a = 1"),
    "100,001 subsystems": ("toml", "\n[[subsystems]]" * 100_001),
    "1,001 types": ("json", '{"subsystems": [{"components": [{}' + ", {}" * 1000 + "]}]}"),
    "lists and tables": ("json", "[]" * 3_000_001),
    "number is too long": ("toml", TOML.replace("10", "0x" + "f" * 1000)),
    "is empty": ("json", " \n"),
    "binary file": ("csv", bytes(range(256))),
    "this is a binary": ("toml", bytes(100)),
    "xls, ods": ("xls", b"\xd0\xcf\x11\xe0" + bytes(100)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(tmp_path, message):
    suffix, content = REFUSED[message]
    with pytest.raises(InputError, match=f"p.{suffix}: .*{message}"):
        load(written(tmp_path, f"p.{suffix}", content))


def test_paths_that_are_no_problem_file(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    for name, message in {"": "folder", "huge.csv": "64 MB", "hug.csv": "mean .*huge.csv"}.items():
        with pytest.raises(InputError, match=message):
            load(tmp_path / name)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"encoding": "ascii"}, "not ascii"),
        ({"decimal": ";"}, "--decimal"),
        ({"sheet": "Parts"}, "Drop --sheet"),
    ],
)
def test_wrong_reading_options(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        load(written(tmp_path, "p.toml", TOML.replace("pumps", "café")), **options)
