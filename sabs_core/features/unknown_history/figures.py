"""Charts of the unknown histories."""

import numpy as np
import pandas as pd

from sabs_core.features.unknown_history.options import YEAR
from sabs_core.language import msg
from sabs_core.present.charts import Axis, Bars, Dots, Line, Mark, Panel, Rule
from sabs_core.present.style import GREY, VERMILION
from sabs_core.present.table import Table


def timelines_chart(timelines: Table) -> Panel:
    """Figure 2 of the paper: a line a worker, with the start of follow-up at 0."""
    seen = timelines.frame
    earlier, onsets = seen[seen["prior_days"] > 0].drop_duplicates("line"), seen[seen["event"]]
    unseen = earlier.assign(start=-earlier["prior_days"], stop=0)
    years, lines = onsets["stop"] / YEAR, int(seen["line"].max())
    hover = [msg("An absence {years:.1f} years into follow-up", years=each) for each in years]
    marks: list[Mark] = [
        Rule(x=0),
        Line(*_strokes(unseen), msg("Before the data: absences unknown"), GREY, "dot"),
        Line(*_strokes(seen), msg("Followed"), width=2.5),
        Dots(years, onsets["line"], msg("An absence starts"), VERMILION, size=7, hover=hover),
    ]
    across = Axis(msg("Years employed, counted from the start of follow-up"))
    return Panel(marks, across, Axis(msg("Workers"), (lines + 1, 0), ticks={}), height=200 + 12 * lines)


def _strokes(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of a separate horizontal stroke for each row."""
    points = rows.assign(gap=np.nan)
    return points[["start", "stop", "gap"]].to_numpy().ravel() / YEAR, points["line"].to_numpy().repeat(3)


def imputed_counts_chart(counts: Table) -> Panel:
    ranges, workers = counts.frame["earlier_episodes"], counts.frame["workers"]
    hover = [
        msg("{range} earlier absences: about {workers:,.0f} workers", range=name, workers=mean)
        for name, mean in zip(ranges, workers, strict=True)
    ]
    axes = Axis(msg("Earlier absences imputed to a worker")), Axis(msg("Workers"))
    return Panel([Bars(ranges, workers, colour=GREY, hover=hover)], *axes, height=320)
