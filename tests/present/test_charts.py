"""Every kind of drawing, on screen and in print."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from sabs_core.language import Language, speaking
from sabs_core.present import charts as c
from sabs_core.present import style
from sabs_core.present.charts.in_print import _squarified, chart_image
from sabs_core.present.charts.layout import laid_out, outline
from sabs_core.present.charts.on_screen import plotly_figure

HOSTILE = "<script>$x^$ %{x} 病\x01"
WEEKS = pd.date_range("2024-01-01", periods=30, freq="7D")
COUNTS = 1200 + 300 * np.sin(np.arange(30) / 4)
NOTHING = [np.nan, None]


def drawings(name):
    weekly = c.Panel(
        [
            c.Span(WEEKS[-3].date(), WEEKS[-1].date(), name, style.SKY),
            c.Band(WEEKS, COUNTS - 200, np.where(np.arange(30) == 9, np.nan, COUNTS + 200), "Range"),
            c.Line(WEEKS, COUNTS, name, has_dots=True),
            c.Dots([date(2024, 3, 4)], [1900], "Alarm", style.ALARM, "triangle-up", size=16),
            c.Line([], [], "Only a key", style.GREY, "dot"),
            c.Rule(y=800),
        ],
        y=c.Axis(name, from_zero=True),
        height=300,
    )
    ratios = COUNTS / 1200
    index = c.Panel(
        [c.Rule(y=1), c.Dots(WEEKS, ratios, is_open=True, interval=(ratios - 0.8, ratios * 1.5))],
        y=c.Axis("Index", (0.2, 3), is_log=True),
        height=200,
    )
    steps = [c.Band([0, 5, 9], [0, 0.2, 0.5], [0.1, 0.6, 0.9])]
    steps += [c.Line([0, 5, 9], [0.05, 0.4, 0.7], "Back", is_stepped=True)]
    curve = c.Panel(steps, c.Axis("Days"), c.Axis("Back at work", format=".0%"), name, 260)
    rows = pd.DataFrame({"group": ["Sex, against Male", "Unit", "Unit"], "label": ["Female", name, "Ward 2"]})
    rows = rows.assign(ratio=[0.8, 1.2, 1.6], lower=[0.7, 0.9, 1.1], upper=[0.9, 1.5, 2.4])
    models = [c.Estimates(name, style.BLUE, rows), c.Estimates("CFPM", style.ORANGE, rows.iloc[1:])]
    labels = [name, "Kitchen", "Stores", ""]
    colours = [style.ALARM, style.GREEN, style.BLUE, style.BLUE]
    dots = c.Dots([1, 1.2, 90, 30], [2, 2.02, 0.5, 1], colour=colours, labels=labels, ids=np.arange(4))
    names = [name, "A department with a rather long name", "Stores"]
    bars = c.Bars([40, 12, -9], names, is_horizontal=True, labels=["+40", "+12", "-9"], ids=["a", "b", "c"])
    branches = [c.Branch("a", "", name, 10, "#E3F0F9"), c.Branch("b", "", "Injuries", 4, style.BLUE, "29%")]
    branches += [c.Branch(f"a{n}", "a", f"M5{n} Back pain", n, "#4C9FD3", f"{n}%", name) for n in range(5)]
    return {
        "stacked": c.Panels([weekly, index]),
        "grid": c.Panels([curve] * 3, columns=2),
        "forest": c.Forest(models, "Hazard ratio", "Longer absences", "Shorter absences"),
        "dots": c.Panel([c.Rule(y=1), dots], c.Axis("Size", is_log=True)),
        "bars": c.Panel([bars], c.Axis("Change", ticks={}), height=200),
        "columns": c.Panel([c.Bars([0, 1, 2], [5, 3, 1], name)], c.Axis(format=",.0f")),
        "tree": c.Tree(branches),
    }


DRAWINGS = drawings(HOSTILE)
EMPTY = [
    c.Panel([]),
    c.Panels([], columns=2),
    c.Panel([c.Line([], [], "Key"), c.Band([], [], [], "Range"), c.Dots([], [], "Dots", []), c.Bars([], [])]),
    c.Panel(
        [
            c.Band(WEEKS[:2], NOTHING, NOTHING),
            c.Dots(WEEKS[:2], NOTHING, labels="ab"),
            c.Bars(NOTHING, NOTHING),
        ],
        y=c.Axis(is_log=True),
    ),
    c.Panel([c.Line([date(2024, 1, 1)], [0], "One")], y=c.Axis(from_zero=True)),
    c.Panel([], c.Axis(limits=(date(2024, 1, 1), date(2024, 6, 1)))),
    c.Forest([], "", "", ""),
    c.Tree([]),
]


@pytest.mark.parametrize("kind", DRAWINGS)
def test_users_text_is_not_markup_on_screen(kind):
    figure = str(plotly_figure(DRAWINGS[kind]).to_dict()).replace("hovertemplate", "")
    assert "&lt;script&gt;" in figure
    assert "<script>" not in figure and "%{x}" not in figure


@pytest.mark.parametrize("kind", DRAWINGS)
def test_users_text_is_printed_as_text_without_warnings(kind):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        image = chart_image(DRAWINGS[kind], "svg")
    assert "<script>$x^$" in "".join(ElementTree.fromstring(image).itertext())
    assert b"matplotlib.org" not in image and b"dc:date" not in image


@pytest.mark.parametrize("drawing", EMPTY)
def test_nothing_to_draw_gives_an_empty_chart(drawing):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert plotly_figure(drawing).layout.height > 0
        assert chart_image(drawing, "png").startswith(b"\x89PNG")


def test_threads_draw_the_same_bytes():
    with ThreadPoolExecutor(3) as pool:
        images = set(pool.map(lambda _: chart_image(DRAWINGS["stacked"], "svg", is_sketch=True), range(4)))
    assert len(images) == 1


def test_a_click_gives_the_id_and_cannot_zoom():
    dots, bars, tree = (plotly_figure(DRAWINGS[kind]) for kind in ("dots", "bars", "tree"))
    assert [list(row) for row in dots.data[1].customdata] == [[0], [1], [2], [3]]
    assert [list(row) for row in bars.data[0].customdata] == [["a"], ["b"], ["c"]]
    assert tree.data[0].ids[:2] == ("a", "b")
    assert dots.layout.xaxis.fixedrange and dots.layout.yaxis.fixedrange


def test_ticks_and_hovers_are_in_the_readers_language():
    with speaking(Language("es")):
        figure = plotly_figure(drawings("Observed")["stacked"])
    assert figure.layout.xaxis2.ticktext[0] == "ene<br>2024"
    assert "1.500" in figure.layout.yaxis.ticktext
    assert figure.data[2].hovertext[0] == "<b>Observed</b><br>1 ene 2024: 1.200"


def test_marks_with_one_name_share_an_entry():
    figure = plotly_figure(DRAWINGS["grid"])
    assert [trace.name for trace in figure.data if trace.showlegend] == ["Back"]


def test_ticks_are_no_finer_than_their_format():
    (plot,), _ = laid_out(DRAWINGS["columns"])
    assert list(plot.x.ticks.values()) == ["0", "1", "2"]


def test_a_band_breaks_where_a_value_is_missing():
    x, _ = outline(c.Band([0, 1, 2, 3, 4], [1, 1, np.nan, 1, 1], [2] * 5))
    np.testing.assert_array_equal(x, [0, 1, 1, 0, 0, np.nan, 3, 4, 4, 3, 3, np.nan])


def test_labels_keep_inside_and_off_one_another():
    (plot,), _ = laid_out(DRAWINGS["dots"])
    first, second, rightmost = (label.side for label in plot.labels)
    assert first != second and rightmost == (-1, 0)


def test_a_forest_has_a_heading_over_each_group():
    (plot,), _ = laid_out(drawings("Ward 1")["forest"])
    assert list(plot.y.ticks.values()) == ["Sex, against Male", "Female", "Unit", "Ward 1", "Ward 2"]
    assert plot.headings == [0, 2] and plot.x.ticks[1] == "1"


def test_a_treemap_fills_its_box_in_proportion():
    areas = [6, 6, 4, 3, 2, 2, 1]
    left, top, width, height = np.array(list(_squarified(areas, (0, 0, 6, 4)))).T
    assert width * height == pytest.approx(areas)
    assert ((left + width).max(), (top + height).max()) == pytest.approx((6, 4))
