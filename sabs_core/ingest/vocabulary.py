"""Looking words up in vocabulary.toml."""

import re
import tomllib
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, Literal

from sabs_core.ingest.recipe import FIELD_LABELS
from sabs_core.ingest.text import folded, words

Match = Literal["names", "fallbacks", "hints"]


@cache
def _vocabulary() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text(encoding="utf-8"))


def _items(text: str) -> list[str]:
    return [folded(item) for item in text.split(",") if item.strip()]


@cache
def values(name: str, section: str = "values") -> frozenset[str]:
    """A list of words, folded."""
    return frozenset(_items(_vocabulary()[section][name]))


def is_not_known(text: str) -> bool:
    return (word := folded(text)) == "" or word in values("not_known")


def is_total(text: str) -> bool:
    return folded(text).rstrip(": ") in values("totals")


def is_subtotal(text: str) -> bool:
    return bool(re.fullmatch(r"(sub-?)?total .+|.+ total", folded(text)))


@cache
def _telling(name: str) -> re.Pattern[str]:
    items = [re.escape(item).replace(r"\*", r"\w*") for item in _items(_vocabulary()["words"][name])]
    return re.compile(rf"\b(?:{'|'.join(items)})\b")


def says(text: str, name: str) -> bool:
    """Whether a header or a value has one of a list under [words]."""
    return bool(_telling(name).search(" ".join(words(text))))


def says_plainly(text: str, name: str) -> bool:
    """As `says`, but not by a word that has other meanings: Training is a department too."""
    return says(_telling("two_faced").sub(" ", " ".join(words(text))), name)


@cache
def months() -> dict[str, int]:
    return {name: int(number) for number in _vocabulary()["months"] for name in values(number, "months")}


def nace_sections() -> dict[str, tuple[int, int, str]]:
    return _vocabulary()["nace"]


@lru_cache(maxsize=8192)
def _essence(header: str) -> tuple[str, ...]:
    """Its telling words, in alphabetical order."""
    return tuple(sorted(word for word in words(header) if word not in values("ignored", "headers")))


@cache
def _phrases(field: str, kind: str, match: Match) -> list[str]:
    headers = _vocabulary()["headers"]
    return [p for name in (field, f"{field}-{kind}") for p in _items(headers.get(name, {}).get(match, ""))]


@cache
def _spellings(field: str, kind: str, match: Match) -> frozenset[str | tuple[str, ...]]:
    """Each phrase run together, as in `STARTDATE`, and as its telling words in any order."""
    phrases = _phrases(field, kind, match)
    joined = {"".join(words(p)) + ending for p in phrases for ending in ("", "date")}
    # "absence id" must not make every "id" an episode id.
    return frozenset(joined | {_essence(p) for p in phrases} - {(), ("id",), ("numero",)})


def header_match(header: str, field: str, kind: str = "") -> Match | None:
    """How well `header` names `field`. Some headers do so only in one `kind` of file."""
    header = re.sub(r" \(\d+\)$", "", header)
    own = words(header)
    for match in ("names", "fallbacks"):
        if {"".join(own), _essence(header)} & _spellings(field, kind, match):
            return match
    return "hints" if any(set(hint.split()) <= set(own) for hint in _phrases(field, kind, "hints")) else None


def names(header: str, field: str, kind: str = "") -> bool:
    """Whether `header` is one of the unmistakable names of `field`."""
    return header_match(header, field, kind) == "names"


@cache
def _all_spellings() -> frozenset[str | tuple[str, ...]]:
    matches: tuple[Match, ...] = ("names", "fallbacks")
    return frozenset().union(*(_spellings(f, "counts", match) for f in FIELD_LABELS for match in matches))


def is_known_header(text: str) -> bool:
    return len(text) < 80 and bool({"".join(words(text)), _essence(text)} & _all_spellings())
