"""The selection as it is written in URLs, and links between pages that carry it."""

from datetime import date
from itertools import groupby
from typing import Any

import streamlit as st

from sabs_core.catalogue import is_page_option, pages
from sabs_core.errors import InputError
from sabs_core.present.blocks import Link
from sabs_core.present.text import for_html, for_markdown
from sabs_core.registry.contents import Source
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import Selection, typed_filters
from sabs_core.ui import url

_SPAN_AND_SOURCE = ("from", "to", "source")
# Any filter may be written with this in front, and one whose field is named like a page's option must be.
_FILTER = "filter."
EARLIEST, LATEST = date(1900, 1, 1), date(2199, 12, 31)


def parameter_of(field: str) -> str:
    is_taken = is_page_option(field) or field in _SPAN_AND_SOURCE or field.startswith((_FILTER, "embed"))
    return _FILTER + field if is_taken else field


def filters_in_url() -> dict[str, list[str]]:
    """Every parameter that is not a page's option, as it stands."""
    found = {
        name: list(dict.fromkeys(filter(None, st.query_params.get_all(name))))
        for name in st.query_params
        if not is_page_option(name)
    }
    return {name: values for name, values in found.items() if values}


def respell_filters(registry: Registry) -> list[str]:
    """Give each filter in the URL its field's own spelling. Returns the parameters that name no field."""
    unknown = []
    for name, values in filters_in_url().items():
        if name in _SPAN_AND_SOURCE:
            continue
        try:
            proper = parameter_of(registry.field(name.removeprefix(_FILTER)).name)
        except InputError:
            unknown.append(name)
            continue
        if proper != name:
            st.query_params[proper] = [*st.query_params.get_all(proper), *values]
            del st.query_params[name]
    return unknown


def date_control(name: str) -> url.Control[date | None]:
    def parse(texts: list[str]) -> date:
        return min(max(date.fromisoformat(texts[0]), EARLIEST), LATEST)

    return url.Control(name, None, parse, is_filter=True)


def source_control(default: Source | None = None) -> url.Control[Source | None]:
    sources: dict[str, Source] = {"episodes": "episodes", "counts": "counts"}
    return url.Control("source", default, lambda texts: sources[texts[0]], is_filter=True)


def field_control(field: str) -> url.Control[list[str]]:
    return url.Control(parameter_of(field), [], list, is_filter=True)


def selection_in_url(registry: Registry) -> Selection:
    """A value that cannot be read is refused rather than dropped, which would widen the filter."""
    typed = [(f.name, value) for f in registry.all_fields() for value in field_control(f.name).read()]
    first, last = date_control("from").read(), date_control("to").read()
    return Selection(typed_filters(registry, typed), first, last, source_control().read())


def _target(link: Link) -> dict[str, Any]:
    selection = link.selection
    filters = {parameter_of(name): list(values) for name, values in selection.filters}
    single = {"from": selection.first, "to": selection.last, "source": selection.source}
    filters |= {name: [str(value)] for name, value in single.items() if value}
    return {"page": pages()[link.page].script, "query_params": {**filters, **link.options}}


def show_link(link: Link) -> None:
    st.page_link(**_target(link), label=for_markdown(link.label), icon=link.icon)


def follow(link: Link) -> None:
    st.switch_page(**_target(link))


def navigation(can_edit: bool) -> None:
    open_to_user = [page for page in pages().values() if can_edit or not page.editors_only]
    filters = filters_in_url()
    with st.container(horizontal=True, key="sabs-nav"):
        for section, within in groupby(open_to_user, lambda page: page.section):
            with st.container(width="content", gap=None):
                st.html(f'<div class="sabs-section">{for_html(section)}</div>')
                with st.container(horizontal=True, width="content", gap=None):
                    for page in within:
                        st.page_link(page.script, label=for_markdown(page.title), query_params=filters)
