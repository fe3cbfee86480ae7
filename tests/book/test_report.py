"""What notebooks show, and the plot helpers."""

import base64
import io
from itertools import permutations, product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from bs4 import BeautifulSoup
from matplotlib.figure import Figure
from PIL import Image

from seabirds import DataError
from seabirds.book import plots, report


@pytest.fixture
def outputs(monkeypatch):
    seen = []
    monkeypatch.setattr(
        report, "display", lambda data, **rest: seen.append({**data, **rest})
    )
    return seen


def test_text_in_a_table_stays_text(outputs):
    frame = pd.DataFrame({"<i>": ["<script>", -0.5, None]}, ["<b>", "x", "y"])
    report.table(frame, "sites", caption="a < b", digits=1)
    html = outputs[0]["text/html"]
    assert not any(tag in html for tag in ["<script>", "<i>", "<b>"])
    assert all(text in html for text in ["&lt;script&gt;", "−0.5", "a &lt; b"])


def test_a_long_table_is_shown_whole(outputs):
    frame = pd.DataFrame({"note": ["word " * 60 + "end"] * 200})
    report.table(frame, "long", caption="Long.")
    assert outputs[0]["text/html"].count("end") == 200


def test_a_figure_carries_its_name_and_alt_text(outputs):
    report.figure(plt.figure(), "trend", caption="Counts.", alt="They\n fall.")
    assert outputs[0]["metadata"]["image/png"]["alt"] == "They fall."
    assert outputs[0]["metadata"]["scrapbook"]["name"] == "trend"
    assert "Counts." in outputs[1]["text/html"]
    with pytest.raises(DataError, match="alt text"):
        report.figure(plt.figure(), "trend", caption="Counts.", alt=" ")


def blank(value):
    fig = Figure(figsize=(1, 1))
    fig.text(0.5, 0.5, "x")
    return fig, f"It is {value}."


def frames(outputs, draw, values, **given):
    given = {"control": "Slope", "caption": "Lines.", **given}
    report.frames(draw, values, "slope", **given)
    (output,) = outputs
    assert output["metadata"]["scrapbook"]["name"] == "slope"
    return BeautifulSoup(output["text/html"], "html.parser")


@pytest.mark.parametrize(
    ("values", "start", "label"),
    [
        (range(1990, 1993), None, "1990"),
        (np.array([-0.1, -0.1 - 0.2]), -0.3, "−0.3"),
        (pd.Series([1.0, 0.0], dtype="Float64"), 0, "0"),
        ({"weak": 0.1, "strong": 2}, 2.0, "strong"),
        ({"weak": np.zeros(2), "strong": np.ones(2)}, "strong", "strong"),
    ],
)
def test_frames_open_at_the_start(outputs, values, start, label):
    html = frames(outputs, blank, values, start=start)
    assert len(html("img")) == len(values)
    assert [v.text for v in html.select("[open] .value")] == [label]


def test_text_in_frames_stays_text(outputs):
    text = '"><script>'
    html = frames(outputs, blank, [text, 1], control=text, caption=text)
    assert not html("script")
    assert html.img["alt"] == f"It is {text}."
    assert html.summary.text == f"{text}: {text}. It is {text}."


def test_frames_have_one_size_and_nothing_jumps_or_is_cut_off(outputs):
    fig = Figure(figsize=(1, 1))

    def draw(x):
        fig.clear()  # the same figure each time
        fig.add_artist(plt.Rectangle((0.3, 0.3), 0.3, 0.3, color="red"))
        fig.add_artist(plt.Rectangle((x, x), 0.1, 0.1, color="blue"))
        return fig, "Two squares."

    red, blue = [], []
    for image in frames(outputs, draw, [-0.5, 0.7, 1.5])("img"):
        png = io.BytesIO(base64.b64decode(image["src"].split(",")[1]))
        assert Image.open(png).mode == "P"
        pixels = np.array(Image.open(png).convert("RGB"), int)
        red.append(pixels[..., 0] - pixels[..., 2] > 200)
        blue.append(np.argwhere(pixels[..., 2] - pixels[..., 0] > 200))
    assert red[0].any()
    assert all(np.array_equal(red[0], other) for other in red)
    assert len({len(square) for square in blue}) == 1
    assert np.diff([square[0, 1] for square in blue]).tolist() == [192, 128]


@pytest.mark.parametrize(
    ("draw", "values", "given", "cause"),
    [
        (blank, [1], {}, "two or more"),
        (blank, [1, 2, 1.0], {}, "label of its own"),
        (blank, [1, 2], {"start": 3}, "start=3"),
        (blank, [1, 2], {"control": " "}, "a control"),
        (lambda value: Figure(), [1, 2], {}, "figure and a sentence"),
        (lambda value: (Figure(), ""), [1, 2], {}, "figure and a sentence"),
    ],
)
def test_frames_refuse_bad_input(outputs, draw, values, given, cause):
    with pytest.raises(DataError, match=cause):
        frames(outputs, draw, values, **given)


def test_band_draws_the_median_and_central_interval():
    ax = plt.figure().subplots()
    plots.band(ax, [0, 1], np.arange(101)[:, None] + [0, 10], prob=0.9)
    assert ax.lines[0].get_ydata().tolist() == [50, 60]
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == pytest.approx((5, 105))


def test_coastline_puts_land_where_it_is():
    ax = plt.figure().subplots()
    plots.coastline(ax, (-83, -74), (-19, -2))

    def land(*point):
        return any(p.get_path().contains_point(point) for p in ax.patches)

    assert land(-76, -10)
    assert not land(-80, -12)
    with pytest.raises(DataError, match="No coastline"):
        plots.coastline(ax, (0, 10), (50, 60))


def test_coastline_goes_round_the_pole():
    ax = plt.figure().add_subplot(projection="polar")
    plots.coastline(ax, (-180, 180), (-90, -60))
    ax.figure.draw_without_rendering()

    def pixel(longitude, latitude):
        return ax.transData.transform((np.radians(longitude), latitude))

    def land(*place):
        return any(p.contains_point(pixel(*place)) for p in ax.patches)

    assert land(107, -78)  # Vostok
    assert land(180, -89)
    assert not land(-40, -70)  # the Weddell Sea
    assert not land(180, -74)  # the Ross Sea
    assert pixel(90, -70)[0] > pixel(-90, -70)[0]
    assert pixel(0, -70)[1] > pixel(180, -70)[1]


def test_coastline_prefers_the_finer_outline():
    ax = plt.figure().subplots()
    plots.coastline(ax, (-66, -56), (-66, -61))
    assert max(p.get_xy()[:, 0].max() for p in ax.patches) < 0


@pytest.mark.parametrize("years", list(permutations([2001, 2002, 2003])))
def test_band_matches_draws_to_x_by_label(years):
    truth = pd.Series({2001: 10, 2002: 30, 2003: 20})
    draws = pd.DataFrame([truth - 1, truth, truth + 1])[list(years)]
    cube = xr.DataArray(draws, dims=["draw", "year"])
    ice = pd.Series([0.3, 0.1, 0.2], truth.index)
    ax = Figure().subplots()
    forms = [draws, draws.T, cube, cube.T]
    forms += [draws.rename(columns=f.format) for f in ("{}", "y{}")]
    for x, form in product([truth.index, ice, ice.to_xarray()], forms):
        plots.band(ax, x, form)
        assert ax.lines[-1].get_ydata().tolist() == truth.tolist()
    with pytest.raises(DataError, match="2004"):
        plots.band(ax, ice.rename(lambda year: year + 1), draws)


def test_a_table_takes_what_pandas_gives(outputs):
    column = pd.Series([0.126, pd.NA], dtype="Float32", name="rate")
    report.table(column, "rates", caption="Rates.", digits=np.int64(2))
    report.table(pd.Series([[1, 2], np.nan]), "lags", caption="Lags.")
    for output, cell in zip(outputs, ["0.13", "[1, 2]"], strict=True):
        assert f"<td>{cell}</td>" in output["text/html"]
        assert "<td></td>" in output["text/html"]


def test_a_table_of_sentences_is_aligned_left_without_a_style_sheet(outputs):
    why = pd.Series(["The counts fix the gap, whatever the priors. " * 2])
    report.table(why, "why", caption="Reasons.")
    assert '<td style="text-align:left">The counts' in outputs[0]["text/html"]
