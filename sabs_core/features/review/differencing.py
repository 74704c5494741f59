"""Hiding counts that would give a small one away by subtraction, across nested diagnoses and places."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.features.review.options import LEAD
from sabs_core.present.audience import Audience


@dataclass(frozen=True)
class _Difference:
    """The `plus` rows less the `minus` rows is itself a count of episodes."""

    plus: list[int]
    minus: list[int]
    holds_for_fewer: bool = True
    """It is still a count when only some of `minus` are taken away."""


def hidden_observed(
    cells: pd.DataFrame, charts: np.ndarray, inside: np.ndarray, audience: Audience
) -> tuple[np.ndarray, np.ndarray]:
    """Which signals' counts to hide, and which weeks of the leads' charts."""
    length, is_lead = charts.shape[1], (cells["role"] == LEAD).to_numpy()
    ends = length - cells["back"].to_numpy()
    spans = list(map(slice, ends - cells["weeks"].to_numpy(), ends))
    longer = sorted({(span.start, span.stop) for span in spans if span.stop - span.start > 1})
    # A column for each week, then one for each longer window.
    column = [length + longer.index((s.start, s.stop)) if s.stop - s.start > 1 else s.start for s in spans]
    keys = list(zip(cells["group_number"], cells["place_number"], strict=True))
    distinct = list(dict.fromkeys(keys))
    row = np.array([distinct.index(key) for key in keys])
    counts = np.full((len(distinct), length + len(longer)), np.nan)
    totals = [charts[:, start:stop].sum(axis=1) for start, stop in longer]
    # Last first, since a lead that is the whole selection has a shorter chart than row 0.
    counts[row[is_lead][::-1]] = np.column_stack([charts, *totals])[::-1]
    counts[row, column] = cells["observed"]
    fields = [cells["field"].iloc[keys.index(key)] for key in distinct]
    leads = np.isin(range(len(distinct)), row[is_lead])
    hidden = hidden_counts(counts, distinct, fields, inside, audience, spare=leads)
    # A window's total less its weeks on show is the sum of the others.
    for at, span, own in zip(row, spans, column, strict=True):
        secret = counts[at, span][hidden[at, span]]
        if own >= length and len(secret) and (len(secret) == 1 or audience.is_small(secret.sum())):
            hidden[at, own if at == 0 else span] = True
    return hidden[row, column], hidden[row[is_lead], :length] & np.isfinite(charts)


def hidden_counts(
    counts: np.ndarray,
    cells: list[tuple[int, int]],
    fields: list[str],
    inside: np.ndarray,
    audience: Audience,
    spare: np.ndarray,
) -> np.ndarray:
    """Which of `counts`, (cells, weeks) with NaN where nothing is shown, must be hidden.

    A cell is a diagnosis group and a place, 0 being everyone; `fields` names each place's field. Small
    counts are hidden, and so is the smallest part of any total whose unlisted remainder would be small.
    The cells marked in `spare` are chosen for that only when no other will do.
    """
    hidden = audience.is_small(counts)
    differences = list(_differences(cells, fields, inside)) if audience.below > 1 else []
    total = -1
    while total != (total := int(hidden.sum())):
        for difference in differences:
            whole = np.where(hidden[difference.plus], np.nan, counts[difference.plus]).sum(axis=0)
            parts = np.where(hidden[difference.minus], np.nan, counts[difference.minus])
            rest = whole - (np.nansum(parts, axis=0) if difference.holds_for_fewer else parts.sum(axis=0))
            weeks = np.flatnonzero(audience.is_small(rest) & (parts > 0).any(axis=0))
            cost = parts + np.where(spare[difference.minus], np.nanmax(counts, initial=0), 0)[:, None]
            smallest = np.where(parts > 0, cost, np.inf)[:, weeks].argmin(axis=0)
            hidden[np.array(difference.minus)[smallest], weeks] = True
    return hidden


def _differences(
    cells: list[tuple[int, int]], fields: list[str], inside: np.ndarray
) -> Iterator[_Difference]:
    row = {cell: position for position, cell in enumerate(cells)}
    levels: dict[tuple[int, str], list[int]] = {}
    for (group, place), field in zip(cells, fields, strict=True):
        if place:
            levels.setdefault((group, field), []).append(place)
    for (group, place), whole in row.items():
        narrower = [part for part in np.flatnonzero(inside[:, group]).tolist() if (part, place) in row]
        disjoint = [part for part in narrower if not inside[part, narrower].any()]
        if disjoint:
            yield _Difference([whole], [row[part, place] for part in disjoint])
        for part in narrower:
            yield _Difference([whole], [row[part, place]])
        for (part, _), places in levels.items() if place == 0 else ():
            if part == group or inside[part, group]:
                yield _Difference([whole], [row[part, level] for level in places])
            shared = [level for level in places if (group, level) in row]
            if part in narrower and shared:
                # The other diagnoses in the other places.
                plus = [whole, *(row[part, level] for level in shared)]
                yield _Difference(plus, [row[part, 0], *(row[group, level] for level in shared)], False)
