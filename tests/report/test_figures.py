from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

from sifa_cli.limits import MAX_K
from sifa_cli.report.drawing.marks import Cells, Dots, Label, Lines, Shapes
from sifa_cli.report.figures.depth import MINOR_COLOUR, draw_depth
from sifa_cli.report.figures.fish import draw_fish, fish_bands
from sifa_cli.report.figures.fractions import draw_fractions
from sifa_cli.report.figures.genotypes import draw_genotypes
from sifa_cli.report.figures.other_trees import draw_other_trees
from sifa_cli.report.figures.trees import draw_tree
from sifa_cli.report.figures.vaf import draw_fit, draw_vaf
from sifa_cli.results.colours import (
    CHANGE_COLOURS,
    CLONE_COLOURS,
    INK,
    NOT_CLONE_COLOUR,
    WHITE,
    clone_colour,
)
from sifa_cli.results.patient import Patient, Tree
from tests.made_up import made_up_results, plasma_results, trees, with_findings

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "typical": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


@pytest.mark.parametrize("vision", VISION)
def test_clone_colours_stay_apart(vision):
    rgb = np.array([to_rgb(colour) for colour in CLONE_COLOURS])
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    to_xyz = np.array([[0.434, 0.376, 0.19], [0.2126, 0.7152, 0.0722], [0.018, 0.109, 0.873]])
    x, y, z = np.cbrt(to_xyz @ np.clip(VISION[vision] @ linear.T, 0, 1))
    lab = np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])
    assert min(np.linalg.norm(a - b) for a, b in combinations(lab[:12], 2)) > 15
    assert min(np.linalg.norm(a - b) for a, b in combinations(lab, 2)) > 10


def test_only_normal_cells_are_grey():
    assert set(map(clone_colour, range(2, MAX_K + 1))) == set(CLONE_COLOURS[1:])


@given(trees(), st.integers(0, 1000))
def test_fish_bands_nest_and_are_as_high_as_the_cellularity(parents, seed):
    tree = Tree(parents)
    fractions = np.random.default_rng(seed).dirichlet(np.ones(len(parents)), 3).T
    bands = fish_bands(tree, fractions)
    for clone, (low, high) in bands.items():
        inside = sorted((bands[child] for child in tree.children(clone)), key=lambda b: b[0, 0])
        edges = np.array([low, *(edge for band in inside for edge in band), high])
        assert (np.diff(edges, axis=0) >= 0).all()
        assert np.allclose(np.diff(edges, axis=0)[::2].sum(axis=0), fractions[clone - 1])


def marks(sheet, kind, **fields):
    return [
        mark
        for mark in sheet.marks
        if isinstance(mark, kind) and fields.items() <= mark._asdict().items()
    ]


def words(sheet):
    return [label.text for label in marks(sheet, Label)]


def test_stacked_bars_are_as_long_as_the_fractions():
    results = made_up_results()
    sheet = draw_fractions(Patient(results))
    bars = [marks(sheet, Shapes, colour=clone_colour(clone))[0] for clone in range(1, 6)]
    lengths = np.array([np.ptp(mark.points[:, :, 0], axis=1) for mark in bars])
    shares = lengths / lengths.sum(axis=0)
    assert shares.ravel() == pytest.approx(results.clones["fraction"], abs=1e-3)


def test_the_fit_has_fitted_vaf_across_and_observed_up():
    results = made_up_results(k=2, samples=1)
    x, y = marks(draw_fit(Patient(results)), Dots, size=2.3)[0].points.T
    table = results.mutations.astype({"ref_counts": float, "alt_counts": float})
    observed = table["alt_counts"] / (table["alt_counts"] + table["ref_counts"])
    assert np.corrcoef(x, table["fitted_vaf"])[0, 1] > 0.9999
    assert np.corrcoef(-y, observed)[0, 1] > 0.9999


def test_a_pooled_fit_keeps_every_clone():
    patient = Patient(made_up_results(k=60, samples=50, n_loci=600))
    dots = marks(draw_fit(patient), Dots, size=2.3)
    assert {mark.colour for mark in dots} == set(CLONE_COLOURS[1:])
    assert 3000 < sum(len(mark.points) for mark in dots) <= 4000


@pytest.mark.parametrize("has_baseline", [True, False])
def test_depth_points_lie_on_the_scale_of_the_fitted_segments(has_baseline):
    results = made_up_results(k=2, samples=1)
    results.mutations[["ref_counts", "alt_counts"]] = 45  # one and a half times the baseline
    results.segments["copy_number"] = results.mutations["copy_number"] = 3.0
    if not has_baseline:
        del results.summary["baseline_depth"]
    sheet = draw_depth(Patient(results))
    points, changed = marks(sheet, Dots, size=1.9)[0], marks(sheet, Lines, width=2.4)[0]
    assert set(points.points[:, 1]) == set(changed.points[..., 1].ravel())


def test_calls_are_drawn_in_place_of_depth():
    results = with_findings(made_up_results(k=2, samples=1), "calls")
    results.mutations[["major_cn", "minor_cn"]] = 4.0, 2.0
    sheet = draw_depth(Patient(results))
    for colour, tick in ((INK, "4"), (MINOR_COLOUR, "2")):
        (label,) = marks(sheet, Label, text=tick, align="right")
        (dots,) = marks(sheet, Dots, colour=colour)
        assert np.allclose(dots.points[:, 1], label.y - 0.36 * label.size, atol=1)
    assert "Copies, from depth" not in words(sheet)


@pytest.mark.parametrize("source", ["none", "calls"])
@pytest.mark.parametrize("samples", [2, 20])
def test_depth_is_not_called_copies_when_no_copies_are_known(source, samples):
    results = with_findings(made_up_results(samples=samples), source)
    results.mutations[["major_cn", "minor_cn"]] = np.nan
    sheet = draw_depth(Patient(results))
    assert "Depth / median" in words(sheet)
    assert not marks(sheet, Lines, width=2.4)


def test_a_weak_branch_is_dashed_and_names_its_rival():
    sheet = draw_tree(Patient(made_up_results(parents=[0, 1, 2, 2])), [], [])
    assert [mark.colour for mark in marks(sheet, Lines) if mark.dashes] == [clone_colour(4)]
    assert {"2 (>99%)", "2 (76%)", "or 1 (19%)"} <= set(words(sheet))


def test_the_reported_tree_need_not_be_the_commonest():
    results = made_up_results(parents=[0, 1, 2, 2])
    results.trees["parents"] = ["0,1,2,1", "0,1,2,2", "0,1,2,3"]
    results.summary["tree_probability"] = results.trees["probability"][1]
    titles = [word for word in words(draw_other_trees(Patient(results))) if not word.isdigit()]
    assert titles == ["Reported", "19%", "Tree 1", "76%", "Tree 3", "5%"]
    results.trees["probability"] = 0.001
    assert draw_other_trees(Patient(results)) is None


def test_the_heat_map_has_samples_down_and_clones_across_in_tree_order():
    truth = np.tile([0.5, 0.0, 0.04, 0.46], (20, 1))
    truth[3] = 0.85, 0.15, 0, 0
    results = made_up_results(parents=[0, 1, 1, 2], samples=20, truth=truth, mean_depth=1e5)
    sheet = draw_fractions(Patient(with_findings(results)))
    key, cells = marks(sheet, Cells)
    edges = [
        float(label.text)
        for label in marks(sheet, Label)
        if 0 < label.y - key.top < 20 and label.text[0] == "0"
    ]
    assert cells.levels[0].tolist() == np.digitize([0.46, 0.46, 0.04], edges).tolist()
    assert cells.levels[3].tolist() == [np.digitize(0.15, edges), -1, -1]


def test_loci_in_no_clone_are_drawn_apart():
    patient = Patient(with_findings(made_up_results(k=2, samples=1)))
    sheet = draw_vaf(patient)
    assert [len(dots.points) for dots in marks(sheet, Dots, colour=NOT_CLONE_COLOUR)] == [3, 2, 1]
    assert len(marks(sheet, Dots, size=2)[0].points) == 114
    assert {"Neutral tail", "Artefact", "Germline"} <= set(words(sheet))
    assert len(marks(draw_fit(patient), Dots, size=2.3)[0].points) == 114


def test_several_changes_to_a_segment_do_not_cover_one_another():
    results = with_findings(made_up_results(k=2))
    results = replace(results, cnvs=results.cnvs.head(2))
    sheet = draw_genotypes(Patient(results))
    gain, loss = (marks(sheet, Shapes, colour=CHANGE_COLOURS[kind])[0] for kind in ("gain", "loss"))
    assert (gain.points[..., 0] == loss.points[..., 0]).all()
    assert gain.points[..., 1].max() < loss.points[..., 1].min()


def test_a_tumour_fraction_of_one_in_a_thousand_stands_clear_of_none():
    patient = Patient(plasma_results())
    sheet = draw_fractions(patient)
    found = marks(sheet, Dots, colour=clone_colour(2), size=3.4)[0].points
    hollow = marks(sheet, Dots, colour=WHITE)
    assert [len(dots.points) for dots in hollow] == [1, 1, 2]
    assert found[2, 0] - hollow[0].points[0, 0] > 30
    assert {"0.001", "No tumour detected"} <= set(words(sheet))
    trunk = marks(draw_fish(patient, [1, 2, 3]), Shapes, colour=clone_colour(2))[0]
    assert np.ptp(trunk.points[..., 1]) > 100
