"""An analysis's options, declared once. Each gives a flag, a control and a URL parameter.

@dataclass(frozen=True)
class Options:
    seed: int = option(1, Number(0, 9999), msg("Seed"), msg("The same seed gives the same answer."))
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from sabs_core.registry.selection import ResolvedSelection

Labels = Mapping[Any, str]
"""By value. Flags and links give a value as `str` writes it."""

_AS_IN_TERMINAL: Any = object()


@dataclass(frozen=True)
class Toggle:
    """On or off."""


@dataclass(frozen=True)
class Number:
    """A whole number. The limits are the page's; the analysis checks what a script gives it."""

    least: int
    most: int


@dataclass(frozen=True)
class Choice:
    """One of `labels`. Where they depend on the data, the analysis checks what a script gives it."""

    labels: Labels | Callable[[ResolvedSelection], Labels]
    metavar: str | None = None
    as_buttons: bool = False
    applies: Callable[[ResolvedSelection], bool] = lambda _: True

    def offered(self, selection: ResolvedSelection) -> Labels:
        """With none, the control is left out and the option keeps its default."""
        if not self.applies(selection):
            return {}
        return self.labels(selection) if callable(self.labels) else self.labels


class Choices(Choice):
    """A tuple of any of `labels`. A flag takes them with commas between."""


@dataclass(frozen=True)
class Typed:
    """Text, which `parse` reads or refuses with an InputError."""

    parse: Callable[[str], Any]
    metavar: str | None = None
    is_repeated: bool = False
    """A tuple, with a value for each time that the flag is given. It has no control."""


@dataclass(frozen=True)
class Option:
    default: Any
    kind: Toggle | Number | Choice | Typed
    label: str
    help: str = ""
    """For the flag and the control alike."""
    flag: str | None = ""
    """Blank for the option's own name, as `--max-order`, or spellings between spaces. None for none."""
    parameter: str | None = ""
    """In the URL: blank for the option's own name. None if the page has no use for it."""
    on_page: Any = _AS_IN_TERMINAL
    """The page's default, if it has another: a value, or a function of the selection."""
    placeholder: str = ""
    """What an empty control means."""
    is_required: bool = False
    """In the terminal."""

    def parsed(self, given: Any) -> Any:
        """The value meant by what was typed for its flag."""
        match kind := self.kind:
            case Choices():
                return comma_separated(given)
            case Choice() if not callable(kind.labels):
                return next(value for value in kind.labels if str(value) == given)
            case Typed():
                return tuple(map(kind.parse, given)) if kind.is_repeated else kind.parse(given)
        return given

    def page_default(self, selection: ResolvedSelection) -> Any:
        if self.on_page is _AS_IN_TERMINAL:
            return self.default
        return self.on_page(selection) if callable(self.on_page) else self.on_page


def option(
    default: Any, kind: Toggle | Number | Choice | Typed, label: str, help: str = "", **more: Any
) -> Any:
    """A field of an options dataclass. `more` is any other field of `Option`."""
    return field(default=default, metadata={"option": Option(default, kind, label, help, **more)})


def declared_options(options: type) -> dict[str, Option]:
    """By field name, with flags and parameters spelt out. Fields not made by `option` are left out."""
    found = {each.name: each.metadata["option"] for each in fields(options) if each.metadata}
    return {
        name: replace(
            own,
            flag="--" + name.replace("_", "-") if own.flag == "" else own.flag,
            parameter=name if own.parameter == "" else own.parameter,
        )
        for name, own in found.items()
    }


def comma_separated(text: str | None) -> tuple[str, ...]:
    return tuple(filter(None, (word.strip() for word in (text or "").split(","))))
