"""`table:` solvers."""

import pytest

import rapkit
from rapkit.campaign.planning import make_plan
from rapkit.campaign.store.records import Settings
from rapkit.solvers import audit

BEST = "0030 200 0003 004 030 0200 300 400 1100 012 002 4000 200 0011"  # of fyffe-191, by Yeh
WORSE = BEST.replace("0030", "0020")
# The series problem's best published design, and one with a digit raised.
RRAP = "3 2 2 3 3; r = 0.779398 0.871837 0.902885 0.711402 0.787799"


def read(tmp_path, text, encoding="utf-8", options=""):
    (tmp_path / "runs.csv").write_bytes(text.encode(encoding))
    plan = make_plan(
        "fyffe-191", f"table:{tmp_path / 'runs.csv'}{options}", 1, Settings(None, None, 0, 9)
    )
    return plan.solvers[0].runs


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("table")
    (folder / "paper.csv").write_text(
        "problem,design,claimed,evaluations\n"
        f"fyffe-191,{BEST},0.986811,900\nfyffe-191,{WORSE},0.986811,\nfyffe-191,{BEST},,1001\n"
        f"fyffe-190,{BEST},0.9868,\nfyffe-189,{BEST},,\n"
        f"rrap-series,{RRAP},0.931682,\nrrap-series,{RRAP.replace('0.779398', '0.779498')},,\n"
    )
    arguments = ["fyffe-191", "fyffe-190", "rrap-series"], f"Yeh=table:{folder / 'paper.csv'}"
    for _ in range(2):
        with pytest.warns(rapkit.RapkitWarning, match="left out 1 row of other problems"):
            rapkit.compare(*arguments, runs=1, evaluations=1000, out=folder, r_lb_trials=False)
    assert len((folder / "runs.jsonl").read_text().splitlines()) == 6
    assert "claims a figure that its design does not give" in rapkit.report(folder).read_text(
        "utf-8"
    )
    return rapkit.load_results(folder).runs


def test_every_row_is_judged_and_its_figure_checked(runs):
    assert [(run.solver, run.run, run.verdict, run.claimed_correct) for run in runs[:4]] == [
        ("Yeh", 1, "optimal", True),
        ("Yeh", 2, "suboptimal", False),
        ("Yeh", 3, "optimal", None),
        ("Yeh", 1, "infeasible", True),
    ]
    assert (
        f"it claimed 0.986811, but its reliability is {runs[1].reliability:.12f}" == runs[1].reason
    )
    assert [run.audit[1:] for run in runs[:3]] == [[], [], [audit.OVER_BUDGET]]


def test_printed_reliabilities_are_kept_and_a_breach_is_weighed(runs):
    assert (runs[4].reliabilities[0], runs[4].claimed_correct) == ([0.779398], True)
    assert runs[4].gap == pytest.approx(0.9316823879 - runs[4].reliability, abs=1e-9)
    assert runs[5].reason.endswith("the rounding of its digits does not explain that")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            f"problem,design,seconds,evaluations,claimed\nfyffe-191,{BEST},1.5,20000,0.986811",
            "ascii",
        ),
        (
            "Table 3\r\n\r\nNotes;Instance;Solution;Time (s);Evaluations;Reliability\r\n"
            f"é;FYFFE-191;'{BEST};1,500;20.000;98,6811 %\r\nSource: Yeh;;;;;\r\n",
            "utf-16",
        ),
        (
            f'Claimed\tDesign \tproblem\tevals\tseconds\trun\n0.986811\t"{BEST.replace(" ", ",")}"'
            "\tdata\\fyffe-191.toml\t20,000\t1.5 s\t1.0\n",
            "utf-8-sig",
        ),
    ],
)
def test_it_is_read_however_it_was_saved(tmp_path, text, encoding):
    ((key, run),) = read(tmp_path, text, encoding).items()
    assert (key, run.seconds, run.evaluations) == (("fyffe-191", 1), 1.5, 20_000)
    assert (rapkit.format_design(run.solutions[0]), run.claimed_correct) == (BEST, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,design\na,b", "no header with the columns problem and design"),
        (f"problem,design\nother,{BEST}", "no row is of a problem in this comparison"),
        (f"problem,design\nfyffe-191,\nfyffe-191,{BEST}", "row 2: it has no design"),
        ("problem,design\nfyffe-191,0030 200", "row 2: the design has 2 groups"),
        (f"problem,design\nfyffe-191,{BEST.replace(' ', ',')}", "row 2 has more cells"),
        (f"problem,design,run\nfyffe-191,{BEST},1\n,{BEST},1", "row 3: run 1 .* given twice"),
        (f"problem,design,run\nfyffe-191,{BEST},1.5", "row 2: run is '1.5'"),
        (f"problem,design,seconds\nfyffe-191,{BEST},-1", "row 2: seconds is '-1'"),
        (f"problem;design;seconds\nfyffe-191;{BEST};1,500", r"\[decimal=comma\]"),
        (f"problem,design,claimed\nfyffe-191,{BEST},best", "row 2: the claimed reliability"),
    ],
)
def test_a_bad_table_is_named_before_any_run(tmp_path, text, message):
    with pytest.raises(rapkit.InputError, match=f"runs.csv: .*{message}"):
        read(tmp_path, text)


def test_a_problem_may_head_its_rows(tmp_path):
    text = f"problem,design\nfyffe-191,\n,{BEST}\n,{WORSE}\nfyffe-190,\n,{BEST}\nSee Yeh,"
    with pytest.warns(rapkit.RapkitWarning, match="left out 1 row of other problems: 'fyffe-190'"):
        assert list(read(tmp_path, text)) == [("fyffe-191", 1), ("fyffe-191", 2)]


def test_the_decimal_mark_can_be_named(tmp_path):
    text = f"problem;design;seconds\nfyffe-191;{BEST};1,500"
    assert read(tmp_path, text, options="[decimal=comma]")["fyffe-191", 1].seconds == 1.5
