"""Made-up weekly series, and what the EEI says of them."""

import numpy as np

from sabs_core.features.eei.analysis import EeiOptions, weekly_eei
from sabs_core.features.eei.figures import counts_and_index
from sabs_core.features.eei.tables import describe
from sabs_core.features.eei.words import answer, caveats, method_notes, whole_period
from sabs_core.present.audience import Audience
from sabs_core.present.charts import Dots, Line
from sabs_core.registry.selection import Selection
from sabs_core.surveillance.weeks import Calendar

ISO = Calendar()
WEEKS = np.arange(ISO.parse("2019-W01"), ISO.parse("2025-W26") + 1)


def cells(counts, **stratum):
    return [{"week_start": str(ISO.start(ISO.parse(w))), "count": n, **stratum} for w, n in counts.items()]


def steady(count, **changes):
    """The same count in each of WEEKS, but for those given as `W2024_16=60`."""
    usual = {ISO.label(week): count for week in WEEKS}
    return usual | {name[1:].replace("_", "-W"): changed for name, changed in changes.items()}


def report_of(registry, selection=None, audience=None, **options):
    result = weekly_eei((selection or Selection()).resolve(registry), EeiOptions(**options))
    return (audience or Audience()).see(describe(result))


def drawn(report, with_history=False):
    """The chart's lines and dots by name. Those of the index have none."""
    panels = counts_and_index(report, with_history).panels
    return {mark.name: mark for panel in panels for mark in panel.marks if isinstance(mark, Line | Dots)}


def said(report):
    return " ".join([*answer(report), *whole_period(report), *caveats(report), *method_notes(report, True)])
