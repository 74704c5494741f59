"""Recording what each import brought, from which the reporting delay is learnt.

It is all kept on the rows themselves, so it outlasts the kept versions and goes when a worker is erased.
"""

from datetime import date, timedelta

from sabs_core.registry.building.draft import Draft
from sabs_core.registry.contents import Source
from sabs_core.registry.imports.loading import all_columns
from sabs_core.registry.imports.merging_cells import COUNT_MEASURES

_NEW = "DATE '9999-12-31'"
_STORED: dict[Source, str] = {"episodes": "certificates", "counts": "counts"}
# Rows from longer than this before the first import are history, whenever they come.
_DAYS_BEFORE = 182


class ArrivalLog:
    """Made before an import changes the draft, and closed once its files are in."""

    def __init__(self, draft: Draft, tables: set[str], is_replacing: bool) -> None:
        self.draft, self.is_replacing = draft, is_replacing
        self.execute = draft.connection.execute
        self.sources = [source for source, table in _STORED.items() if table in tables]
        self.since: dict[Source, date] = {}
        for source in self.sources:
            if (through := self._through(source)) is not None:
                self.since[source] = self._first_day(source, through) - timedelta(days=_DAYS_BEFORE)
        if since := self.since.get("counts"):
            self.execute("CREATE TEMP TABLE counted_before AS FROM counts WHERE week_start >= ?", [since])
            self.counted_from = self._one("SELECT min(week_start) FROM counts")
        if (since := self.since.get("episodes")) and draft.settings.coverage:
            self.since["episodes"] = since = max(since, draft.settings.coverage.first)
            if is_replacing:
                self.execute(f"CREATE TEMP TABLE seen_before AS {self._identities(since)}")
            else:
                self.execute(f"ALTER TABLE certificates ALTER first_seen SET DEFAULT {_NEW}")

    def close(self, as_of: date | None) -> None:
        for source in self.sources:
            if (through := self._through(source)) is None:
                continue
            day = self._day_of_extract(source, through, as_of)
            if source in self.since:
                (self._date_certificates if source == "episodes" else self._note_revisions)(day)
            self.execute("DELETE FROM extracts WHERE source = ? AND day = ?", [source, day])
            self._log(source, day, through)

    def _one(self, sql: str, *parameters: object) -> date | None:
        return self.execute(sql, parameters).fetchall()[0][0]

    def _log(self, source: Source, day: date, through: date) -> None:
        self.execute("INSERT INTO extracts (source, day, through) VALUES (?, ?, ?)", [source, day, through])

    def _through(self, source: Source) -> date | None:
        if source == "counts":
            return self._one("SELECT max(week_start) + 6 FROM counts")
        return self.draft.settings.coverage.through if self.draft.settings.coverage else None

    def _first_day(self, source: Source, through: date) -> date:
        if first := self._one("SELECT min(day) FROM extracts WHERE source = ?", source):
            return first
        # What an earlier format stored is one load of history.
        self._log(source, through, through)
        return through

    def _day_of_extract(self, source: Source, through: date, as_of: date | None) -> date:
        """Today's date is no guide, since old extracts may be imported in one sitting."""
        # Where the data have given way to older ones, or their dates were put right, later extracts are void.
        self.execute("DELETE FROM extracts WHERE source = ? AND through > ?", [source, through])
        newest = self._one("SELECT max(day) FROM extracts WHERE source = ?", source) or date.min
        if as_of is None and source == "episodes":
            # The weeks covered may end on Sunday while the file shows that it was taken on Tuesday.
            as_of = self._one(
                """SELECT max(start) FROM (
                       SELECT start, count(*) AS starts, avg(count(*)) OVER () AS usual FROM certificates
                       WHERE start BETWEEN $1 - 28 AND least($1 + 6, $2) GROUP BY start)
                   WHERE start > $1 AND starts >= greatest(usual / 5, 3)""",
                through,
                date.today(),
            )
        return max(as_of or min(through, date.today()), newest)

    def _identities(self, since: date) -> str:
        """What makes a row of one full extract the same absence as a row of the next."""
        nameless = "hash(diagnosis, sex, age, age_band, sector, region)"
        return f"""
            SELECT rowid AS id, start, coalesce(worker, episode_id, {nameless}) AS who, first_seen
            FROM certificates WHERE start >= DATE '{since}'"""

    def _date_certificates(self, day: date) -> None:
        since = self.since["episodes"]
        if not self.is_replacing:
            self.execute("ALTER TABLE certificates ALTER first_seen DROP DEFAULT")
            self.execute(
                f"UPDATE certificates SET first_seen = if(start >= ?, ?, NULL) WHERE first_seen = {_NEW}",
                [since, day],
            )
            return
        self.execute(f"CREATE TEMP TABLE unpaired AS {self._identities(since)}")
        self.execute("CREATE TEMP TABLE dated (id BIGINT, earlier BIGINT, first_seen DATE)")
        # Then by start alone, so that a corrected id or diagnosis does not pass for a late report.
        for keys in ("start, who", "start"):
            turn = f"row_number() OVER (PARTITION BY {keys} ORDER BY first_seen NULLS FIRST, id) AS turn"
            self.execute(f"""
                INSERT INTO dated SELECT n.id, s.id, s.first_seen
                FROM (SELECT *, {turn} FROM unpaired ANTI JOIN dated USING (id)) n
                JOIN (SELECT *, {turn} FROM seen_before WHERE id NOT IN (SELECT earlier FROM dated)) s
                USING ({keys}, turn)""")
        self.execute("INSERT INTO dated SELECT id, NULL, ? FROM unpaired ANTI JOIN dated USING (id)", [day])
        self.execute(
            """UPDATE certificates SET first_seen = least(d.first_seen, ?) FROM dated d
               WHERE certificates.rowid = d.id AND d.first_seen IS NOT NULL""",
            [day],
        )

    def _note_revisions(self, day: date) -> None:
        """Each cell keeps the list of its changes. A new cell's first change is its whole count."""
        earlier = {name for name, *_ in self.execute("DESCRIBE counted_before").fetchall()}
        strata = [c for c in all_columns(self.draft, "counts") if c not in COUNT_MEASURES and c in earlier]
        same = " AND ".join(f"n.{c} IS NOT DISTINCT FROM s.{c}" for c in ["week_start", *strata])
        # A cell that has been split in several has no one past, and is taken as history.
        self.execute(
            f"""UPDATE counts SET revisions = nullif(list_concat(
                    past, if(change <> 0, [{{'day': $1, 'change': change}}], [])), [])
                FROM (SELECT n.rowid AS id, [r FOR r IN s.revisions IF r.day <= $1] AS past,
                             coalesce(n.count, 0) - coalesce(s.count, 0) AS change
                      FROM counts n LEFT JOIN counted_before s ON {same} WHERE n.week_start >= $2
                      QUALIFY s.week_start IS NULL OR count(*) OVER (PARTITION BY s.rowid) = 1) revised
                WHERE counts.rowid = revised.id AND (change <> 0 OR past IS NOT NULL)""",
            [day, max(self.since["counts"], self.counted_from or date.min)],
        )
