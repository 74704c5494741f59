"""Declared options on a page: read from the URL, and shown as controls."""

from typing import Any

import streamlit as st

from sabs_core.language import in_words
from sabs_core.present.options import Choice, Choices, Number, Option, Toggle, declared_options
from sabs_core.present.text import for_markdown
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.ui import url

_WIDTH, _WIDTH_OF_SEVERAL = 280, 520


def options_in_url(options: type, selection: ResolvedSelection) -> Any:
    """An instance of the dataclass `options`, with the page's default for whatever the URL leaves out."""
    declared = declared_options(options)
    return options(**{name: _value(option, selection) for name, option in declared.items()})


def _value(option: Option, selection: ResolvedSelection) -> Any:
    control = _control(option, selection)
    if control is None:
        return option.page_default(selection)
    value = control.read()
    if isinstance(option.kind, Toggle | Number | Choice):
        return tuple(value) if isinstance(value, list) else value
    return option.kind.parse(value) if value.strip() else option.page_default(selection)


def _control(option: Option, selection: ResolvedSelection) -> url.Control[Any] | None:
    if (name := option.parameter) is None:
        return None
    kind, default = option.kind, option.page_default(selection)
    if isinstance(kind, Toggle):
        return url.flag(name, default)
    if isinstance(kind, Number):
        return url.number(name, default, kind.least, kind.most)
    if not isinstance(kind, Choice):
        return url.text(name)
    if not (labels := kind.offered(selection)):
        return None
    if isinstance(kind, Choices):
        return url.choices(name, labels, default or ())
    return url.choice(name, labels, default)


def option_control(options: type, name: str, selection: ResolvedSelection) -> None:
    option = declared_options(options)[name]
    if (control := _control(option, selection)) is None:
        return
    kind, label = option.kind, for_markdown(option.label)
    look: dict[str, Any] = {"help": for_markdown(option.help) or None, **control.bind()}
    labels = kind.offered(selection) if isinstance(kind, Choice) else {}
    box: dict[str, Any] = {"placeholder": in_words(option.placeholder), "width": _WIDTH, **look}
    if isinstance(kind, Toggle):
        st.toggle(label, **look)
    elif isinstance(kind, Number):
        st.number_input(label, kind.least, kind.most, None if control.default is None else "min", **box)
    elif not isinstance(kind, Choice):
        st.text_input(label, **box)
    elif kind.as_buttons:
        st.radio(label, list(labels), 0, lambda value: for_markdown(labels[value]), horizontal=True, **look)
    elif isinstance(kind, Choices):
        box["width"] = _WIDTH_OF_SEVERAL
        st.multiselect(label, list(labels), None, lambda one: in_words(labels[one]), select_all=False, **box)
    else:
        index = 0 if control.default in labels else None
        st.selectbox(label, list(labels), index, lambda value: in_words(labels[value]), **box)
