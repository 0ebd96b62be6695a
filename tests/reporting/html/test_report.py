"""The report, as a browser shows it and as files."""

import csv
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

import rapkit
from stored_results import ODD_NAMES, Habit, campaign, proven, store, trials_for

DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 375, "height": 700}


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no Chromium on the PATH")
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def show(browser):
    """Open a report offline. It must ask for nothing, run nothing foreign, and fit the window."""
    context = browser.new_context(offline=True)

    def opened(path):
        page, faults = context.new_page(), []
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.goto(path.as_uri())
        for size in (PHONE, DESKTOP):
            page.set_viewport_size(size)
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("[document.scripts.length, window.ran]") == [1, None]
        assert not faults
        return page

    yield opened
    context.close()


def reported(folder, problems, habits, runs):
    references = [proven(name) for name in problems]
    records = campaign(references, habits, runs)
    heuristics = [name for name, habit in habits.items() if not habit.exact]
    store(folder, references, habits, records, trials_for(records, heuristics))
    return rapkit.report(folder)


def column(page, number):
    return page.locator(f"#summary tbody td:nth-child({number})").all_inner_texts()


def test_a_real_comparison_writes_the_report(command, tmp_path, show):
    solvers = "--solver", "sso", "--solver", "brb"
    done = command("compare", "fyffe-191", *solvers, "--evaluations", 300, "--out", "results")
    assert done.returncode == 0
    page = show(tmp_path / "results" / "report.html")
    assert page.locator("#answer h2").all_inner_texts() == ["Pick brb", "Best heuristic: sso"]
    assert "Clear lead" in page.inner_text("#answer")
    assert "rapkit compare fyffe-191 --solver sso" in page.inner_text("#repeat")
    assert "sso" in page.inner_text("#savings table")
    for link in page.locator("a").all():
        assert (tmp_path / "results" / link.get_attribute("href")).stat().st_size


def test_names_stay_text_everywhere(tmp_path, show):
    habits = [Habit(0.9), Habit(0.2), Habit(), Habit(fails="error")]
    page = show(reported(tmp_path, ODD_NAMES, dict(zip(ODD_NAMES, habits, strict=True)), 5))
    assert page.inner_text("#answer h2") == f"Pick {ODD_NAMES[0]}"
    assert set(ODD_NAMES[:3]) < set(column(page, 1))
    assert "gave up" in page.inner_text("#failures")
    with (tmp_path / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        assert f"'{ODD_NAMES[2]}" in [row[0] for row in csv.reader(file)]
    latex = r"\_\$x\textasciicircum{}\$ \textbackslash{}bad\{\%\} a\textbar{}b \& \#1 & "
    assert latex in (tmp_path / "summary.tex").read_text("utf-8")
    assert r"| \<script\>window" in (tmp_path / "summary.md").read_text("utf-8")
    for picture in (tmp_path / "figures").glob("*.svg"):
        drawing = ElementTree.parse(picture).getroot()
        assert not [part for part in drawing.iter() if part.tag.endswith("script")]
        assert "_$x^$" in "".join(drawing.itertext())


def test_a_large_report_is_small_and_sorts_by_value(tmp_path, show):
    habits = {f"solver {i}": Habit(1 - i / 8, seconds=0.002 * 4**i) for i in range(8)}
    path = reported(tmp_path, [f"problem {i}" for i in range(33)], habits, 30)
    assert path.stat().st_size < 5_000_000
    page = show(path)
    assert page.locator("#map tbody td").count() == 33 * 8
    for order in (list(habits), list(habits)[::-1]):  # times in ms and in s
        page.click("#summary button:text-is('median time')")
        assert column(page, 1) == order
    marks = "marks => marks.map(mark => [mark.nextSibling.textContent, mark.style.color])"
    colours = {tuple(pair) for pair in page.eval_on_selector_all(".mark", marks)}
    assert len(colours) == len({colour for _, colour in colours}) == 8


def test_equals_are_not_told_apart(tmp_path):
    page = reported(tmp_path, ["one"], {"a": Habit(0.5), "b": Habit(0.5)}, 6).read_text("utf-8")
    assert "Not settled" in page
    assert "Clear lead" not in page


def test_no_solver_is_picked_without_an_answer(tmp_path):
    page = reported(tmp_path, ["one"], {"a": Habit(fails="timeout")}, 1).read_text("utf-8")
    assert "No solver to pick" in page
    assert "a gave up" in page


def test_a_beaten_referee_replaces_the_answer(tmp_path):
    references = [proven("one")]
    runs = [replace(run, beats_referee=True) for run in campaign(references, {"a": Habit()}, 1)]
    page = rapkit.report(store(tmp_path, references, ["a"], runs)).read_text("utf-8")
    assert "The referee is wrong" in page
    assert "<h2>Pick" not in page


def test_a_folder_without_results_is_refused(command):
    done = command("report", ".")
    assert done.returncode == 2
    assert "holds no results" in done.stderr
