import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from matplotlib.font_manager import get_font
from matplotlib.image import imread

from sifa_cli.report.drawing.fonts import shortened, text_width
from sifa_cli.report.drawing.images import PNG_DPI, as_images
from sifa_cli.report.drawing.marks import Cells
from sifa_cli.report.drawing.scales import ShareScale, round_ticks
from sifa_cli.report.drawing.sheet import Panel, Sheet
from sifa_cli.report.drawing.svg import as_svg


def test_a_panel_maps_its_scales_onto_the_sheet():
    panel = Panel(Sheet(), 10, 20, 100, 50, (2, 4), (0, 10))
    assert panel.x([2, 3, 4, 9]).tolist() == [10, 60, 110, 110]
    assert panel.y([0, 10]).tolist() == [70, 20]


@given(st.floats(-1e7, 1e7), st.floats(0.004, 1e6))
def test_tick_labels_are_the_values_of_their_ticks(low, span):
    ticks = round_ticks(low, low + span)
    assert 1 <= len(ticks) <= 5
    for value, label in ticks.items():
        written = float(label.replace(",", "").replace("\N{MINUS SIGN}", "-"))
        assert written == pytest.approx(value, abs=span * 1e-4, rel=0)


@pytest.mark.parametrize("decades", [0, 3, 4])
def test_the_ticks_of_shares_are_where_their_values_fall(decades):
    scale = ShareScale(decades)
    ticks = scale.ticks()
    assert scale.at([float(label) for label in ticks.values()]) == pytest.approx(list(ticks))
    assert np.diff(list(ticks)).min() > 0.15
    assert scale.at([0, 1]).tolist() == [0, 1]


@given(st.text(max_size=80))
def test_a_shortened_name_fits_and_a_short_one_is_kept(name):
    assert text_width(shortened(name, 60)) <= 60
    assert shortened(name, 60) == name or text_width(name) > 60


@pytest.mark.parametrize("file", ["DejaVuSans", "DejaVuSans-Bold"])
def test_letter_widths_are_those_of_the_widest_font(file):
    face = get_font(f"{matplotlib.get_data_path()}/fonts/ttf/{file}.ttf")
    face.set_size(100, 72)
    for code in range(32, 127):
        true = face.load_char(code).linearHoriAdvance / 2**16
        assert text_width(chr(code), 100, "Bold" in file) == pytest.approx(true + 0.5, abs=0.51)


@given(arrays(np.intp, array_shapes(min_dims=2, max_dims=2), elements=st.integers(-1, 2)))
def test_the_runs_of_a_heat_map_give_back_its_cells(levels):
    painted = np.full_like(levels, -1)
    for colour, runs in Cells(0, 0, 1, 1, levels, "012").runs():
        for row, column, length in runs:
            painted[row, column : column + length] = int(colour)
    assert (painted == levels).all()


@given(st.text(max_size=20))
def test_any_label_gives_well_formed_svg(text):
    sheet = Sheet()
    sheet.text(1, 1, text)
    (label,) = ElementTree.fromstring(as_svg(sheet)).iterfind("{*}text")
    assert len(label.text or "") == len(text)
    assert (label.text or "") == text or not text.isprintable()


def test_a_png_has_each_mark_where_the_sheet_does():
    sheet = Sheet()
    sheet.height = 60
    sheet.boxes((0, 10), (0, 10), "#FF0000")
    sheet.dots([30, np.nan], [50, 5], "#00FF00", 8)
    sheet.strokes((50, 70), (20, 20), "#0000FF", 4)
    sheet.marks.append(Cells(100, 10, 10, 20, np.array([[0, -1], [1, 1]]), ["#FFFF00", "#000000"]))
    pixels = imread(io.BytesIO(as_images({"marks": sheet}, "png")["marks"]))

    def colour(x, y):
        return pixels[int(y * PNG_DPI / 72), int(x * PNG_DPI / 72), :3].tolist()

    assert [colour(5, 5), colour(30, 50), colour(60, 21)] == np.eye(3).tolist()
    assert [colour(105, 15), colour(115, 15), colour(115, 45)] == [[1, 1, 0], [1, 1, 1], [0, 0, 0]]
