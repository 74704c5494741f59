import io
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from sabs_core.language import number
from sabs_core.present.export import to_csv, to_json
from sabs_core.present.files.excel import to_xlsx
from sabs_core.present.suppression import suppress
from sabs_core.present.table import Column, Table, count_column, table_html
from sabs_core.present.text import for_plotly


def breakdown(counts, names=None):
    frame = pd.DataFrame({"group": names or [f"g{n}" for n in range(len(counts))], "n": counts})
    frame["share"] = frame["n"] / frame["n"].sum()
    columns = (
        Column("group", "Group"),
        count_column("n", "Cases"),
        Column("share", "Share", ".0%", reveals=("n",)),
    )
    return Table("Cases: a/b", frame, columns, sums=((),))


@pytest.mark.parametrize(
    ("counts", "hidden"),
    [
        ([0, 5, 90], []),
        ([3, 0, 40, 9], [0, 3]),
        ([2, 3, 40], [0, 1]),
        ([1, 1, 40, 9], [0, 1, 3]),
        ([4, 4, 40, 9], [0, 1, 3]),
    ],
)
def test_small_counts_take_their_shares_and_a_companion_with_them(counts, hidden):
    frame = suppress(breakdown(counts)).frame
    assert frame.index[frame["n"].isna()].tolist() == frame.index[frame["share"].isna()].tolist() == hidden


def test_the_threshold_is_adjustable():
    assert suppress(breakdown([3, 7, 8, 50]), 1).frame["n"].notna().all()
    assert suppress(breakdown([3, 7, 8, 50]), 10).frame["n"].notna().tolist() == [False, False, False, True]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.integers(1, 30), min_size=12, max_size=12))
def test_no_row_or_column_total_gives_a_hidden_cell_back(counts):
    frame = pd.DataFrame({"row": [0, 1, 2] * 4, "column": sorted([0, 1, 2, 3] * 3), "n": counts})
    columns = (Column("row", "Row"), Column("column", "Column"), count_column("n", "Cases"))
    shown = suppress(Table("Grid", frame, columns, sums=(("row",), ("column",)))).frame
    assert not shown["n"].between(1, 4).any()
    for key in ("row", "column"):
        assert 1 not in shown["n"].isna().groupby(shown[key]).sum().tolist()


def test_every_format_says_hidden():
    table = suppress(breakdown([2, 3, 95]))
    assert to_csv(table).splitlines()[1:] == ["g0,hidden,hidden", "g1,hidden,hidden", "g2,95,0.95"]
    assert '"n":"hidden"' in to_json(table) and table_html(table).count("hidden") == 4
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(to_xlsx([table]))).get_sheet_by_index(0).to_python()
    assert sheet[-2:] == [["g1", "hidden", "hidden"], ["g2", 95, 0.95]]


def test_users_text_stays_text():
    names = ["=1+1", "{=1+1}", "@SUM(A1)", "http://example.org", "<img src=x>"]
    table = breakdown([9] * 5, names)
    assert pd.read_csv(io.StringIO(to_csv(table)))["group"].tolist()[:3] == ["'=1+1", "{=1+1}", "'@SUM(A1)"]
    assert "<img" not in table_html(table) + for_plotly(names[-1])
    book = to_xlsx([table, table])
    xml = zipfile.ZipFile(io.BytesIO(book)).read("xl/worksheets/sheet1.xml").decode()
    assert "<f" not in xml and "hyperlink" not in xml
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(book)).get_sheet_by_index(1).to_python()
    assert [row[0] for row in sheet[-5:]] == names


def test_nan_and_inf_are_never_printed():
    assert {number(value) for value in (float("nan"), float("inf"), None, pd.NA)} == {"–"}
