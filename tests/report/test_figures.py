from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

from sifa_cli.limits import MAX_K
from sifa_cli.report.figures.depth import draw_depth
from sifa_cli.report.figures.fonts import shortened, text_width
from sifa_cli.report.figures.fractions import draw_fractions, fish_bands
from sifa_cli.report.figures.sheet import Panel, Sheet, round_ticks
from sifa_cli.report.figures.vaf import draw_fit
from sifa_cli.results.colours import CLONE_COLOURS, clone_colour
from sifa_cli.results.patient import Patient, Tree
from tests.made_up import made_up_results, trees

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
    assert len(lab) == MAX_K
    assert min(np.linalg.norm(a - b) for a, b in combinations(lab[:12], 2)) > 15
    assert min(np.linalg.norm(a - b) for a, b in combinations(lab, 2)) > 10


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


def test_a_panel_maps_its_scales_onto_the_sheet():
    panel = Panel(Sheet(), 10, 20, 100, 50, (2, 4), (0, 10))
    assert panel.x([2, 3, 4, 9]).tolist() == [10, 60, 110, 110]
    assert panel.y([0, 10]).tolist() == [70, 20]


@given(st.floats(-1e7, 1e7), st.floats(0.004, 1e6))
def test_tick_labels_are_the_values_of_their_ticks(low, span):
    for value, label in round_ticks(low, low + span).items():
        written = float(label.replace(",", "").replace("\N{MINUS SIGN}", "-"))
        assert written == pytest.approx(value, abs=span * 1e-4, rel=0)


@given(st.text(max_size=80))
def test_a_shortened_name_fits_and_a_short_one_is_kept(name):
    assert text_width(shortened(name, 60)) <= 60
    assert shortened(name, 60) == name or text_width(name) > 60


def marks(sheet, attribute, value):
    return [
        artist
        for artist in sheet.figure().artists
        if hasattr(artist, attribute) and getattr(artist, attribute)() == value
    ]


def test_stacked_bars_are_as_long_as_the_fractions():
    results = made_up_results()
    sheet = draw_fractions(Patient(results))
    lengths = []
    for clone in range(1, 6):
        bars = marks(sheet, "get_facecolor", (*to_rgb(clone_colour(clone)), 1))[0]
        lengths.append([np.ptp(corners[:, 0]) for corners in bars.get_path().to_polygons()])
    shares = np.array(lengths) / np.sum(lengths, axis=0)
    assert shares.ravel() == pytest.approx(results.clones["fraction"], abs=1e-3)


def test_the_fit_has_fitted_vaf_across_and_observed_up():
    results = made_up_results(k=2, samples=1)
    x, y = marks(draw_fit(Patient(results)), "get_markersize", 2.3)[0].get_data()
    table = results.mutations.astype({"ref_counts": float, "alt_counts": float})
    observed = table["alt_counts"] / (table["alt_counts"] + table["ref_counts"])
    assert np.corrcoef(x, table["fitted_vaf"])[0, 1] > 0.9999
    assert np.corrcoef(-y, observed)[0, 1] > 0.9999


def test_depth_points_lie_on_the_scale_of_the_fitted_segments():
    results = made_up_results(k=2, samples=1)
    results.mutations[["ref_counts", "alt_counts"]] = 45  # one and a half times the baseline
    results.segments["copy_number"] = 3.0
    sheet = draw_depth(Patient(results))
    points = marks(sheet, "get_markersize", 1.9)[0].get_ydata()
    changed = marks(sheet, "get_linewidth", 2.4)[0].get_ydata()
    assert set(points) == set(changed[~np.isnan(changed)])
