"""Diagnoses: ICD-10 and ICD-9 codes however they are written, and free reasons."""

import re
from collections.abc import Iterable

from sabs_core.ingest import vocabulary
from sabs_core.ingest.recipe import NeedsAnswer
from sabs_core.ingest.text import clean, explained, words
from sabs_core.ingest.values import Parsed, Tally
from sabs_core.ingest.values.categories import parse_categories
from sabs_core.language import joined, msg, plural

CODINGS = {
    "icd10": "ICD-10",
    "icd9": "ICD-9",
    "text": msg("free reasons"),
    "icpc2": "ICPC-2",
    "cas": msg("the Dutch CAS"),
    "nhs": msg("the NHS's absence reasons"),
}
# Codings that look like ICD-10 and are not. ICPC-2 has national subdivisions, as R83.03 and R991.
LOOK_ALIKES = {
    "icpc2": re.compile(r"([ABDFHKLNPRSTUWXYZ]\d\d)(?:\.?\d\d?)?(?:[ :;,-].*)?"),
    "cas": re.compile(r"([ABCDEHLNPRSUV]\d{3})(?:[ :;,-].*)?"),
}

_AFTER = r"[.\-†*+!]*(?P<words>(?:[\s:;,/|(]|(?<=[.\-])[^\W\d]).*)?"
_ICD10 = re.compile(
    # Denmark puts a D in front. The American edition has categories such as M1A and QA0.
    r"(?:D(?=[A-Z]\d\d))?(?P<letter>[A-Z])[ .-]?"
    r"(?P<head>\d\d|\d[AB](?=\.)|(?<=[CDIJMOZ])[1-9][AB]|(?<=Q)A0)"
    rf"(?:[.,]?X(?![\dA-Z])|[.,]?(?P<tail>[\dX][\dX]{{0,3}}[A-DS]?)|[ -](?P<spaced>\d\d?)(?!\S))?"
    # Letters that some countries add for certainty, side or encounter.
    rf"(?:(?<=\d)[AGVZLRB]{{1,2}}|(?<=[\dX]{{2}})[E-R])?{_AFTER}"
)
_ICD9_E = re.compile(rf"E ?(?P<head>[89]\d\d|0[0-3]\d(?=[.,]))(?:[.,]?(?P<tail>\d))?{_AFTER}")
_ICD9 = re.compile(rf"(?P<head>\d{{1,5}})(?:[.,](?P<tail>\d\d?))?{_AFTER}")
_RANGE = re.compile(r"[A-Z]?\d{2,3} ?[-–] ?(?:[A-Z]\d\d|\d{3})\b.*")
# The English NHS's staff record numbers its reasons S10 to S32, S98 and S99. They are not injuries.
_STAFF_RECORD_REASON = re.compile(r"S(?:[12]\d|3[0-2]|9[89])(?P<words>[ -]+\D.*)?")
_FEW = 0.01

Candidates = dict[str, str]
"""The code that a text would be in each revision."""


def parse_diagnoses(column: str, tally: Tally, stated: str | None, known: Iterable[str] = ()) -> Parsed:
    """Each value is (code, coding). `known` are the free reasons already stored, whose spelling is kept."""
    texts = {t: clean(t).upper().removeprefix("'") for t in tally if not vocabulary.is_not_known(t)}
    is_nhs = stated == "nhs" or (not stated and _is_staff_record(column, list(texts.values())))
    codes = {} if stated == "text" or is_nhs else _codes(column, texts, tally, stated)
    answer = stated or _revision_of_clashes(column, codes, tally)
    reasons = parse_categories({t: tally[t] for t in texts if t not in codes}, known).values
    values: dict[str, tuple[str, str] | None] = dict.fromkeys(tally)
    for text, reason in reasons.items():
        is_listed = is_nhs and _STAFF_RECORD_REASON.fullmatch(texts[text])
        values[text] = (reason, "nhs" if is_listed else "text") if reason else None
    for text, candidates in codes.items():
        coding = answer if answer and answer in candidates else next(iter(candidates))
        values[text] = (candidates[coding], coding)
    rows = {c: sum(tally[text] for text, value in values.items() if value and value[1] == c) for c in CODINGS}
    used = {CODINGS[coding]: count for coding, count in rows.items() if count}
    counted = [explained(name, plural("{count} row", "{count} rows", count)) for name, count in used.items()]
    return Parsed(values, joined(counted if len(used) > 1 else used, ", "), answer)


def _codes(column: str, texts: dict[str, str], tally: Tally, stated: str | None) -> dict[str, Candidates]:
    """The texts that are codes. A company's own numbering of reasons is not."""
    if stated in LOOK_ALIKES:
        matches = {text: LOOK_ALIKES[stated].fullmatch(word) for text, word in texts.items()}
        return {text: {stated: match[1]} for text, match in matches.items() if match}
    numeric = [match for word in texts.values() if (match := _ICD9.fullmatch(word))]
    # A spreadsheet shows 487 as 487.0 in a column of numbers, but only 4871.0 proves it.
    as_floats = all(m["tail"] == "0" for m in numeric) and any(len(m["head"]) > 3 for m in numeric)
    is_numbering = not stated and all(len(m["head"]) < 3 and m["tail"] in (None, "0") for m in numeric)
    # In a column of ICD-10, a bare 998 is a clerk's code for "other", not ICD-9.
    is_numbering |= not stated and "10" in words(column) and all(len(m[0]) <= 3 for m in numeric)
    found = {}
    for text, word in texts.items():
        candidates = _candidates(word.removesuffix(".0") if as_floats and word[0].isdigit() else word)
        if candidates and not (is_numbering and word[0].isdigit()):
            found[text] = candidates
    if stated or 2 * sum(tally[text] for text in found) >= sum(tally[text] for text in texts):
        return found
    # Among free reasons, "B12 deficiency" and "24 hour bug" are reasons too.
    return {text: c for text, c in found.items() if re.match(r"\S+$|[A-Z]?\d+\.\d", texts[text])}


def _is_staff_record(column: str, texts: list[str]) -> bool:
    matches = [_STAFF_RECORD_REASON.fullmatch(text) for text in texts if re.match(r"[A-Z]\d\d", text)]
    if not matches or not all(matches):
        return False
    telling = r"S10\W+ANXIETY|S11\W+BACK|S12\W+OTHER MUSC|S13\W+COLD|S16\W+HEADACHE|S25\W+GASTRO"
    return "reason" in words(column) or any(re.match(telling, text) for text in texts)


def _candidates(word: str) -> Candidates:
    if _RANGE.fullmatch(word):
        return {}
    found = {}
    if (ten := _ICD10.fullmatch(word)) and not (ten["letter"] == "E" and ten["head"] > "90"):
        found["icd10"] = _dotted(ten["letter"] + ten["head"], ten["tail"] or ten["spaced"])
        if ten["letter"] == "V" and "01" <= ten["head"] <= "91":
            found["icd9"] = found["icd10"]
    if external := _ICD9_E.fullmatch(word):
        found["icd9"] = _dotted("E" + external["head"], external["tail"])
        if external["tail"] and not word[1:].isdigit():
            found.pop("icd10", None)
    if (nine := _ICD9.fullmatch(word)) and int(nine["head"]):
        head, tail = nine["head"], nine["tail"]
        if len(head) <= 3 or not tail:
            found["icd9"] = _dotted(head[:3].zfill(3), head[3:] or tail)
    return found


def _dotted(head: str, tail: str | None) -> str:
    return f"{head}.{tail}" if tail else head


def _revision_of_clashes(column: str, codes: dict[str, Candidates], tally: Tally) -> str | None:
    """The revision of the E and V codes that exist in both: that of the other codes, if they agree."""
    rows = {c: sum(tally[t] for t, ways in codes.items() if set(ways) == {c}) for c in ("icd10", "icd9")}
    shown = [coding for coding, count in rows.items() if count > _FEW * sum(rows.values())]
    named = [coding for coding in rows if coding.removeprefix("icd") in words(column)]
    clash = next((text for text, ways in codes.items() if len(ways) > 1), None)
    if clash is None:
        return None
    if len(shown or named) == 1:
        return (shown or named)[0]
    question = msg(
        "'{code}' in '{column}' is a code in both ICD-9 and ICD-10, with different meanings, and the other "
        "codes do not settle it. Which revision are the E and V codes from?",
        code=clean(clash),
        column=column,
    )
    ten, nine = msg("V codes are transport accidents"), msg("V codes are contacts with health services")
    raise NeedsAnswer(question, "coding", {"icd10": ten, "icd9": nine})
