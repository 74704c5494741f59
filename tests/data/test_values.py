"""The value parsers, on cases worked by hand and on generated ones."""

from datetime import date

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sabs_core.errors import InputError
from sabs_core.ingest.recipe import NeedsAnswer
from sabs_core.ingest.values.categories import is_return, nace_section, parse_categories
from sabs_core.ingest.values.dates import parse_dates
from sabs_core.ingest.values.diagnoses import parse_diagnoses
from sabs_core.ingest.values.numbers import parse_numbers
from sabs_core.ingest.values.people import ALL_AGES, WORKING_AGES, parse_ages, parse_sex
from sabs_core.ingest.values.periods import parse_weeks, parse_years

UNREAD = "unread"
quick = settings(max_examples=120, derandomize=True, deadline=None, database=None)


def read(parser, texts):
    parsed = parser(dict.fromkeys(texts, 1))
    return [parsed.values.get(text, UNREAD) for text in texts]


def dates(*texts, order=None):
    return read(lambda tally: parse_dates({"c": tally}, order)["c"], texts)


def codes(*texts, column="c", coding=None):
    return read(lambda tally: parse_diagnoses(column, tally, coding), texts)


def sexes(*texts, column="c", female=None):
    return read(lambda tally: parse_sex(column, tally, female), texts)


def numbers(*texts, whole=False, mark=None):
    return read(lambda tally: parse_numbers("c", tally, mark, whole=whole), texts)


@pytest.mark.parametrize(
    "text",
    [
        *(
            "25/03/2024",
            "25.3.2024",
            "25-03-24",
            "03/25/2024",
            "2024-03-25",
            "2024/3/25",
            "20240325",
            "25032024",
        ),
        *(
            "25 Mar 2024",
            "March 25th, 2024",
            "25MAR2024",
            "25-mar-24",
            "25 de marzo de 2024",
            "25 de març de 2024",
        ),
        *(
            "25. März 2024",
            "25 mars 2024",
            "25 de março de 2024",
            "Monday, 25 March 2024",
            " 2024-03-25\u00a0",
        ),
        *("2024-03-25T23:30:00+01:00", "25/03/2024 08:15", "3/25/2024 12:00:00 AM", "25MAR2024:00:00:00"),
        *("45376", "45376.75", "45376,5"),
    ],
)
def test_spellings_of_a_date(text):
    assert dates(text) == [date(2024, 3, 25)]


def test_marks_for_no_date():
    marks = (
        "",
        "00/00/0000",
        "0000-00-00",
        "9999-12-31",
        "31/12/9999",
        "99991231",
        "1900-01-01",
        "NULL",
        "open",
    )
    assert dates(*marks) == [None] * len(marks)


def test_impossible_dates_are_not_read():
    texts = ("31/02/2024", "2023-02-29", "2024-13-01", "soon", "12", "2024", "25/03/202", "0224-03-25")
    assert dates(*texts) == [UNREAD] * len(texts)


def test_one_late_row_decides_the_order_of_the_whole_column():
    assert dates("03/04/2024", "13/04/2024")[0] == date(2024, 4, 3)
    assert dates("03/04/2024", "04/13/2024")[0] == date(2024, 3, 4)


def test_a_column_that_does_not_show_its_order_follows_one_that_does():
    parsed = parse_dates({"start": {"03/04/2024": 1}, "end": {"04/20/2024": 1}}, None)
    assert parsed["start"].values == {"03/04/2024": date(2024, 3, 4)}


@pytest.mark.parametrize(
    "texts",
    [("03/04/2024", "05/06/2024"), ("13/04/2024", "04/13/2024"), ("24-03-15", "24-03-16", "24-03-20")],
    ids=["ambiguous", "mixed", "year first"],
)
def test_an_undecidable_order_is_asked(texts):
    with pytest.raises(NeedsAnswer, match="--date-order"):
        dates(*texts)


def test_a_stated_order_answers_but_cannot_overrule_the_column():
    assert dates("03/04/2024", order="mdy") == [date(2024, 3, 4)]
    assert dates("24-03-15", "24-03-16", order="ymd") == [date(2024, 3, 15), date(2024, 3, 16)]
    with pytest.raises(InputError, match="'13/04/2024', which cannot be month first"):
        dates("03/04/2024", "13/04/2024", order="mdy")


def test_a_two_digit_birth_year_is_in_the_past():
    assert parse_dates({"born": {"25/03/58": 1}}, None, ["born"])["born"].values["25/03/58"].year == 1958


@quick
@given(
    st.lists(st.dates(date(1995, 1, 1), date(2026, 1, 1)), min_size=1, max_size=8),
    st.sampled_from(
        ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%Y%m%d", "%d%m%Y", "%d %B %Y", "%b %d, %Y"]
    ),
    st.sampled_from(["", " 00:00", " 17:45:09"]),
)
def test_a_column_of_dates_is_read_right_or_asked_about(days, form, time):
    texts = [day.strftime(form) + time for day in days]
    try:
        found = dates(*texts)
    except NeedsAnswer:
        assert "%y" in form or all(day.day <= 12 for day in days)
        found = dates(*texts, order="mdy" if form.startswith("%m") else "dmy")
    assert found == days


@pytest.mark.parametrize(
    ("text", "code"),
    {
        "j11.1": "J11.1",
        "J111": "J11.1",
        "J11,1": "J11.1",
        "J 11.1": "J11.1",
        "M-54": "M54",
        "H54.": "H54",
        "V29.8 Some text": "V29.8",
        "M54.5 - Low back pain": "M54.5",
        "J06.9 G": "J06.9",
        "R51X": "R51",
        "S93.401A": "S93.401A",
        "E119": "E11.9",
    }.items(),
)
def test_spellings_of_icd10(text, code):
    assert codes(text, "F32.1")[0] == (code, "icd10")


@pytest.mark.parametrize(
    ("text", "code"),
    {
        "487.1": "487.1",
        "487,1": "487.1",
        "4871": "487.1",
        "8.8": "008.8",
        "34.0": "034.0",
        "0088": "008.8",
    }.items(),
)
def test_spellings_of_icd9(text, code):
    assert codes(text, "724.2")[0] == (code, "icd9")


def test_e_and_v_codes_follow_the_rest_of_the_column():
    assert codes("V22.1", "E849", "487.1")[:2] == [("V22.1", "icd9"), ("E849", "icd9")]
    assert codes("V22.1", "E849", "J11.1")[:2] == [("V22.1", "icd10"), ("E84.9", "icd10")]
    assert codes("V22.1", column="cie9") == [("V22.1", "icd9")]


def test_both_revisions_share_a_column_and_only_a_real_clash_is_asked():
    found = codes("487.1", "J11.1", "E11.9", "E849.0", "E927")
    assert [coding for _, coding in found] == ["icd9", "icd10", "icd10", "icd9", "icd9"]
    with pytest.raises(NeedsAnswer, match=r"'V22\.1'.*--coding"):
        codes("487.1", "J11.1", "V22.1")
    assert codes("487.1", "J11.1", "V22.1", coding="icd9")[1:] == [("J11.1", "icd10"), ("V22.1", "icd9")]


@pytest.mark.parametrize(
    "texts",
    [
        ("1", "2", "23"),
        ("Flu", "Back pain", "B12 deficiency"),
        ("J09-J11",),
    ],
)
def test_reasons_that_only_look_like_codes_stay_reasons(texts):
    assert codes(*texts) == [(text, "text") for text in texts]


@quick
@given(
    st.from_regex(r"[A-DF-UW-Z][0-9]{2}(\.[0-9]{1,2})?", fullmatch=True),
    st.sampled_from([".", ",", ""]),
    st.booleans(),
)
def test_any_icd10_code_survives_respelling(code, dot, lower):
    text = code.replace(".", dot)
    assert codes(text.lower() if lower else text, "F32.1")[0] == (code, "icd10")


@quick
@given(st.integers(1, 999), st.integers(0, 9))
def test_any_icd9_code_survives_being_stored_as_a_number(head, tail):
    assert codes(f"{head}.{tail}", "724.2")[0] == (f"{head:03d}.{tail}", "icd9")


@pytest.mark.parametrize(
    ("female", "male"),
    [
        ("F", "M"),
        ("M", "H"),
        ("D", "H"),
        ("w", "m"),
        ("F", "H"),
        ("2", "1"),
        ("2.0", "1.0"),
        ("Mujer", "VARÓN"),
    ],
)
def test_sex_is_decided_from_the_column(female, male):
    assert sexes(female, male, "") == ["Female", "Male", None]


def test_a_german_d_is_not_female():
    assert sexes("m", "w", "d") == ["Male", "Female", None]


@pytest.mark.parametrize(("texts", "column"), [(("0", "1"), "c"), (("M",), "Sexo"), (("H", "M", "F"), "c")])
def test_doubtful_sex_codes_are_asked(texts, column):
    with pytest.raises(NeedsAnswer, match="--female"):
        sexes(*texts, column=column)


def test_a_stated_female_code():
    assert sexes("0", "1", female="1") == ["Male", "Female"]
    assert sexes("1", "2", female="1") == ["Female", "Male"]
    assert sexes("M", column="Sexo", female="F") == ["Male"]


def test_ages():
    expected = {
        "34": 34,
        "34,9": 34,
        "34 años": 34,
        "-1": None,
        "3": UNREAD,
        "230": UNREAD,
        "25 a 34": "25-34",
    }
    expected |= {
        "00-14": "0-14",
        "<25": "<25",
        "under 25": "<25",
        ">64": "65+",
        "65 y más": "65+",
        "44-35": UNREAD,
    }
    assert read(lambda tally: parse_ages(tally, WORKING_AGES), list(expected)) == list(expected.values())
    assert read(lambda tally: parse_ages(tally, ALL_AGES), ["3"]) == [3]


def test_the_decimal_mark_is_decided_from_the_column():
    assert numbers("1.234", "2.5") == [1.234, 2.5]
    assert numbers("1.234", "2,5") == [1234, 2.5]
    assert numbers("1,234", "12", whole=True) == numbers("1.234", "12", whole=True) == [1234, 12]
    assert numbers("1.000", "12", whole=True) == [1000, 12]
    assert numbers("1 234", "1'234", "1e3", "12 apples") == [1234, 1234, 1000, UNREAD]
    with pytest.raises(NeedsAnswer, match="--decimal"):
        numbers("5.000", "12.000", whole=True)


@quick
@given(
    st.lists(st.integers(0, 10**8), min_size=1, max_size=6), st.sampled_from([",", ".", " ", "\u202f", ""])
)
def test_whole_numbers_survive_any_grouping(values, separator):
    assume(any(value % 1000 for value in values))
    assert numbers(*(f"{value:,}".replace(",", separator) for value in values), whole=True) == values


def test_one_sector_in_several_spellings_takes_the_commonest_or_the_stored_one():
    tally = {"HEALTH care": 1, "Health  care ": 5, "healthcare": 2, "ND": 1}
    assert list(parse_categories(tally).values.values()) == ["Health care"] * 3 + [None]
    assert parse_categories(tally, ["Health Care"]).values["healthcare"] == "Health Care"
    assert parse_categories({"NA": 1, "RM": 1, "MI": 1}).values["NA"] == "NA"


def test_nace_sections():
    assert {nace_section(text) for text in ("F 43", "f43.2", "43.21", "4321", "F")} == {"Construction"}
    assert [nace_section(text) for text in ("Q 86", "F 86", "Farming")] == [
        "Health and social work",
        None,
        None,
    ]


def test_which_endings_are_returns():
    assert all(
        map(is_return, [None, "Curación", "Mejoría que permite trabajar", "Incapacidad permanente denegada"])
    )
    assert not any(map(is_return, ["Death", "Fallecimiento", "Jubilación", "Ill-health retirement", "Décès"]))


def test_weeks_and_years():
    texts = ("2020-W01", "2020W1", "2020-01", "202001", "2020 KW 1", "W01 2020", "1/2020")
    assert set(read(parse_weeks, texts)) == {202001}
    assert read(parse_weeks, ["7", "W07", "7.0", "2020", "soon"]) == [7, 7, 7, UNREAD, UNREAD]
    assert read(parse_years, ["2020", "2020.0", "2,020", "2019/20"]) == [2020, 2020, 2020, UNREAD]


@quick
@given(
    st.lists(st.text(max_size=12) | st.text("0123456789-/.,: EVWMe²٣", max_size=12), min_size=1, max_size=4)
)
def test_any_text_is_read_or_refused_with_a_message(texts):
    kinds = {dates: date, codes: tuple, sexes: str, numbers: float}
    kinds |= {
        lambda *t: read(parse_weeks, t): int,
        lambda *t: read(lambda c: parse_ages(c, ALL_AGES), t): int | str,
    }
    for parser, kind in kinds.items():
        try:
            found = parser(*texts)
        except NeedsAnswer as question:
            assert question.choices
        else:
            assert all(value in (None, UNREAD) or isinstance(value, kind) for value in found)
