"""Named groups: sectors, regions, reasons for ending, and the sections of NACE Rev. 2 or 2.1."""

import re
from collections import Counter
from collections.abc import Iterable

from sabs_core.ingest import limits, vocabulary
from sabs_core.ingest.recipe import NeedsAnswer
from sabs_core.ingest.text import clean, folded
from sabs_core.ingest.values import Parsed, Tally
from sabs_core.language import joined, msg, plural

_NEGATIONS = re.compile(r"\b(denega|deneg|denied|refus|rejet|abgelehnt|respint)")
_NACE = re.compile(r"([A-V])?[ .-]?(?:(\d\d?)(?:[.,-]?\d[\d.,/-]*[A-Z]?)?)?(?: +[-–:] .*)?")
# Rev. 2.1 split section J in two, which moved every later letter on by one. Divisions kept their numbers.
_FIRST_MOVED = "K"
# The classes of farming and mining, which a spreadsheet strips of their leading zero.
_LOST_ITS_ZERO = re.compile(
    r"1(1[1-69]|2[1-9]|[357]0|4[1-9]|6[1-4])|2[1-4]0|3[12][12]|[56][12]0|7(10|2[19])|8(1[12]|9[1239])|9[19]0"
)


def parse_categories(tally: Tally, known: Iterable[str] = ()) -> Parsed:
    """Spellings that differ in case or spacing become one: the one in `known`, or else the commonest."""
    labels = {text: clean(text)[: limits.LABEL_CHARACTERS] for text in tally}
    blank = {label for label in labels.values() if vocabulary.is_not_known(label)}
    named = set(labels.values()) - blank
    # Among other two-letter codes, NA is Naples and ND is North Dakota.
    if len(named) > 1 and all(re.fullmatch("[A-Z]{2}", label) for label in named):
        blank -= {"NA", "ND"}
    rows: Counter[str] = Counter()
    for text, label in labels.items():
        if label not in blank:
            rows[label] += tally[text]
    by_preference = sorted(rows, key=lambda name: (rows[name], not name.isupper(), not name.islower(), name))
    chosen = {_key(label): label for label in [*by_preference, *known]}
    values = {text: None if label in blank else chosen[_key(label)] for text, label in labels.items()}
    count = len(set(values.values()) - {None})
    groups = plural("{count} group", "{count} groups", count)
    spellings = plural("from {count} spelling", "from {count} spellings", len(rows))
    return Parsed(values, joined([groups, spellings], ", ") if len(rows) > count else groups)


def _key(label: str) -> str:
    return label.casefold().replace(" ", "")


def is_return(reason: str | None) -> bool:
    """Whether an absence that ended for this reason ended in a return to work."""
    text = folded(reason or "")
    stems = "|".join(map(re.escape, vocabulary.values("no_return")))
    # A refused disability claim sends the worker back to work; "todo" is not the German for death.
    return not re.search(rf"\b(?!tod[aeo])(?:{stems})", text) or bool(_NEGATIONS.search(text))


def _as_in_rev_2(letter: str) -> str:
    return chr(ord(letter) - 1) if letter >= _FIRST_MOVED else letter


def nace_section(text: str, revision: str | None = None) -> str | None:
    """The name of the section of `F 43`, `43.21` or `F`. Only a letter alone needs the revision."""
    code = _NACE.fullmatch(clean(text).upper())
    if not code or not (code[1] or code[2]):
        return None
    sections = vocabulary.nace_sections()
    if code[2] is None:
        letter = _as_in_rev_2(code[1]) if revision == "2.1" else code[1]
        return sections[letter][2] if letter in sections else None
    for letter, (first, last, name) in sections.items():
        if first <= int(code[2]) <= last and (code[1] is None or letter in (code[1], _as_in_rev_2(code[1]))):
            return name
    return None


def looks_like_nace(texts: Iterable[str]) -> bool:
    named = {text for text in texts if not vocabulary.is_not_known(text)}
    coded = [text for text in named if re.match(r"[A-V] ?\d\d", text) and nace_section(text)]
    return len(coded) > 0.8 * len(named)


def parse_nace(column: str, tally: Tally, revision: str | None, known: Iterable[str] = ()) -> Parsed:
    """Codes become their section; any other value stays as it is."""
    labels = parse_categories(tally, known).values
    codes = {text: clean(text).upper() for text, label in labels.items() if label}
    letters = [found[1] for code in codes.values() if (found := _NACE.fullmatch(code)) and not found[2]]
    if revision is None and any(letter and letter >= _FIRST_MOVED for letter in letters):
        question = msg(
            "'{column}' has section letters without a number, and from K on they differ between revisions "
            "of NACE. Which revision is it?",
            column=column,
        )
        choices = {"2": msg("Rev. 2, of 2008: Q is health"), "2.1": msg("Rev. 2.1, of 2025: R is health")}
        raise NeedsAnswer(question, "nace_revision", choices)
    digits = max((len(code) for code in codes.values() if code.isdecimal()), default=0)
    for text, code in codes.items():
        if digits > 3 and code.isdecimal() and len(code) == digits - 1 and _LOST_ITS_ZERO.match(code):
            codes[text] = "0" + code
    values = labels | {text: nace_section(code, revision) or labels[text] for text, code in codes.items()}
    count = len(set(values.values()) - {None})
    return Parsed(values, plural("NACE codes, in {count} section", "NACE codes, in {count} sections", count))
