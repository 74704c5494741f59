"""The funnel plot."""

import numpy as np
import pandas as pd

from sabs_core.features.compare import words
from sabs_core.features.compare.tables import CompareReport
from sabs_core.language import joined, msg
from sabs_core.present import style
from sabs_core.present.charts import Axis, Dots, Line, Panel, Rule

_LIMITS: dict[str, tuple[str, style.Dash]] = {
    "95": (msg("95% limits"), "dot"),
    "998": (msg("99.8% limits"), "solid"),
}
_MARGIN = 0.08


def funnel(report: CompareReport) -> Panel | None:
    """Each group's ratio against the logarithm of its precision. A dot's id is its group."""
    groups, limits = report.groups.frame.dropna(subset=["ratio", "precision"]), report.limits.frame
    if len(groups) < 2:
        return None
    sizes = np.log(groups["precision"])
    room = max(np.ptp(sizes) * _MARGIN, 0.3)
    x = np.linspace(sizes.min() - room, sizes.max() + room, 60)
    curves = {name: np.interp(x, np.log(limits["precision"]), limits[name]) for name in limits}
    lines = [
        Line(x, curves[f"{side}_{key}"], name, style.EXPECTED, dash, width=1.5)
        for key, (name, dash) in _LIMITS.items()
        for side in ("low", "high")
    ]
    middle = len(x) // 2
    low = min(groups["ratio"].min(), curves["low_998"][middle])
    high = max(groups["ratio"].max(), curves["high_998"][middle])
    room = (high - low) * _MARGIN
    return Panel(
        [Rule(y=1), *lines, _dots(groups, sizes, words.standing_out(report))],
        Axis(msg("Smaller groups ← → larger groups"), (x[0], x[-1]), ticks={}),
        Axis(msg("Observed ÷ expected"), (low - room, high + room)),
        height=420,
    )


def _dots(groups: pd.DataFrame, sizes: pd.Series, named: pd.DataFrame) -> Dots:
    labelled = named.groupby(named["ratio"] > 1).head(words.MOST_NAMED)
    colours = np.where(groups["ratio"] > 1, style.ALARM, style.GREEN)
    hover = [
        joined(
            [
                row.group,
                msg("{seen:,.0f} against {expected:,.0f} expected", seen=row.observed, expected=row.expected),
                msg("Ratio {ratio:.2f}: {verdict}", ratio=row.ratio, verdict=row.verdict),
            ],
            "\n",
        )
        for row in groups.itertuples()
    ]
    return Dots(
        sizes,
        groups["ratio"],
        colour=np.where(groups.index.isin(named.index), colours, style.OBSERVED).tolist(),
        size=12 if len(groups) < 100 else 8,
        labels=labelled["group"].reindex(groups.index, fill_value="").tolist(),
        hover=hover,
        ids=groups["group"].tolist(),
    )
