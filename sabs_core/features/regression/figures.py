"""Hazard ratios as a forest plot."""

from collections.abc import Iterator, Mapping

import pandas as pd

from sabs_core.language import msg
from sabs_core.present.blocks import Block, Chart, Notes
from sabs_core.present.charts import Estimates, Forest
from sabs_core.present.table import Table, messages_column

_MOST_ROWS = 60


def forest(table: Table, colours: Mapping[str, str], below_one: str, above_one: str) -> Iterator[Block]:
    """The chart of a table made by `side_by_side`, with a note if it leaves the smaller groups out."""
    terms = table.frame.dropna(subset="term")
    rows = terms.sort_values("episodes", ascending=False, kind="stable").head(_MOST_ROWS).sort_index()
    headings = (
        label if pd.isna(reference) else msg("{field}, against {group}", field=label, group=reference)
        for label, reference in zip(rows["label"], rows["reference"], strict=True)
    )
    names = {"group": messages_column(headings, rows.index), "label": rows["group"]}
    series = []
    for model in (column for column in table.columns if column.name in colours):
        ratio, lower, upper = (rows[f"{model.name}_{part}"] for part in ("hr", "lower", "upper"))
        own = rows[[]].assign(**names, ratio=ratio, lower=lower, upper=upper).dropna(subset="ratio")
        series += [Estimates(model.label, colours[model.name], own)] if len(own) else []
    drawing = Forest(series, msg("Hazard ratio (95% interval)"), below_one, above_one)
    yield Chart(drawing if series else None, msg("Forest plot of the table below"))
    if len(terms) > _MOST_ROWS:
        yield Notes(msg("The chart has the {n} largest groups. The table has them all.", n=_MOST_ROWS))
