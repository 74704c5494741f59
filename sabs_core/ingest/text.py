"""Tidying a cell's text, and quoting it in a message or a command."""

import re
import unicodedata

from sabs_core.language import Message, by_medium, joined, msg

_INVISIBLE = dict.fromkeys([*range(9), *range(14, 28), 0x200B, 0x200E, 0x200F, 0xFEFF, 0xAD])


def clean(text: str) -> str:
    """Without stray spaces, invisible characters, or the quotes that keep Excel from altering a value."""
    text = " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())
    if len(text) > 1 and text.endswith('"') and text.startswith(('"', '="')) and text.count('"') == 2:
        return text.removeprefix("=")[1:-1].strip()
    return text


def folded(text: str) -> str:
    """Clean, in lower case and without accents: the form in which words are looked up."""
    text = clean(text).casefold()
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def words(header: str) -> list[str]:
    """`DataInizio`, `DT_INICIO` and `cie10` as separate, folded words."""
    spaced = re.sub(r"(?<=[a-zà-ÿ])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", clean(header))
    return re.findall(r"[^\W\d_]+|\d+", folded(spaced))


def first_few(items: list[str], total: int) -> Message:
    """`a, b and 7 more`, where `items` are the first of `total`."""
    few = joined(items, ", ")
    return msg("{few} and {more:,} more", few=few, more=total - len(items)) if total > len(items) else few


def quote_some(values: list[str], most: int = 6) -> Message:
    return first_few([f"'{value[:40]}'" for value in values[:most]], len(values))


def explained(text: str, detail: str) -> Message:
    return msg("{text} ({detail})", text=text, detail=detail)


def with_terminal_remedy(problem: str, remedy: str) -> Message:
    """`problem`, followed by `remedy` in a terminal only. A page has controls for it."""
    return by_medium(on_page=problem, in_terminal=joined([problem, remedy]))


def shell_word(text: str) -> str:
    """`text` as it would be typed in a command."""
    return text if re.fullmatch(r"[\w\-=./]*", text) else f'"{text}"'
