"""Tidying a cell's text."""

import re
import unicodedata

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


def quote_some(values: list[str], most: int = 6) -> str:
    listed = ", ".join(f"'{value[:40]}'" for value in values[:most])
    return listed + (f" and {len(values) - most:,} more" if len(values) > most else "")
