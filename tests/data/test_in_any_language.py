"""Whatever the importer says about a file, good or refused, can be said in another language."""

import pickle
import re
from dataclasses import replace
from datetime import date

import pytest

from sabs_core.errors import SabsError
from sabs_core.ingest.formats.source import SourceFile
from sabs_core.ingest.recipe import NeedsAnswer, Recipe, field_label
from sabs_core.ingest.report import Caution, line_list
from sabs_core.language import message_of, msg
from sabs_core.registry.imports.importing import import_files
from tests.data import test_files, test_quality, test_shapes
from tests.data.test_counts import DETAIL, GRAND, with_margins
from tests.data.test_shapes import day, table
from tests.support.made_up_language import made_up_language

# The same in every language: names of formats, codings, places and added columns, and what flags take.
UNIVERSAL = re.compile(
    r"--[a-z-]+( \"[^\"]*\"| [^\s,)]+)?|UTF-\d+|Windows-1252|Macintosh|MS-DOS|Parquet|Excel|ICD-\d+|ISO|MMWR"
    r"|Europe/\w+|\b(cp\d+|iso8859_\d+|Column \d|Week|Count|W\d+|[A-Z]\d\d)\b"
)


def weeks(*counts):
    return [(f"2024-W{week:02d}", count) for week, count in enumerate(counts, 1)]


def starts(days, prefix=""):
    return table("worker,start,days", [(f"{prefix}{n}-{k}", day(n), 2) for n in days for k in range(2)])


# Each is imported after those before it in its list.
ACCEPTED = {
    "faulty rows": [(test_quality.FAULTY, {})],
    "a workbook": [(test_files.FORMS["xlsx, on the second sheet"], {})],
    "gaps and strangers": [
        (starts([-400, *range(40), *range(100, 140)]), {}),
        (starts(range(160, 190), "x"), {}),
    ],
    "as last time": [
        ("start,sex,x\n03/04/2024,1,F 43\n", {"date_order": "dmy", "female": "2"}),
        ("start,sex,x\n04/05/2024,1,F 43\n", {}),
    ],
    "no durations": [
        ("start,sector,dob,decision date\n2024-01-15,F 43,1980,2024-03-01\n", {"columns": {"start": "start"}})
    ],
    "a day too long": [
        (
            table(
                "start,end,days,end reason,type",
                [(day(0), day(4), 4, "Death", "Sick"), (day(1), day(5), 4, "", "Holiday")],
            ),
            {"where": (("type", "Sick"),)},
        )
    ],
    "a row a day": [(table("worker,start", [(1, day(n)) for n in range(4)]), {})],
    "hours": [(table("start,days", [(23390, "7:30")]), {"epoch": "1960", "hours_per_day": "7.5"})],
    "totals": [
        (with_margins(["A", "B", "C", "Total"], ["<40", "40+", "All ages"], 1, {DETAIL, GRAND})[0], {})
    ],
    "daily counts": [(table("date,count", [(day(n), 1 + n * 7 % 11) for n in range(3, 20)]), {})],
    "running totals": [(table("week,cases", weeks(900, 910, 925, -3)), {"counts_are": "running"})],
    "weeks across": [("Abteilung;Jahr;KW 1;KW 2\nA;2024;1;2\nB;2024;10;x\n", {})],
    "headcounts": [
        ("month,headcount\n2024-01,30\n", {}),
        ("month,sector,headcount\n2024-01,A,9\n2024-01,A,8\n", {}),
    ],
    "workers": [("worker,hired,fte\n1,2020-01-15,80%\n,2020-01-15,\n2,2020-01-15,900%\n", {})],
}
REFUSED = [
    *((content, {}) for content in test_files.BROKEN.values()),
    *((content, {"columns": columns}) for content, columns, _ in test_shapes.DOUBTFUL.values()),
    (test_files.text().encode("cp850"), {}),
    (
        test_files.xlsx(
            North=[test_files.HEADER, *test_files.ROWS], South=[test_files.HEADER, *test_files.ROWS]
        ),
        {},
    ),
    ("start\n03/04/2024\n", {}),
    ("start\n13/04/2024\n", {"date_order": "mdy"}),
    ("start\n13/04/2024\n04/13/2024\n", {}),
    ("start,Start\n2024-01-15,2024-01-16\n", {}),
    ("start,sex\n2024-01-15,V\n", {}),
    ("start,diagnosis\n2024-01-15,V22.1\n", {}),
    ("start,days\n2024-01-15,1\n", {"columns": {"start": "star"}}),
    ("start,site\n2024-01-15,A\n", {"where": (("site", "Z"),)}),
    ("start,days\n" + "2024-01-15,0\n" * 19 + "2024-01-16,4\n", {}),
    ("start\n2024-01-15\n", {"first": date(2024, 2, 1), "through": date(2024, 1, 1)}),
    ("week,count\n3,5\n", {}),
    ("month,count\n2024-01,5\n2024-02,5\n", {"kind": "counts"}),
    ("week,rate\n2024-W01,5.5\n", {"columns": {"count": "rate"}}),
]


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def english_in(texts, content):
    """The texts, on a page or in a terminal, with a Latin word that is neither quoted nor in the file."""
    theirs = set(re.findall(r"[a-z]{2,}", as_bytes(content).decode("latin-1").casefold()))
    languages = [replace(made_up_language(), in_terminal=choice) for choice in (False, True)]
    said = {language.say(text) for language in languages for text in pickle.loads(pickle.dumps(texts))}
    ours = {text: UNIVERSAL.sub("", re.sub(r"(?<!\w)'[^']*'", "", text)).casefold() for text in said}
    return [text for text in said if set(re.findall(r"[a-z]{2,}", ours[text])) - theirs]


@pytest.mark.parametrize("name", ACCEPTED)
def test_a_report_and_its_progress(load, name):
    texts, steps = [], []
    for position, (content, options) in enumerate(ACCEPTED[name], 1):
        (report,) = import_files(
            load.workspace,
            [SourceFile("1", as_bytes(content))],
            Recipe(**options),
            dry_run=position == len(ACCEPTED[name]),
            progress=lambda _, step: steps.append(step),
        ).files
        problems = report.set_aside_lines | report.flagged_lines
        texts += [report.layout, *report.notes, *problems, *map(line_list, problems.values())]
        for column in report.columns:
            texts += [field_label(column.field, report.kind), column.how]
            texts += [meaning for text, meaning in column.examples if meaning != text]
    assert english_in(texts + steps, content) == []


@pytest.mark.parametrize("number", range(len(REFUSED)))
def test_a_question_or_a_refusal(load, number):
    content, options = REFUSED[number]
    with pytest.raises(SabsError) as refused:
        import_files(load.workspace, [SourceFile("1", as_bytes(content))], Recipe(**options))
    texts = [message_of(refused.value)]
    if isinstance(refused.value, NeedsAnswer):
        texts += [refused.value.question, *refused.value.choices.values()]
    assert english_in(texts, content) == []


def test_unmarked_english_would_be_found():
    assert english_in(["It has no 'x'.", msg("Every row would be set aside.")], "") == ["It has no 'x'."]


def test_a_caution_is_still_one_after_a_cache():
    caution = pickle.loads(pickle.dumps(Caution(msg("Give a plain number.", flag="--rate-per"))))
    assert isinstance(caution, Caution) and caution == "Give a plain number (--rate-per)."
