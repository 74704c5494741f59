from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from sabs_core.present import nouns
from sabs_core.present.audience import Audience, Count, Guarded
from sabs_core.present.table import Column, Pooling, Table, count_column, table_html

VIEWER = Audience(5, hides_zero=True)


@dataclass(frozen=True)
class Report:
    title: str
    parts: dict


def by_code(counts, pooled=True):
    frame = pd.DataFrame({"code": list(counts), "n": list(counts.values()), "median": 7.0})
    columns = (
        Column("code", "Code"),
        count_column("n", "N"),
        Column("median", "Median", "g", reveals=("n",)),
    )
    pooling = Pooling("code", "n", ("n",)) if pooled else None
    return Table("Codes", frame, columns, sums=((),), pooling=pooling)


def test_every_part_of_a_report_is_suppressed_however_deep():
    report = Report("Ours", {"a": [Count(3), Count(30)], "b": (Guarded("a peak", 4), Guarded("a curve", 5))})
    seen = Audience(5).see(report)
    assert [count.of(nouns.workers) for count in seen.parts["a"]] == ["fewer than 5 workers", "30 workers"]
    assert [part.value for part in seen.parts["b"]] == [None, "a curve"]
    assert Audience().see(report) == report


@pytest.mark.parametrize("raw", [np.ones(2), pd.DataFrame({"n": [1]}), pd.Series([1])])
def test_raw_figures_cannot_go_round_the_gate(raw):
    with pytest.raises(TypeError, match="belong in a Table"):
        Audience().see(Report("Ours", {"raw": raw}))


def test_to_a_viewer_none_and_a_few_look_the_same():
    assert VIEWER.see(Count(0)) == VIEWER.see(Count(4)) != VIEWER.see(Count(5))
    none, few = (VIEWER.see(by_code({"A": 50, "B": 9, "C": n}, pooled=False)) for n in (0, 2))
    assert table_html(none) == table_html(few) and "0 to 4" in none.footnote
    assert Audience(5).see(Count(0)).value == 0


def test_small_groups_are_pooled_until_the_pool_is_not_small():
    seen = VIEWER.see(by_code({"A": 50, "B": 9, "C": 6, "D": 2, "E": 1}))
    assert seen.frame[["code", "n"]].to_numpy().tolist() == [["A", 50], ["B", 9], ["Other", 9]]
    assert np.isnan(seen.frame["median"].iloc[-1]) and "pooled" in seen.footnote
    assert VIEWER.see(by_code({"A": 50, "B": 5})).frame["code"].tolist() == ["A", "B"]
