from dataclasses import replace

import numpy as np
import pytest

from sifa_cli.report.drawing.marks import Label
from sifa_cli.report.figures.fish import draw_fish
from sifa_cli.report.text import text_tree
from sifa_cli.results.patient import Patient
from tests.made_up import made_up_results
from tests.report.test_page import labels, prose, write
from tests.spread.stated import metadata_of, results_with_routes

CASCADE = [0, 1, 2, 3], 0.7 * np.eye(3)
SITES = ["colon", "liver", "lung"]


def test_the_page_says_where_each_metastasis_came_from(tmp_path):
    results = results_with_routes(*CASCADE, metadata_of(SITES))
    text = prose(write(results, tmp_path)[0])
    chance = results.routes.set_index(["from_site", "to_site"])["probability"]["liver", "lung"]
    assert f"lung1 liver ({chance:.0%})" in text
    assert f"{chance:.0%}: clone 4" in labels(tmp_path, "routes")
    assert f"lung: seeded from liver ({chance:.0%})" in text_tree(results)
    origins = [label.split()[0] for label in labels(tmp_path, "site_tree") if label.endswith(")")]
    assert origins == SITES[::-1]


@pytest.mark.parametrize(
    ("is_primary", "sentence"),
    [
        ([None] * 3, "The primary was not given: it is colon ("),
        ([False] * 3, "No sample shows the"),
    ],
)
def test_a_primary_that_is_not_known_is_said_to_be_so(tmp_path, is_primary, sentence):
    results = results_with_routes(*CASCADE, metadata_of(SITES, is_primary))
    assert sentence in prose(write(results, tmp_path)[0])


def test_an_unreliable_result_shows_no_route(tmp_path):
    results = results_with_routes(*CASCADE, metadata_of(SITES))
    results = replace(results, summary=results.summary | {"reliable": False})
    text = prose(write(results, tmp_path)[0])
    assert "The routes of spread are not shown" in text
    assert "seeded" not in text + text_tree(results)


def fish_names(times, names=None):
    results = made_up_results(samples=len(times))
    results.summary["metadata"] = {f"S{at}": {"time": time} for at, time in enumerate(times, 1)}
    patient = Patient(results)
    marks = draw_fish(patient, patient.in_time_order(names)).marks
    return {mark.text: mark.x for mark in marks if isinstance(mark, Label) and mark.text[0] == "S"}


def test_samples_are_spaced_by_their_times():
    at = fish_names([100, 0, None, 25, 100])
    assert list(at) == ["S2 (0)", "S4 (25)", "S1+S5 (100)"]
    assert np.diff(list(at.values())) / np.ptp(list(at.values())) == pytest.approx([0.25, 0.75])


def test_a_time_order_against_the_times_is_kept_and_evenly_spaced():
    at = fish_names([0, 10, 100], ["S3", "S1", "S2"])
    assert list(at) == ["S3", "S1", "S2"]
    assert at["S1"] == pytest.approx((at["S3"] + at["S2"]) / 2)
