"""Gathering the signals that are one event seen from several sides, and ranking the events."""

from dataclasses import dataclass, field

import numpy as np

from sabs_core.surveillance.signals.cells import Cases, Cells, Tree
from sabs_core.surveillance.signals.scan import Scan
from sabs_core.surveillance.signals.tails import ALPHA, deviance

# A rise is local when places that expect under this share of the cases have this much of the excess.
_LOCAL_EXPECTED, _LOCAL_EXCESS = 0.45, 0.8
# Within a wider event, a cell is an event of its own only if it stands out from this many times that rise.
_APART = 2.0
_MOST_DISCOVERIES = 2
_NEARLY_ALL = 0.85


@dataclass
class Event:
    lead: int
    """The row of the cell that describes it best."""
    others: list[int] = field(default_factory=list)


def group_signals(tree: Tree, cells: Cells, cases: Cases, found: Scan, rate: float) -> list[Event]:
    """Events, strongest first. The likeliest signal is taken first, and then each that it cannot explain."""
    grouping = _Grouping(tree, cells, cases, found)
    events: list[Event] = []
    waiting = []
    for row in grouping.in_order():
        if grouping.is_only_a_side(row, rate):
            waiting.append(row)
        elif host := grouping.host(row, events, rate):
            host.others.append(row)
        # Each event is one discovery, or a wave's hundred sides would lower the bar for chance findings.
        elif grouping.alone_by_chance[row] <= rate * min(len(events) + 1, _MOST_DISCOVERIES):
            parts = [event for event in events if grouping.is_part(event.lead, row, rate)]
            events = [event for event in events if event not in parts]
            events.append(Event(row, [part for event in parts for part in (event.lead, *event.others)]))
        else:
            waiting.append(row)
    # A total can be the strongest signal, and still be no more than one of its diagnoses.
    for total in [event for event in events if cells.groups[event.lead] == 0]:
        if host := grouping.host(total.lead, [event for event in events if cells.groups[event.lead]], rate):
            host.others += [total.lead, *total.others]
            events.remove(total)
    events = [grouping.sharpened(event) for event in sorted(events, key=lambda e: -grouping.strength[e.lead])]
    # A wave shows in thousands of small cells. Only those that share a lead's diagnosis or place are listed.
    leads = [event.lead for event in events]
    groups, places = set(cells.groups[leads]), set(cells.places[leads])
    of_group = {cells.groups[row]: e for e in events for row in (e.lead, *e.others) if not cells.places[row]}
    for row in waiting:
        is_followed = row < len(cells.followed.counts)
        is_wanted = is_followed or cells.groups[row] in groups or cells.places[row] in places
        if is_wanted and (host := of_group.get(cells.groups[row]) or grouping.host(row, events, rate)):
            host.others.append(row)
    return events


class _Grouping:
    def __init__(self, tree: Tree, cells: Cells, cases: Cases, found: Scan) -> None:
        self.tree, self.cells, self.cases, self.found = tree, cells, cases, found
        self.expected = found.forecast.expected
        self.excess = np.nan_to_num(found.observed - self.expected)
        evidence = np.where(found.is_signal, deviance(found.observed, self.expected), 0)
        self.window = evidence.argmax(axis=1)
        self.strength = evidence.max(axis=1)
        alone = np.where(found.is_signal, np.maximum(found.alone_by_chance, found.by_chance), np.inf)
        self.alone_by_chance = alone.min(axis=1)
        is_wave = found.is_signal.any(axis=1) & tree.is_epidemic[cells.groups] & (cells.places == 0)
        self.waves = np.flatnonzero(is_wave).tolist()
        self._cases_of: dict[tuple[int, int], Cases] = {}

    def in_order(self) -> list[int]:
        """Where two describe a rise about as well, the broader diagnosis and the wider place go first."""
        tree, cells = self.tree, self.cells
        rows = np.flatnonzero(self.found.is_signal.any(axis=1))
        groups, places, wholes = cells.groups[rows], cells.places[rows], cells.group_rows[rows]
        is_named = tree.is_broad[groups] & (groups > 0)
        score = self.strength[rows] * np.where(is_named, 1.2, 1) * np.where(places == 0, 1.1, 1)
        score += 2 * np.log(tree.weights(groups, places)) - 0.02 * np.log(tree.members[groups].sum(axis=1))
        # A place that is no worse than the others does not name the rise that they share.
        is_no_worse = self._against_rest(rows, wholes, 1.5) > ALPHA
        is_shared = (places > 0) & (self.strength[wholes] > 0) & is_no_worse
        # A wave is named as the illness, though one new code of it may be the more surprising.
        goes_last = tree.is_epidemic[groups] & ~is_named & tree.is_broad[cells.groups[self.waves]].any()
        goes_last[places == 0] |= np.array([self._is_local(row, rows) for row in rows[places == 0]], bool)
        return rows[np.lexsort((-groups, -score, is_shared, goes_last))].tolist()

    def _against_rest(self, rows: np.ndarray, wholes: np.ndarray, times: float) -> np.ndarray:
        """Each cell's p-value, were it up by `times` as much as the rest of a wider cell."""
        at, whole, observed = (rows, self.window[rows]), (wholes, self.window[rows]), self.found.observed
        rest = np.maximum(self.expected[whole] - self.expected[at], 0.05 * self.expected[whole])
        rise = np.fmax((observed[whole] - observed[at] + 1) / rest, 1)
        return self.found.forecast[at].times(rise * times).p_value(observed[at])

    def is_only_a_side(self, row: int, rate: float) -> bool:
        return bool(self.cells.places[row] and self.alone_by_chance[row] > _MOST_DISCOVERIES * rate)

    def _is_local(self, row: int, signals: np.ndarray) -> bool:
        window, cells = self.window[row], self.cells
        within = signals[(cells.groups[signals] == cells.groups[row]) & (cells.places[signals] > 0)]
        within = within[self.alone_by_chance[within] < 0.01]
        fields = self.tree.field_of[cells.places[within]]
        excess, expected = (
            np.bincount(fields, values[within, window]) for values in (self.excess, self.expected)
        )
        is_most = excess >= _LOCAL_EXCESS * self.excess[row, window]
        return bool((is_most & (expected < _LOCAL_EXPECTED * self.expected[row, window])).any())

    def sharpened(self, event: Event) -> Event:
        """Named by a narrower diagnosis in the same place, if that has nearly all of the excess."""
        lead, window, tree = event.lead, self.window[event.lead], self.tree
        outer = self.cells.cell(lead)
        narrower = [
            row
            for row in event.others
            if tree.holds(outer, inner := self.cells.cell(row))
            and inner[1] == outer[1]
            and self.excess[row, window] >= _NEARLY_ALL * self.excess[lead, window]
            and self.expected[row, window] < _NEARLY_ALL * self.expected[lead, window]
            and (tree.is_broad[inner[0]] or not tree.is_epidemic[outer[0]])
        ]
        # A named group before its own code, which is the same illness.
        best = min(
            narrower,
            key=lambda row: self.expected[row, window] / (1 + tree.is_broad[self.cells.groups[row]] / 2),
            default=lead,
        )
        return Event(best, [row for row in (lead, *event.others) if row != best])

    def host(self, row: int, events: list[Event], rate: float) -> Event | None:
        """The event that this signal is a side of, if any."""
        for event in events:
            if self.is_part(row, event.lead, rate):
                return event
        # Over its shortest window, since what came before that may have been another event.
        window = int(self.found.is_signal[row].argmax())
        shared = np.array([self._shared_excess(event.lead, row, window) for event in events])
        if not shared.any():
            return None
        rest = self.found.observed[[row], window] - shared.sum()
        is_ordinary = self.found.forecast[[row], window].p_value(rest) * self.found.tests[row, window] > rate
        is_explained = is_ordinary[0] or shared.sum() >= self.excess[row, window] / 2
        return events[int(shared.argmax())] if is_explained else None

    def is_part(self, row: int, lead: int, rate: float) -> bool:
        """Whether a cell lies within a wider one's rise, and is no more than its worst side."""
        inner, outer, window = self.cells.cell(row), self.cells.cell(lead), self.window[row]
        # A rise in all diagnoses together is no reason to stop naming any one of them.
        is_everything = outer[0] == 0 and inner[0] > 0
        if self.tree.is_epidemic[inner[0]] and self.tree.is_epidemic[outer[0]] and outer[1] == 0:
            if inner[1] == 0:
                return True
            lead = self.cells.group_rows[row]
        elif not self.tree.holds(outer, inner):
            return False
        elif not is_everything and self.excess[row, window] >= self.excess[lead, window] / 2:
            return True
        if self.is_only_a_side(row, rate):
            return True
        chance = self._against_rest(np.array([row]), np.array([lead]), 1 if is_everything else _APART)
        return not chance[0] * self.found.tests[row, window] <= rate

    def _shared_excess(self, lead: int, row: int, window: int) -> float:
        """How much of the lead's excess falls in the other cell, going by the cases that they share."""
        if lead in self.waves:
            lead = max(self.waves, key=lambda wave: self.excess[wave, window])
        if (lead, window) not in self._cases_of:
            cases = self.cases.between(self.found.back, self.found.windows[window].weeks)
            is_own = cases.within(self.tree, self.cells.cell(lead))
            self._cases_of[lead, window] = cases.take(np.flatnonzero(is_own))
        cases = self._cases_of[lead, window]
        both = cases.count[cases.within(self.tree, self.cells.cell(row))].sum()
        return float(max(self.excess[lead, window], 0) * both / max(cases.count.sum(), 1))
