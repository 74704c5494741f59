"""The days at work before each first, second, third... episode, tallied a range of workers at a time.

A wait begins at hire, or at the return from an episode of the same diagnosis. The filters choose the hires
and episodes that waits begin with; any episode of the diagnosis ends one.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from sabs_core.features.next_absence.options import Outcome
from sabs_core.language import msg
from sabs_core.progress import Progress, silent
from sabs_core.registry.ages import age_on_sql
from sabs_core.registry.employment import Employment, read_spells
from sabs_core.registry.episodes import (
    NO_WORKER,
    Rows,
    day_number_sql,
    episodes_by_worker,
    in_passes,
    latest_so_far,
    places_in_history,
    taken,
)
from sabs_core.registry.selection import ResolvedSelection, age_condition, diagnosis_condition

_NEVER = 10**8  # a day number beyond any date

Waits = tuple[np.ndarray, np.ndarray, np.ndarray]  # the episode waited for, the outcome, and the days


def tally_waits(
    selection: ResolvedSelection,
    diagnoses: Sequence[tuple[str, ...]],
    max_order: int,
    unknown_history: bool = False,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Return panel (a position in `diagnoses`), episode (the number waited for), outcome, days, count.

    With `unknown_history`, recurrences also come from workers whose earlier episodes cannot be seen.
    """
    registry = selection.registry
    needs_history = bool(registry.contents.spells) and not unknown_history
    panels = [diagnosis_condition(registry, choices) for choices in diagnoses]
    work = partial(_tally, selection, panels, max_order, needs_history)
    parts = in_passes(registry, work, progress, msg("Measuring the time between absences"))
    return pd.concat(parts).groupby(["panel", "episode", "outcome", "days"], as_index=False)["count"].sum()


def _tally(
    selection: ResolvedSelection, panels: list[str], max_order: int, needs_history: bool, people: str
) -> pd.DataFrame:
    registry = selection.registry
    days, eve = selection.window(), registry.coverage().first.toordinal() - 1
    matches = f"{selection.group_condition} AND {age_condition(registry, selection.age)}"
    age = age_on_sql(f"greatest(staff.hired, DATE '{days.first}')", "birth_date") if selection.age else "0"
    described = f"{age} AS age, 0 AS age_band, coalesce({matches}, false) AS matches"
    spells = read_spells(registry, people, described)
    bits = " + ".join(f"({panel})::SMALLINT * {2**n}" for n, panel in enumerate(panels))
    columns = f"""
        {day_number_sql(registry, "start")} AS begins,
        coalesce({day_number_sql(registry, "last_day")}, {-_NEVER}) AS ends, is_open, returned,
        coalesce(start BETWEEN DATE '{days.first}' AND DATE '{days.through}' AND {matches}, false) AS matches,
        ({bits})::SMALLINT AS panels"""
    episodes = episodes_by_worker(registry, columns, people)
    follow_up = _FollowUp(spells, episodes, days.first.toordinal() - eve, days.through.toordinal() - eve)
    panel_bits, tallies = episodes.pop("panels"), []
    for panel in range(len(panels)):
        own = taken(episodes, panel_bits & 2**panel > 0)
        for episode, outcome, wait in (
            follow_up.from_hire(own),
            follow_up.from_return(own, max_order, needs_history),
        ):
            wait = np.where(outcome <= Outcome.EVENT, wait, 0).astype(np.int64)
            counts = np.bincount(wait << 8 | outcome << 4 | episode)
            keys = np.flatnonzero(counts)
            tally = {"panel": panel, "episode": keys & 15, "outcome": keys >> 4 & 15, "days": keys >> 8}
            tallies.append(pd.DataFrame(tally).assign(count=counts[keys]))
    return pd.concat(tallies)


class _FollowUp:
    """Some workers' employment, from the day numbered `first` to `through`."""

    def __init__(self, spells: Rows, episodes: Rows, first: int, through: int) -> None:
        self._employment = employment = Employment(spells)
        self._through = through
        episodes["place"] = employment.place_of(episodes["person"])
        hired = employment.hired
        self._is_new = (hired >= 1) & (self._first_starts(episodes) >= hired)
        """The worker's whole history lies within the data."""
        is_seen = (hired <= through) & (np.where(self._is_new, hired, employment.until) >= first)
        self._hires = np.flatnonzero(is_seen & spells["matches"][employment.first_spell])

    def from_hire(self, episodes: Rows) -> Waits:
        place = self._hires
        first_start = self._first_starts(episodes)[place]
        days, outcome = self._ending(place, self._employment.hired[place] - 1, first_start)
        return np.ones_like(place), np.where(self._is_new[place], outcome, Outcome.EARLIER_HIRE), days

    def from_return(self, episodes: Rows, max_order: int, needs_history: bool) -> Waits:
        person = episodes["person"]
        earlier = places_in_history(person)
        rows = {name: episodes[name] for name in ("person", "place", "is_open", "ends", "returned")}
        rows["episode"] = np.where(person == NO_WORKER, 0, earlier) + 2
        rows["next_start"] = np.where(np.roll(earlier, -1) > 0, np.roll(episodes["begins"], -1), _NEVER)
        # An episode inside a longer one does not restart the clock.
        rows["origin"] = latest_so_far(person, episodes["ends"])
        is_wanted = episodes["matches"] & ((rows["episode"] <= max_order) | (person == NO_WORKER))
        if needs_history:
            is_wanted &= np.append(self._is_new, True).take(rows["place"])
        rows = taken(rows, is_wanted)
        days, outcome = self._ending(rows["place"], rows["origin"], rows["next_start"])
        reasons = {
            Outcome.NO_WORKER: rows["person"] == NO_WORKER,
            Outcome.NOT_LISTED: (rows["place"] < 0) & needs_history,
            Outcome.STILL_OFF: rows["is_open"] | (rows["origin"] >= self._through),
            Outcome.NO_END: rows["ends"] == -_NEVER,
            Outcome.NO_RETURN: ~rows["returned"],
            Outcome.OVERLAP: rows["next_start"] <= rows["origin"],
            Outcome.NO_DAY_AT_WORK: days <= 0,
        }
        return rows["episode"], np.select(list(reasons.values()), list(map(int, reasons)), outcome), days

    def _first_starts(self, episodes: Rows) -> np.ndarray:
        starts = np.full(len(self._employment.person) + 1, _NEVER)  # the last is for those not listed
        firsts = np.flatnonzero(np.diff(episodes["person"], prepend=-1))
        starts[episodes["place"].take(firsts)] = episodes["begins"].take(firsts)
        return starts[:-1]

    def _ending(
        self, place: np.ndarray, origin: np.ndarray, next_start: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """Return the days employed after `origin`, and whether an absence during employment ends them."""
        clock, last = self._employment.days_employed, np.minimum(next_start, self._through)
        at_the_end = clock(place, last)
        is_event = (next_start <= self._through) & (at_the_end > clock(place, last - 1))
        return at_the_end - clock(place, origin), is_event.astype(np.int64)
