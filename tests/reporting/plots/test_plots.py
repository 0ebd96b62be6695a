"""Plots of designs and fronts."""

import random
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

import nesting
import rapkit
from rapkit.instances.loading import structures
from rapkit.model.shares import risks
from rapkit.reporting.plots.picture_files import save_picture
from stored_results import ODD_NAMES


def words_in(path):
    return [text.strip() for text in ElementTree.parse(path).getroot().itertext()]


def singles(fails, **settings):
    subsystems = [
        rapkit.Subsystem(name, [rapkit.Component(name, unreliability=q, uses={"cost": 1})])
        for name, q in fails.items()
    ]
    return rapkit.Problem(subsystems, max_components=1, **settings)


def shares(problem):
    return [risk.share for risk in risks(problem, rapkit.solve(problem).solution)]


def test_a_group_divides_its_share_by_the_gain_if_each_member_never_failed():
    problem = singles({"a": 0.1, "b": 0.2, "c": 0.3}, paths=[["a", "b"], ["a", "c"]])
    a, pair = (gain / 0.148 for gain in (0.94 - 0.846, 0.9 - 0.846))
    assert shares(problem) == pytest.approx([a, pair / 2, pair / 2, pair, 1])
    assert shares(singles({"a": 1e-18, "b": 3e-18})) == pytest.approx([0.25, 0.75, 1])
    voting = singles({"a": 0.1, "b": 0.2, "c": 0.3}, blocks={"at_least": 2, "of": [*"abc"]})
    gains = [0.098 - 0.06, 0.098 - 0.03, 0.098 - 0.02]
    assert shares(voting)[:3] == pytest.approx([gain / sum(gains) for gain in gains])


@pytest.mark.parametrize("size", [80, 400])
def test_a_nested_plant_is_drawn_without_overlaps(size):
    names = [f"s{i}" for i in range(size)]
    rng = random.Random(size)
    parts = [nesting.random_shape(rng, names[i : i + 8], nesting.WIRED) for i in range(0, size, 8)]
    fails = dict.fromkeys(names, 0.001) | dict.fromkeys(names[72:80], 0.2)
    problem = singles(fails, edges=nesting.as_edges(("series", parts)))
    ax = rapkit.plot_design(rapkit.solve(problem))
    ax.figure.draw_without_rendering()
    assert set(names if size == 80 else names[72:80]) <= {text.get_text() for text in ax.texts}
    extents = [text.get_window_extent().padded(-1) for text in ax.texts]
    assert all(extent.count_overlaps(extents) == 1 for extent in extents)
    assert min(text.get_fontsize() for text in ax.texts) > 7


@pytest.mark.parametrize("structure", structures())
def test_every_named_structure_is_drawn_with_all_its_subsystems(structure, tmp_path):
    paths = [[f"s{i}" for i in path] for path in structures()[structure]]
    names = sorted({name for path in paths for name in path})
    result = rapkit.solve(singles(dict.fromkeys(names, 0.1), paths=paths))
    save_picture(rapkit.plot_design(result), tmp_path / "design.svg")
    assert set(names) <= set(words_in(tmp_path / "design.svg"))


def test_names_stay_text(tmp_path):
    problem = singles(dict.fromkeys(["$x_1$", "<b>&", *ODD_NAMES[:3]], 0.1), name="$\\bad{$")
    save_picture(rapkit.plot_design(rapkit.solve(problem)), tmp_path / "design.svg")
    assert {"$x_1$", "<b>&"} <= set(words_in(tmp_path / "design.svg"))
    save_picture(rapkit.plot_front(rapkit.front(problem)), tmp_path / "front.svg")
    assert "$\\bad{$: 1 point" in words_in(tmp_path / "front.svg")


def test_a_long_series_shows_its_weakest(tmp_path):
    problem = singles({f"s{i}": 0.1 if i == 150 else 0.001 for i in range(200)})
    save_picture(rapkit.plot_design(rapkit.solve(problem)), tmp_path / "design.svg")
    assert {"s150", "188 others"} <= set(words_in(tmp_path / "design.svg"))


def test_the_plots_draw_on_the_axes_given():
    left, right = Figure().subplots(1, 2)
    front = rapkit.front(rapkit.load("taboada").replace(max_components=2))
    assert rapkit.plot_design(rapkit.solve("fyffe-191"), left) is left
    assert "fyffe-191: optimal design" in [text.get_text() for text in left.texts]
    assert rapkit.plot_front(front, right) is right
    drawn = sorted(map(tuple, right.collections[0].get_offsets().tolist()))
    assert drawn == sorted((point.usage["cost"], point.unreliability) for point in front)


def test_the_flag_writes_each_format_and_refuses_others(command, tmp_path):
    assert command("solve", "fyffe-191", "--plot", "a.pdf").returncode == 0
    assert command("front", "taboada", "--no-mixing", "--plot", "a.png").returncode == 0
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    refused = command("solve", "fyffe-191", "--plot", "a.bmp")
    assert (refused.returncode, refused.stdout) == (2, "")


def test_results_show_as_escaped_tables_in_a_notebook():
    problem = singles({ODD_NAMES[0]: 0.1}, name=ODD_NAMES[0])
    for shown in (rapkit.solve(problem), rapkit.front(problem), rapkit.certify(problem, [[1]])):
        assert "&lt;script&gt;" in shown._repr_html_()
        assert "<script>" not in shown._repr_html_()
