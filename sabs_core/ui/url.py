"""The one way to keep a control in the URL. The URL holds the value; a widget only shows and changes it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, Generic, TypeVar

import streamlit as st

from sabs_core.catalogue import is_page_option
from sabs_core.errors import InputError
from sabs_core.language import in_words, msg
from sabs_core.present.text import for_markdown
from sabs_core.ui.messages import callout

Value = TypeVar("Value")
Option = TypeVar("Option")

_PAGE, _BOUND = "url-page", "url-controls"


def _as_texts(value: Any) -> list[str]:
    return [str(item) for item in value] if isinstance(value, list | tuple) else [str(value)]


@dataclass(frozen=True)
class Control(Generic[Value]):
    name: str
    default: Value
    parse: Callable[[list[str]], Value]
    """Raises ValueError or KeyError for texts that it cannot read."""
    spell: Callable[[Value], list[str]] = _as_texts
    is_filter: bool = False
    """An unreadable filter is refused, since going without it would widen the selection."""

    def read(self) -> Value:
        """The value in the URL. An option that cannot be read gives way to its default, with a word."""
        try:
            return self._parsed()
        except (ValueError, KeyError):
            name, value = self.name, ", ".join(st.query_params.get_all(self.name))
            if self.is_filter:
                raise InputError(
                    "The link has '{value}' for {name}. Reset the filters.", value=value, name=name
                ) from None
            word = msg(
                "The link has '{value}' for {name}, which cannot be used here.", value=value, name=name
            )
            callout(word, "warning")
            del st.query_params[self.name]
            return self.default

    def write(self, value: Value) -> None:
        if value is None or self.spell(value) == self.spell(self.default):
            clear([self.name])
        else:
            # An empty list needs a mark, or it would read as the default.
            st.query_params[self.name] = self.spell(value) or [""]

    def bind(self, part: str = "") -> dict[str, Any]:
        """Arguments for the widget. Give it no default of its own. `part` tells two of one name apart."""
        key = f"url-{self.name}{part}"
        assert self.is_filter or is_page_option(self.name), f"{self.name} is no document's parameter"
        st.session_state[key] = given = self._parsed_or_default() if self.is_filter else self.read()
        st.session_state[_BOUND][key] = self, given
        return {"key": key}

    def _parsed(self) -> Value:
        texts = list(dict.fromkeys(filter(None, st.query_params.get_all(self.name))))
        is_given = texts or (isinstance(self.default, list) and self.name in st.query_params)
        return self.parse(texts) if is_given else self.default

    def _parsed_or_default(self) -> Value:
        try:
            return self._parsed()
        except (ValueError, KeyError):
            return self.default


def start_page(page: str) -> None:
    """Write what the user has changed to the URL.

    A widget's callback would not do: it is lost when a fragment's run gets in first.
    """
    state = st.session_state
    if state.get(_PAGE) != page:
        state.update({_BOUND: {}, _PAGE: page})
    widgets = [(*bound, state[key]) for key, bound in state[_BOUND].items() if key in state]
    if all(value == given for _, given, value in widgets):
        return
    # Every control is compared, since a quick second change can arrive before the first reached the URL.
    changes = [(control, value) for control, _, value in widgets if value != control._parsed_or_default()]
    for control, value in changes:
        control.write(value)


def clear(names: Iterable[str]) -> None:
    for name in names:
        st.query_params.pop(name, None)


def parameters_matching(patterns: Sequence[str]) -> list[str]:
    """Those in the URL. A final * in a pattern stands for any ending."""
    return [name for name in st.query_params if any(fnmatchcase(name, pattern) for pattern in patterns)]


def reset_button(label: str, names: Sequence[str], **look: Any) -> None:
    is_idle = not set(names) & set(st.query_params)
    st.button(for_markdown(label), on_click=clear, args=(names,), disabled=is_idle, **look)


def flag(name: str, default: bool = False) -> Control[bool]:
    meanings = {"true": True, "false": False}
    return Control(name, default, lambda texts: meanings[texts[0].lower()], lambda on: [str(on).lower()])


def text(name: str) -> Control[str]:
    return Control(name, "", lambda texts: texts[0])


def number(name: str, default: Value, least: int, most: int) -> Control[int | Value]:
    def parse(texts: list[str]) -> int:
        if not least <= int(texts[0]) <= most:
            raise ValueError
        return int(texts[0])

    return Control(name, default, parse)


def _spellings(labels: Mapping[Option, str]) -> dict[str, Option]:
    """Links of the first release give an option by its label."""
    return {label: option for option, label in labels.items()} | {str(option): option for option in labels}


def choice(name: str, labels: Mapping[Option, str], default: Value) -> Control[Option | Value]:
    return Control(name, default, lambda texts: _spellings(labels)[texts[0]])


def choices(name: str, labels: Mapping[Option, str], default: Iterable[Option] = ()) -> Control[list[Option]]:
    return Control(name, list(default), lambda texts: [_spellings(labels)[text] for text in texts])


def select(label: str, name: str, labels: Mapping[Option, str], default: Option, **look: Any) -> Option:
    """For a choice that cannot be a declared option, since a result decides what it offers."""
    look |= choice(name, labels, default).bind()
    return st.selectbox(
        for_markdown(label), list(labels), format_func=lambda key: in_words(labels[key]), **look
    )
