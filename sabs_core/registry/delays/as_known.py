"""The registry as it stood on a past day, which every analysis takes in place of today's."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import duckdb

from sabs_core.registry.cache import cache_per_version
from sabs_core.registry.contents import Source
from sabs_core.registry.delays import extracts_of, record_of
from sabs_core.registry.registry import Registry
from sabs_core.registry.settings import Period


def day_reviewed(registry: Registry, week: int, source: Source) -> date | None:
    """The day of the first extract that held all of `week`, as its meeting saw it. None if unrecorded."""
    record, calendar = record_of(registry, source), registry.calendar
    end = calendar.end(week)
    if record.kind == "imports":
        # With no day stated, an extract is dated by its last absence, which may be the Friday's.
        days = [day for day in record.extracts if -2 <= (day - end).days <= 6]
        return next((day for day in days if day >= end), days[-1] if days else None)
    is_current = (record.as_of - registry.coverage(source).through).days < 7
    day = end + timedelta(days=(record.as_of - end).days % 7 if is_current else 0)
    sql = "SELECT count(*) FROM episodes WHERE start > ? AND reported <= ?"
    has_reports = registry.row(sql, [day - timedelta(days=56), day])[0]
    return day if has_reports and day <= record.as_of else None


def _covered_on(registry: Registry, source: Source, day: date) -> date:
    through = min(registry.coverage(source).through, day)
    return min(dict(extracts_of(registry, source)).get(day, through), through)


class _PastRegistry(Registry):
    """Each cursor sees views, in place of the tables, that leave out what arrived after `day`."""

    def __init__(self, whole: Registry, day: date) -> None:
        self._views: list[str] = []
        super().__init__(whole.path, whole._connection)
        self.day, self.version = day, f"{self.version}@{day}"
        self._throughs = {source: _covered_on(whole, source, day) for source in self.sources}
        stored = '"' + self.row("SELECT current_database()")[0].replace('"', '""') + '".main'
        views = {}
        if "episodes" in self.sources:
            first, through = self.coverage().first, self._throughs["episodes"]
            views["episodes"] = f"""
                SELECT rowid, * FROM {stored}.episodes
                WHERE start <= DATE '{day}' AND coalesce(reported, first_seen, start) <= DATE '{day}'"""
            self.settings = replace(self.settings, coverage=Period(min(first, through), through), as_of=day)
        if "counts" in self.sources:
            later = f"[r.change FOR r IN revisions IF r.day > DATE '{day}']"
            views["weekly_counts"] = f"""
                SELECT * REPLACE ((count - coalesce(list_sum({later}), 0))::BIGINT AS count,
                                  [r FOR r IN revisions IF r.day <= DATE '{day}'] AS revisions)
                FROM {stored}.weekly_counts WHERE week <= {self.calendar.week_of(self._throughs["counts"])}"""
        if any(extracts_of(self, source) for source in self.sources):
            views["extracts"] = f"SELECT * FROM {stored}.extracts WHERE day <= DATE '{day}'"
        self._views = [f"CREATE TEMP VIEW {name} AS {query}" for name, query in views.items()]

    @cached_property
    def _counts_coverage(self) -> Period:
        last = self.calendar.week_of(self._throughs["counts"])
        first = self.row(f"SELECT coalesce(min(week), {last}) FROM weekly_counts")[0]
        return Period(self.calendar.start(first), self.calendar.end(last))

    def __reduce__(self) -> tuple[Any, ...]:
        return _PastRegistry, (Registry(self.path, self._connection), self.day)

    @contextmanager
    def cursor(self) -> Iterator[duckdb.DuckDBPyConnection]:
        with super().cursor() as cursor:
            for view in self._views:
                cursor.execute(view)
            yield cursor


@cache_per_version()
def known_on(registry: Registry, day: date) -> Registry:
    """Without the absences, and the revisions of counts, that arrived after `day`, and covered up to then.

    Corrections of an absence, its end among them, are not undone: no record is kept of those.
    """
    return _PastRegistry(registry, day)
