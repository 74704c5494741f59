"""Sex and age."""

import re

from sabs_core.ingest import vocabulary
from sabs_core.ingest.recipe import NeedsAnswer
from sabs_core.ingest.text import folded, words
from sabs_core.ingest.values import Parsed, Tally
from sabs_core.language import FEMALE, MALE, joined, listed, msg

WORKING_AGES = (14, 100)
ALL_AGES = (0, 120)

# (female, male), the more usual first.
_CODE_PAIRS = (
    *(("f", "m"), ("w", "m"), ("m", "h"), ("d", "h"), ("f", "h"), ("m", "v"), ("d", "u"), ("d", "m")),
    *(("k", "m"), ("2", "1"), ("6", "1")),
)
_SPAN = re.compile(r"(?:de |von |da |a|\[)?(\d{1,2}) ?(?:[-–—_]|\.\.|to|a|bis) ?a?(\d{1,3})]?")
_UNDECIDED = {"u", "x", "i", "n", "o", "d", "0", "3", "9"}


def parse_sex(column: str, tally: Tally, female: str | None, female_before: str | None = None) -> Parsed:
    """Letters and digits mean what the whole column shows: M is male beside F, and female beside H."""
    forms = {text: re.sub(r"[.,]0*$", "", folded(text)) for text in tally}
    codes = {form for form in forms.values() if len(form) == 1 and form.isalnum()}
    is_iberian = not vocabulary.values("iberian_sex").isdisjoint(words(column))
    may_be_mujer = is_iberian or folded(female_before or "") == "m"
    female = female or (None if is_iberian else _female_beside_v(column, codes))
    # N is a woman in Finnish (nainen), and elsewhere not known.
    if not female and "n" in codes and "f" not in codes and "sukupuoli" in words(column):
        female = "n"
    meanings = _stated(folded(female), codes) if female else _shown(column, codes, may_be_mujer)
    how = joined([_meaning(code, sex) for code, sex in meanings.items() if code in codes], ", ")
    answer = next((code.upper() for code, sex in meanings.items() if sex == FEMALE), None)
    known = dict.fromkeys(vocabulary.values("female"), FEMALE)
    known |= dict.fromkeys(vocabulary.values("male"), MALE) | meanings
    values = {
        text: known.get(form)
        for text, form in forms.items()
        if form in known or form in _UNDECIDED or vocabulary.is_not_known(text)
    }
    return Parsed(values, how or msg("words"), answer)


def _meaning(code: str, sex: str) -> str:
    code = code.upper()
    return msg("{code} is female", code=code) if sex == FEMALE else msg("{code} is male", code=code)


def _female_beside_v(column: str, codes: set[str]) -> str | None:
    """V is a man in Spanish (varón) and a woman in Dutch (vrouw)."""
    if "v" not in codes or codes & {"f", "h"}:
        return None
    if vocabulary.values("dutch_sex") & set(words(column)):
        return "v"
    question = msg("V in '{column}' depends on the language. Which code means female?", column=column)
    choices = {"V": msg("V is female, as in Dutch"), "M": msg("M is female and V male, as in Spanish")}
    raise NeedsAnswer(question, "female", choices)


def _stated(female: str, codes: set[str]) -> dict[str, str]:
    partners = [b if a == female else a for a, b in (*_CODE_PAIRS, ("0", "1")) if female in (a, b)]
    others = codes - {female}
    only_other = list(others) if len(others) == 1 else []
    males = [code for code in partners if code in others and code != "d"] or only_other
    females = [female, *({"f", "w"} & others)]
    return dict.fromkeys(females, FEMALE) | dict.fromkeys([m for m in males[:1] if m not in females], MALE)


def _shown(column: str, codes: set[str], may_be_mujer: bool) -> dict[str, str]:
    pairs = [pair for pair in _CODE_PAIRS if set(pair) <= codes]
    # Beside W or F, a German D is "divers".
    pairs = [pair for pair in pairs if pair != ("d", "m") or len(pairs) == 1]
    females, males = {pair[0] for pair in pairs}, {pair[1] for pair in pairs}
    if pairs and not females & males:
        return dict.fromkeys(sorted(females), FEMALE) | dict.fromkeys(sorted(males), MALE)
    telling = codes - (_UNDECIDED - {"0", "d"})
    for code, sex in {"f": FEMALE, "w": FEMALE, "h": MALE, "v": MALE, "m": MALE}.items():
        if telling == {code} and not (code == "m" and may_be_mujer):
            return {code: sex}
    if not telling:
        return {}
    offered = sorted(telling | ({"f"} if telling == {"m"} else {"2"} if telling == {"1"} else set()))
    choices = {code.upper(): _meaning(code, FEMALE) for code in offered[:6]}
    shown = ", ".join(sorted(code.upper() for code in codes))
    question = msg("'{column}' holds {codes}. Which code means female?", column=column, codes=shown)
    raise NeedsAnswer(question, "female", choices)


def parse_ages(tally: Tally, plausible: tuple[int, int]) -> Parsed:
    """Whole years as a number, or a band as text: `25-34`, `<25` or `65+`."""
    values: dict[str, int | str | None] = {}
    for text in tally:
        word = folded(text)
        for unit in sorted(vocabulary.values("year_units"), key=len, reverse=True):
            word = re.sub(rf"(?<=\d) ?{unit}\b(?! mas)", "", word)
        if re.fullmatch(r"\d([.,]\d+)?e\+?0?[12]", word):
            word = f"{float(word.replace(',', '.')):g}"
        if vocabulary.is_not_known(text):
            values[text] = None
        elif years := re.fullmatch(r"\+?(\d{1,3})(?:[.,]\d+)?", word):
            if plausible[0] <= int(years[1]) <= plausible[1]:
                values[text] = int(years[1])
        elif band := _band(word):
            values[text] = band
    kinds = {type(value) for value in values.values()}
    forms = {int: msg("years"), str: msg("bands")}
    return Parsed(values, listed(form for kind, form in forms.items() if kind in kinds))


def _band(word: str) -> str | None:
    if span := _SPAN.fullmatch(word):
        youngest, oldest = int(span[1]), int(span[2])
        return f"{youngest}-{oldest}" if youngest <= oldest else None
    if not (edge := re.fullmatch(r"(\D*)(\d{1,3})(\D*)", word)):
        return None
    age, sign = int(edge[2]), (edge[1].strip().removeprefix("de") + edge[3]).strip()
    bands = {"under": f"<{age}", "up_to": f"<{age + 1}", "over": f"{age + 1}+", "and_over": f"{age}+"}
    return next((b for name, b in bands.items() if sign in vocabulary.values(name) and b != "<0"), None)
