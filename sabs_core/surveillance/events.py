"""Gathering signals that are one event seen from several sides, and ranking the events."""

from dataclasses import dataclass

import numpy as np

from sabs_core.surveillance.scan import Scan

Cell = tuple[int, int]
"""A diagnosis group and a place. Group 0 is all diagnoses, and place 0 is everyone."""

# An event is local when one place, expected to have under half the cases, has this much of the excess.
_LOCAL_SHARE = 0.75


@dataclass(frozen=True)
class Event:
    lead: Cell
    """The stratum that describes it best."""
    others: tuple[Cell, ...]


def group_signals(scan: Scan, inside: np.ndarray, false_discovery_rate: float) -> list[Event]:
    """Events, strongest first. `scan` is shaped (groups, places); `inside[a, b]` if group a is part of b.

    One diagnosis group's signals are one event. A wider group's signal joins a narrower group's event
    when that explains its excess; when it does not, the narrower is the one seen as a side of the wider.
    """
    members: dict[int, list[Cell]] = {}
    leads: dict[int, Cell] = {}
    for group in np.argsort(inside.sum(axis=0), kind="stable").tolist():
        parts = [head for head in members if inside[head, group]]
        own: list[Cell] = []
        for place in np.flatnonzero(scan.is_signal[group]).tolist():
            cause = _explained_by(scan, (group, place), [p for p in parts if not inside[p, parts].any()])
            (own if cause is None else members[cause]).append((group, place))
        if not own:
            continue
        leads[group], members[group] = _lead(scan, own), list(own)
        # A rise in all diagnoses together is no reason to stop naming any one of them.
        for part in parts if group > 0 else ():
            if (group, leads[part][1]) in own:
                members[group] += members.pop(part)
    events = [
        Event(leads[head], tuple(cell for cell in cells if cell != leads[head]))
        for head, cells in members.items()
    ]
    return sorted(_credible(events, scan, false_discovery_rate), key=lambda event: -scan.strength[event.lead])


def _credible(events: list[Event], scan: Scan, rate: float) -> list[Event]:
    """Benjamini and Hochberg's rule again, with each event as one discovery.

    A wave's hundred sides would otherwise lower the bar for chance findings, each an event of its own.
    """
    chances = np.array([min(scan.by_chance[cell] for cell in (e.lead, *e.others)) for e in events])
    ordered = np.sort(chances)
    bar = ordered[ordered <= rate * np.arange(1, len(events) + 1)].max(initial=-1)
    return [event for event, chance in zip(events, chances, strict=True) if chance <= bar]


def _explained_by(scan: Scan, cell: Cell, parts: list[int]) -> int | None:
    """The part with most excess here, if together they have half of it or leave the rest ordinary."""
    excess = np.nan_to_num(scan.observed[parts, cell[1]] - scan.expected[parts, cell[1]]).clip(min=0)
    needed = min((scan.observed[cell] - scan.expected[cell]) / 2, scan.observed[cell] - scan.upper[cell])
    return parts[int(excess.argmax())] if parts and excess.sum() >= needed else None


def _lead(scan: Scan, cells: list[Cell]) -> Cell:
    strongest, overall = max(cells, key=lambda cell: scan.strength[cell]), (cells[0][0], 0)
    if overall not in cells:
        return strongest
    excess = scan.observed - scan.expected
    is_local = (
        excess[strongest] >= _LOCAL_SHARE * excess[overall]
        and scan.expected[strongest] < scan.expected[overall] / 2
    )
    return strongest if is_local else overall
