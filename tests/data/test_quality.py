"""The quality report: every row is stored, unchanged or set aside for a reason."""

import csv
import hashlib
import io
from datetime import date, timedelta

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from sabs_core.errors import InputError
from sabs_core.features.data.words import csv_to_fix
from sabs_core.ingest import report
from sabs_core.ingest.formats.source import SourceFile

FAULTY = """\
worker,name,start,end,age,diagnosis
A,=SUM(1),15/01/2024,19/01/2024,34,J11
A,=SUM(1),15/01/2024,19/01/2024,34,J11
A,Synthetic,18/01/2024,25/01/2024,34,M54
B,Synthetic,20/01/2024,10/01/2024,40,J11
C,Synthetic,31/02/2024,,40,J11
D,Synthetic,,,40,J11
E,Synthetic,22/01/2024,later,40,J11
F,Synthetic,22/01/2024,,230,J11
,Synthetic,23/01/2024,24/01/2024,40,J11
,Synthetic,23/01/2024,24/01/2024,40,J11
G,Synthetic,23/01/2124,,40,J11
1.23E+11,Synthetic,23/01/2024,,40,J11
"""


def lines(found):
    return {reason: numbers.tolist() for reason, numbers in found.items()}


def test_faults_are_counted_by_reason_with_their_lines(load):
    found = load(FAULTY)
    assert (found.read, found.stored, found.unchanged, found.set_aside) == (12, 5, 0, 7)
    assert lines(found.set_aside_lines) == {
        report.DUPLICATE: [3],
        report.END_BEFORE_START: [5],
        "First day absent: impossible or unreadable": [6],
        "First day absent: missing": [7],
        "Last day absent: impossible or unreadable": [8],
        report.IN_FUTURE: [12],
        report.MANGLED_ID: [13],
    }
    assert lines(found.flagged_lines) == {
        report.OVERLAP: [4],
        "Age: implausible or unreadable, stored as Not known": [9],
    }
    assert load.rows("start, age")[2:] == [("2024-01-22", None), ("2024-01-23", 40), ("2024-01-23", 40)]


def test_the_rows_to_fix_can_be_corrected_and_imported(load):
    found = load(FAULTY)
    content = csv_to_fix(SourceFile("file", FAULTY.encode()), found).decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(content)))
    assert [int(row["sabs line"]) for row in rows] == [3, 4, 5, 6, 7, 8, 9, 12, 13]
    assert (rows[0]["name"], rows[1]["sabs outcome"]) == ("'=SUM(1)", "stored")
    again = load(content.replace("31/02/2024", "01/02/2024").replace("230", "23"))
    assert (again.merged.new, again.merged.corrected, again.unchanged) == (1, 1, 2)


def test_zero_days_are_set_aside_but_still_show_what_the_file_covers(load):
    found = load("start,days\n2024-01-01,0\n2024-01-15,0.5\n2024-01-16,\n2024-01-17,-3\n")
    assert lines(found.set_aside_lines) == {report.ZERO_DAYS: [2], report.END_BEFORE_START: [5]}
    assert load.rows("start, last_day, is_open") == [
        ("2024-01-15", "2024-01-15", False),
        ("2024-01-16", None, True),
    ]
    assert load.result.settings.coverage.first == date(2024, 1, 1)


def test_filtered_rows_are_accounted_for(load):
    content = (
        "start,site,type\n2024-01-15,A,sick\n2024-01-16,B,Sick \n2024-01-17,C,sick\n2024-01-18,A,holiday\n"
    )
    found = load(content, where=(("type", "SICK"), ("site", "A"), ("site", "B")))
    assert (found.read, found.stored, lines(found.set_aside_lines)) == (4, 2, {report.FILTERED: [4, 5]})
    with pytest.raises(InputError, match="No row has 'Z' in 'site'"):
        load(content, where=(("site", "A"), ("site", "Z")))


def test_swapped_columns_are_refused_rather_than_half_imported(load):
    content = "start,end\n" + "2024-01-15,2024-01-10\n" * 30 + "2024-01-15,2024-01-15\n"
    with pytest.raises(InputError, match=r"Most of its 31 rows would be set aside\. Ends before it starts"):
        load(content)


def test_age_from_a_birth_date_turns_on_the_birthday(load):
    load("start,dob\n2024-03-13,1989-03-14\n2024-03-14,1989-03-14\n2024-03-15,2023-01-01\n")
    assert load.rows("start, age") == [("2024-03-13", 34), ("2024-03-14", 35), ("2024-03-15", None)]


def test_an_absence_that_ends_in_retirement_is_not_a_return(load):
    load("start,end,end reason\n2024-01-15,2024-01-19,Curación\n2024-01-16,2024-01-19,Jubilación\n")
    assert load.rows("start, returned", "episodes") == [("2024-01-15", True), ("2024-01-16", False)]


def test_ids_are_a_keyed_hash_and_nothing_unmapped_reaches_the_disk(load):
    content = "worker,case id,name,start\nID-000123-é,CASE-987654,Synthetic Surname,2024-01-15\n"
    load(content, where=(("worker", "ID-000123-é"),))
    digest = hashlib.blake2s("ID-000123-é".encode(), key=load.workspace.key(), digest_size=8).digest()
    assert load.rows("worker") == [(int.from_bytes(digest),)]
    for path, stored in load.files().items():
        assert not any(secret in stored for secret in (b"ID-000123", b"CASE-987654", b"Surname")), path


DAYS = st.integers(0, 6).map(lambda n: date(2024, 1, 13) + timedelta(days=n))
ROW = st.tuples(
    st.sampled_from(["1", "01", ""]), DAYS | st.just("never"), DAYS | st.just(""), st.sampled_from("AB")
)


@pytest.mark.slow
@settings(max_examples=6, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(st.lists(st.lists(ROW, min_size=12, max_size=40), min_size=2, max_size=2))
def test_the_accounts_match_the_rows_stored(new_importer, files):
    load, held = new_importer(), 0
    for rows in files:
        # As many sound rows again, because a file that is mostly faulty is refused whole.
        rows = [*((f"W{n}", date(2024, 1, 1), "", "A") for n in range(len(rows))), *rows]
        content = "worker,start,end,reason\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
        sound = [row for row in rows if row[1] != "never" and (row[2] == "" or row[2] >= row[1])]
        distinct = len({(w, s, d) for w, s, _, d in sound if w}) + sum(not row[0] for row in sound)
        found = load(content)
        held += found.merged.new
        assert (found.read, found.stored + found.unchanged, len(load.rows())) == (len(rows), distinct, held)
        assert load(content).unchanged == distinct
        assert load.result.version is None
