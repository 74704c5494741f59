"""Merging a file's episodes or workers with those already stored, so that none is counted twice.

The file's rows have been appended to the stored table, and are the ones with a `line`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sabs_core.ingest import report
from sabs_core.ingest.recipe import IDENTIFIERS, NeedsAnswer
from sabs_core.ingest.report import Caution, Ledger, Merged
from sabs_core.language import msg
from sabs_core.registry.building.draft import Draft
from sabs_core.registry.imports.loading import all_columns

_ENDING = ("last_day", "is_open", "returned", "end_reason")
_NEVER = "DATE '9999-12-31'"
_NOT_TWO_IDS = "(n.own_id IS NULL OR s.own_id IS NULL)"
# A prolongation may carry the id of the certificate before it, and must not take its place.
_NOT_A_PROLONGATION = "NOT coalesce(n.begins - s.ends BETWEEN 1 AND 4, false)"
# Case numbers restart, so an id alone never moves an absence far.
_NEARBY = f"""(abs(n.begins - s.begins) <= 31
    OR (greatest(n.ends, s.ends) < {_NEVER} AND n.begins <= s.ends AND s.begins <= n.ends))"""
# Moving this many stored starts, in this share of a file's rows, is more than the odd correction.
_MANY_MOVED, _MOVED_SHARE = 3, 0.2
_SPANS = {
    "certificates": ("start", f"if(is_open, {_NEVER}, last_day)"),
    "workers": ("hired", f"coalesce(left_on, {_NEVER})"),
}


@dataclass(frozen=True)
class Rule:
    """A new and a stored row are the same thing if they agree on `keys`. Each is paired at most once."""

    keys: tuple[str, ...]
    """The first is never null in rows that meet the conditions."""
    both: str = "true"
    new: str = "true"
    stored: str = "true"
    pair: str = "true"


class Merge:
    """`supplied` are the columns that the file has. `changed_starts` is the recipe's answer."""

    def __init__(self, draft: Draft, table: str, supplied: list[str], changed_starts: str | None) -> None:
        self.table, self.supplied, self.changed_starts = table, supplied, changed_starts
        self.columns = all_columns(draft, table)
        self.execute = draft.connection.execute
        self.begins, self.ends = _SPANS[table]

    def run(self, ledger: Ledger) -> Merged:
        # In one transaction, because a checkpoint after a deletion renumbers the rows.
        self.execute("BEGIN")
        ledger.set_aside.add(report.DUPLICATE, self._remove_duplicates())
        arrived = self._number(f"SELECT count(line) FROM {self.table}")
        paired = corrected = 0
        if self._number(f"SELECT count(*) FROM {self.table}") > arrived:
            paired = self._pair_up(arrived) + self._further_days("pairs", ledger)
            if self.table == "certificates" and self.changed_starts is None:
                self._check_moved_starts(arrived, ledger)
            corrected = self._apply_corrections() + self._further_days("corrections", ledger)
        self.execute("COMMIT")
        ledger.flagged.add(report.OVERLAP, self._overlaps())
        self.execute(f"ALTER TABLE {self.table} DROP COLUMN line")
        self.execute("CHECKPOINT")
        return Merged(arrived + sum(ledger.joined.values()) - paired, corrected, paired - corrected)

    def _further_days(self, table: str, ledger: Ledger) -> int:
        """How many rows were joined to the absences in `table`. They fare as its first day's row did."""
        lines = self._lines(f"SELECT line FROM {table}").tolist() if ledger.joined else []
        return sum(ledger.joined[line] for line in lines)

    def _check_moved_starts(self, arrived: int, ledger: Ledger) -> None:
        moved = self._number("""
            SELECT count(*) FROM pairs p JOIN certificates n ON n.line = p.line
            JOIN certificates s ON s.rowid = p.id WHERE n.start <> s.start""")
        if moved >= _MANY_MOVED and (moved >= _MOVED_SHARE * arrived or moved >= 100):
            question = msg(
                "It would change the start of {moved:,} stored absences that have the same id or the same "
                "end. Are its rows corrections of those?",
                moved=moved,
            )
            yes, no = msg("they correct the stored starts"), msg("they are other absences")
            raise NeedsAnswer(question, "changed_starts", {"correct": yes, "new": no})
        elsewhere = """
            SELECT count(*) FROM (FROM certificates WHERE line IS NOT NULL) n ANTI JOIN pairs USING (line)
            SEMI JOIN (FROM certificates WHERE line IS NULL) s
            ON s.worker = n.worker AND s.episode_id = n.episode_id AND abs(n.start - s.start) > 31
               AND n.start - s.last_day NOT BETWEEN 1 AND 4"""
        if set(IDENTIFIERS) <= set(self.supplied) and (rows := self._number(elsewhere)):
            warning = msg(
                "In {rows:,} of its rows the worker and the episode id are those of a stored absence at "
                "another time. They were taken for other absences; if they are corrections, say so.",
                rows=rows,
                flag="--changed-starts correct",
            )
            ledger.notes.append(Caution(warning))

    def _number(self, sql: str) -> int:
        return self.execute(sql).fetchall()[0][0]

    def _lines(self, sql: str) -> np.ndarray:
        return np.asarray(self.execute(sql).fetchnumpy()["line"])

    def _remove_duplicates(self) -> np.ndarray:
        """Of a file's rows for one absence or spell, keep the one that has ended, and ended last."""
        ids = [column for column in IDENTIFIERS if column in self.supplied]
        if not ids:
            return np.array([])
        keys = ", ".join([*ids, self.begins, *({"diagnosis"} & set(self.supplied))])
        identified = f"line IS NOT NULL AND coalesce({', '.join(ids)}) IS NOT NULL"
        # Sorting only the rows that share a hash is far quicker than sorting them all.
        rough = f"hash({', '.join(ids)}, {self.begins})"
        self.execute(f"""
            CREATE OR REPLACE TEMP TABLE duplicates AS SELECT line FROM {self.table}
            WHERE {identified} AND {rough} IN (
                SELECT {rough} FROM {self.table} WHERE {identified} GROUP BY 1 HAVING count(*) > 1)
            QUALIFY row_number() OVER (
                PARTITION BY {keys} ORDER BY nullif({self.ends}, {_NEVER}) DESC NULLS LAST, line) > 1""")
        self.execute(f"DELETE FROM {self.table} WHERE line IN (FROM duplicates)")
        return self._lines("FROM duplicates")

    def _pair_up(self, arrived: int) -> int:
        self.execute("CREATE OR REPLACE TEMP TABLE pairs (line INTEGER, id BIGINT)")
        paired = 0
        for rule in self._worker_rules() if self.table == "workers" else self._episode_rules():
            paired += self._number(self._pairing_sql(rule))
            if paired == arrived:
                break
        return paired

    def _pairing_sql(self, rule: Rule) -> str:
        keys = ", ".join(rule.keys)
        own_id = "episode_id" if self.table == "certificates" else "NULL"
        shown = f"{keys}, {self.begins} AS begins, {self.ends} AS ends, {own_id} AS own_id"
        order = f"{self.begins} DESC, {self.ends}, rowid"
        turn = f"row_number() OVER (PARTITION BY {keys} ORDER BY {order}) AS turn"
        same = " AND ".join(f"n.{key} IS NOT DISTINCT FROM s.{key}" for key in rule.keys)
        return f"""
            INSERT INTO pairs
            WITH n AS MATERIALIZED (
                SELECT line, {shown}, {turn} FROM {self.table} t
                WHERE line IS NOT NULL AND {rule.both} AND {rule.new}
                  AND NOT EXISTS (FROM pairs p WHERE p.line = t.line))
            SELECT n.line, s.id FROM n JOIN (
                SELECT rowid AS id, {shown}, {turn} FROM {self.table} t
                WHERE line IS NULL AND {rule.both} AND {rule.stored}
                  AND {rule.keys[0]} IN (SELECT {rule.keys[0]} FROM n)
                  AND NOT EXISTS (FROM pairs p WHERE p.id = t.rowid)) s
            ON {same} AND n.turn = s.turn AND {rule.pair}"""

    def _worker_rules(self) -> Iterator[Rule]:
        yield Rule(("worker", "hired"))
        # Nobody is employed twice at once, so this is a corrected hire date.
        yield Rule(("worker",), pair="n.begins <= s.ends AND s.begins <= n.ends")

    def _episode_rules(self) -> Iterator[Rule]:
        """From the surest sign that two rows are one absence to the least sure."""
        shared = self._shared_columns()
        ids = [column for column in IDENTIFIERS if column in shared]
        diagnosis = ["diagnosis"] if "diagnosis" in shared else []
        if ids:
            yield Rule(("start", *ids, *diagnosis), both=f"coalesce({', '.join(ids)}) IS NOT NULL")
        has_worker, has_id = "worker IS NOT NULL", "episode_id IS NOT NULL"
        if "episode_id" in ids:
            yield Rule(("start", *ids), both=has_id)
            # A number that repeats, such as "second absence", does not name one episode.
            if self._episode_ids_are_unique():
                may_move = {None: _NEARBY, "correct": "true", "new": "false"}[self.changed_starts]
                yield Rule(tuple(reversed(ids)), both=has_id, pair=f"{_NOT_A_PROLONGATION} AND {may_move}")
                yield Rule(("episode_id", "start"), both=has_id)
        if "worker" in ids:
            if "episode_id" in ids:
                yield Rule(("worker", "start", *diagnosis), both=has_worker)
            yield Rule(("worker", "start"), both=has_worker, pair=_NOT_TWO_IDS)
            if "last_day" in shared and self.changed_starts != "new":
                # A corrected start: the file spans the stored start, yet has this ending with another.
                spanned = "start >= (SELECT min(start) FROM certificates WHERE line IS NOT NULL)"
                ended = f"{has_worker} AND last_day IS NOT NULL"
                yield Rule(("worker", "last_day", *diagnosis), both=ended, stored=spanned, pair=_NOT_TWO_IDS)
        nameless = f"coalesce({', '.join(ids)}) IS NULL" if ids else "true"
        everything = ("start", *(column for column in shared if column not in (*ids, "start", "reported")))
        yield Rule(everything, both=nameless)
        if "is_open" in shared:
            outset = tuple(column for column in everything if column not in _ENDING)
            yield Rule(outset, both=nameless, stored="is_open")
            yield Rule(outset, both=nameless, new="is_open")

    def _shared_columns(self) -> list[str]:
        """The columns that the file supplies and that the stored rows do not leave blank throughout."""
        known = {column: f"count({column}) > 0" for column in self.supplied}
        known |= {c: "count(last_day) > 0 OR bool_or(is_open)" for c in _ENDING[:3] if c in known}
        sql = f"SELECT {', '.join(known.values())} FROM certificates WHERE line IS NULL"
        found = self.execute(sql).fetchall()
        return [column for column, is_known in zip(known, found[0], strict=True) if is_known]

    def _episode_ids_are_unique(self) -> bool:
        return not self._number("""
            SELECT count(*) FROM (
                SELECT 1 FROM certificates
                WHERE episode_id IN (SELECT episode_id FROM certificates ANTI JOIN pairs USING (line)
                                     WHERE line IS NOT NULL)
                GROUP BY episode_id, line IS NULL HAVING count(*) > 1)""")

    def _merged_value(self, column: str) -> str:
        if column not in self.supplied:
            return f"s.{column}"
        if column == "reported":
            # A correction does not change when the absence was first heard of.
            return "least(n.reported, s.reported)"
        if column in IDENTIFIERS:
            return f"coalesce(n.{column}, s.{column})"
        if column == "returned" and "end_reason" not in self.supplied:
            return "if(s.last_day NOTNULL AND (n.is_open OR s.end_reason NOTNULL), s.returned, n.returned)"
        if column in _ENDING:
            # An old extract, imported late, must not reopen an absence that has ended since.
            return f"if(n.is_open AND s.last_day IS NOT NULL, s.{column}, n.{column})"
        return f"n.{column}"

    def _apply_corrections(self) -> int:
        """Put each pair's merged row in place of both. Returns how many differ from what was stored."""
        merged = {column: self._merged_value(column) for column in self.columns}
        differs = " OR ".join(f"{merged[column]} IS DISTINCT FROM s.{column}" for column in self.supplied)
        values = ", ".join(f"{value} AS {column}" for column, value in merged.items())
        self.execute(f"""
            CREATE OR REPLACE TEMP TABLE corrections AS SELECT p.id, p.line, {values}
            FROM pairs p JOIN {self.table} n ON n.line = p.line JOIN {self.table} s ON s.rowid = p.id
            WHERE {differs}""")
        self.execute(f"DELETE FROM {self.table} WHERE line IN (SELECT line FROM pairs)")
        self.execute(f"DELETE FROM {self.table} WHERE rowid IN (SELECT id FROM corrections)")
        return self._number(f"INSERT INTO {self.table} BY NAME SELECT * EXCLUDE (id) FROM corrections")

    def _overlaps(self) -> np.ndarray:
        """New rows that begin within an earlier one of the worker's, or run into one already stored."""
        if "worker" not in self.supplied:
            return np.array([])
        rows = f"SELECT line, worker, {self.begins} AS begins, {self.ends} AS ends FROM {self.table}"
        is_update = bool(self._number(f"SELECT count(*) - count(line) FROM {self.table}"))
        among = f"IN (SELECT worker FROM {self.table} WHERE line IS NOT NULL)" if is_update else "IS NOT NULL"
        runs_into = "OR (lead(line) OVER own IS NULL AND lead(begins) OVER own <= ends)" if is_update else ""
        reached = "max(ends) OVER (own ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)"
        return self._lines(f"""
            SELECT line FROM ({rows} WHERE worker {among})
            WINDOW own AS (PARTITION BY worker ORDER BY begins, line NULLS FIRST)
            QUALIFY line IS NOT NULL AND (begins <= {reached} {runs_into})""")
