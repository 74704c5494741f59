"""Messages: whole sentences with named values, put into the reader's language last.

    msg("{group} lost {days:,.0f} days from {first}.", group=name, days=1204, first=date(2024, 3, 1))

A message is a string, in English, that remembers how it was made. So it can be cached, raised, compared and
written to CSV in one language, and still be said in another. Joining or slicing it gives a plain string,
which is taken for users' text: build longer texts with `joined`, `listed` or another message.
"""

import io
import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from gettext import GNUTranslations, NullTranslations
from numbers import Real
from pathlib import Path
from string import Formatter
from typing import Any

NO_VALUE = "–"
_DAY = "d MMM y"


@dataclass(frozen=True)
class Language:
    code: str = "en"
    translations: NullTranslations = field(default_factory=NullTranslations)
    in_terminal: bool = False
    """Remedies name command-line flags."""

    def say(self, value: Any, spec: str = "") -> str:
        """A message, term, number or date in words. Any other text is returned as it is.

        `spec` is a Python format for a number, or a CLDR pattern such as `MMMM y` for a date.
        """
        if isinstance(value, Message):
            return value.wording(self, *value.parts)
        if isinstance(value, str):
            return self.translations.gettext(value) if value in _TERMS else value
        if str(value) in ("None", "<NA>", "NaT"):
            return NO_VALUE
        if isinstance(value, date):
            # Babel is imported late throughout, since a command that prints CSV needs none of it.
            from babel.dates import format_date

            return format_date(value, spec or _DAY, self.code)
        if isinstance(value, Real):
            return self._number(value, spec)
        return format(value, spec)

    def _number(self, value: Any, spec: str) -> str:
        if not math.isfinite(value):
            return NO_VALUE
        text = format(value, spec)
        return text if self.code == "en" else text.translate(_number_symbols(self.code))

    def _sentence(self, template: str, values: dict[str, Any]) -> str:
        translated = self.translations.gettext(template)
        return self._filled(translated, values) if values else translated

    def _plural(self, one: str, many: str, values: dict[str, Any]) -> str:
        count = values["count"]
        # A fraction or an unknown number takes the general plural.
        template = self.translations.ngettext(one, many, int(count) if count % 1 == 0 else 2)
        return self._filled(template.replace("{count}", "{count:,.0f}"), values)

    def _filled(self, template: str, values: dict[str, Any]) -> str:
        return "".join(
            literal + (self.say(values[name], spec or "") if name else "")
            for literal, name, spec, _ in Formatter().parse(template)
        )

    def _list(self, items: tuple[Any, ...], style: Any) -> str:
        from babel.lists import format_list

        return format_list(list(map(self.say, items)), style, "en_GB" if self.code == "en" else self.code)

    def _joined(self, items: tuple[Any, ...], separator: str) -> str:
        return separator.join(map(self.say, items))

    def _in_lower_case(self, text: str) -> str:
        return re.sub(r"^(\W*)([^\W\d])(?![A-Z])", lambda start: start[0].lower(), self.say(text))

    def _for_medium(self, on_page: str, in_terminal: str) -> str:
        return self.say(in_terminal if self.in_terminal else on_page)

    def _with_flag(self, text: str, flag: str) -> str:
        said = self.say(text)
        body = said.removesuffix(".")
        return f"{body} ({flag}){said[len(body) :]}" if self.in_terminal else said


ENGLISH = Language()
_FOR_PROGRAMS = Language(in_terminal=True)
_READERS_LANGUAGE: ContextVar[Language] = ContextVar("language", default=ENGLISH)
_TERMS: set[str] = set()


class Message(str):
    """Text that can be said in any language. As a string it is English, as a terminal gives it."""

    wording: Callable[..., str]
    parts: tuple[Any, ...]

    def __new__(cls, wording: Callable[..., str], *parts: Any) -> "Message":
        message = super().__new__(cls, wording(_FOR_PROGRAMS, *parts))
        message.wording, message.parts = wording, parts
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.wording, *self.parts)


def msg(template: str, /, *, flag: str = "", **values: Any) -> Message:
    """A whole sentence or label. `template` must be a literal, or it cannot be collected for translation.

    In a terminal it ends with the remedy's `flag` in brackets.
    """
    message = Message(Language._sentence, template, values)
    return Message(Language._with_flag, message, flag) if flag else message


def plural(one: str, many: str, count: float, /, **values: Any) -> Message:
    """As `msg`, in the form that suits `count`, which the templates name as `{count}`."""
    return Message(Language._plural, one, many, {**values, "count": count})


def term(text: str, /) -> str:
    """Declare, when a module loads, a word of ours that is stored as data, such as `Female` or `Not known`.

    It stays a plain string, the same in frames, links and CSV, and is translated wherever it is shown.
    """
    _TERMS.add(text)
    return text


FEMALE, MALE = term("Female"), term("Male")


def number(value: Any, spec: str = ",.0f") -> Message:
    """With the reader's separators. A dash for None, nan or inf."""
    return Message(Language.say, value, spec)


def day(value: date, pattern: str = _DAY) -> Message:
    """`1 Mar 2024`, or as the CLDR `pattern` says."""
    return Message(Language.say, value, pattern)


def listed(items: Iterable[Any]) -> Message:
    """`a, b and c`."""
    return Message(Language._list, tuple(items), "standard")


def either(items: Iterable[Any]) -> Message:
    """`a, b or c`."""
    return Message(Language._list, tuple(items), "or")


def joined(items: Iterable[Any], separator: str = " ") -> Message:
    """Sentences, or labels, one after another. Blank ones are left out."""
    return Message(Language._joined, tuple(item for item in items if item not in ("", None)), separator)


def labelled(label: str, value: Any) -> Message:
    """`Sector: Health`, which needs no agreement of gender or number in any language."""
    return msg("{label}: {value}", label=label, value=value)


def in_lower_case(label: str) -> Message:
    """One of our labels, to stand within a sentence. An acronym keeps its capitals."""
    return Message(Language._in_lower_case, label)


def by_medium(*, on_page: str, in_terminal: str) -> Message:
    """For a remedy that is a button in one place and a command in the other."""
    return Message(Language._for_medium, on_page, in_terminal)


def message_of(error: BaseException) -> str:
    """What `error` says, as a message if it was raised with one."""
    return error.args[0] if len(error.args) == 1 and isinstance(error.args[0], str) else str(error)


def in_words(value: Any, spec: str = "") -> str:
    """`value` in the reader's language. The last step before it is shown, and never one before a cache."""
    return _READERS_LANGUAGE.get().say(value, spec)


def readers_language() -> Language:
    return _READERS_LANGUAGE.get()


@contextmanager
def speaking(language: Language) -> Iterator[None]:
    """Make `language` the reader's, in this thread."""
    token = _READERS_LANGUAGE.set(language)
    try:
        yield
    finally:
        _READERS_LANGUAGE.reset(token)


def from_catalogue(path: Path) -> Language:
    """The language of a gettext catalogue, named by its code, such as `ca.po`."""
    from babel.messages import mofile, pofile

    compiled = io.BytesIO()
    with path.open("rb") as catalogue:
        mofile.write_mo(compiled, pofile.read_po(catalogue))
    return Language(path.stem, GNUTranslations(io.BytesIO(compiled.getvalue())))


@cache
def _number_symbols(code: str) -> dict[int, str]:
    from babel.numbers import format_percent, get_decimal_symbol, get_group_symbol

    percent = format_percent(0, locale=code).removeprefix("0")
    return str.maketrans({".": get_decimal_symbol(code), ",": get_group_symbol(code), "%": percent})
