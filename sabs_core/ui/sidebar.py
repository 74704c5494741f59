"""The filter sidebar. The URL holds the filters; the widgets only show and change it."""

import streamlit as st

from sabs_core.language import in_words, joined, msg, plural
from sabs_core.present import nouns
from sabs_core.present.audience import Audience
from sabs_core.present.text import for_markdown
from sabs_core.registry.contents import Source
from sabs_core.registry.diagnoses import GROUP_LABELS
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.schema import NOT_KNOWN
from sabs_core.registry.selection import ResolvedSelection, Selection
from sabs_core.registry.totals import SelectionSize, common_diagnoses
from sabs_core.ui import links, url
from sabs_core.ui.messages import ui_text
from sabs_core.ui.page import cached
from sabs_core.ui.sign_in import User

_TYPED_HELP = {
    "diagnosis": msg(
        "Type a word to find a diagnosis, or a code (M54.5) or range (F32-F33) and press Enter."
    ),
    "age": msg("Age when the absence began. Choose bands, or type a range such as 30-49 and press Enter."),
}
_MOST_REASONS_OFFERED = 300


def filter_widgets(registry: Registry, audience: Audience) -> None:
    """One for each field that the data have, and for any other that the link filters by."""
    in_url = links.filters_in_url()
    source: Source = registry.sources[0] if registry.sources else "episodes"
    if len(registry.sources) > 1:
        bound = links.source_control(source).bind()
        label = ui_text("Count new absences from")
        names = {"episodes": ui_text("Episodes"), "counts": ui_text("Weekly counts")}
        source = st.radio(label, registry.sources, format_func=names.__getitem__, horizontal=True, **bound)
    diagnosis, known = registry.field("diagnosis"), registry.fields(source)
    for field in dict.fromkeys([diagnosis, *registry.all_fields()]):
        chosen = in_url.get(links.parameter_of(field.name), [])
        if chosen or (field in known and (field.of_workers or field == diagnosis)):
            _choice_widget(field, _offered(registry, source, field, audience), chosen)
    for name, label in {"from": ui_text("From"), "to": ui_text("To")}.items():
        bound = links.date_control(name).bind()
        st.date_input(label, None, links.EARLIEST, links.LATEST, format="YYYY-MM-DD", **bound)
    url.reset_button(msg("Reset filters"), list(in_url), width="stretch")


def _offered(registry: Registry, source: Source, field: Field, audience: Audience) -> dict[str, str]:
    """Labels by value."""
    if field.name == "diagnosis" and registry.sources:
        return cached(_diagnosis_choices, Selection(source=source).resolve(registry), audience.below)
    return {field.levels[code]: field.levels[code] for code in registry.used_codes(field, source)}


def _choice_widget(field: Field, offered: dict[str, str], chosen: list[str]) -> None:
    labels = offered | {value: value for value in chosen if value not in offered}
    st.multiselect(
        for_markdown(field.heading),
        list(labels),
        format_func=lambda value: in_words(labels.get(value, value)),
        placeholder=in_words(msg("All")),
        accept_new_options=field.name in _TYPED_HELP,
        help=for_markdown(_TYPED_HELP.get(field.name, "")) or None,
        select_all=False,
        **links.field_control(field.name).bind(),
    )


def _diagnosis_choices(everything: ResolvedSelection, fewest: int) -> dict[str, str]:
    """Blocks and categories carry their titles, so that typing a word finds them."""
    diagnoses = everything.registry.diagnoses
    has_codes = not diagnoses["coding"].isin(["text", ""]).all()
    if fewest > 1:
        # To list a rare diagnosis would say that someone has it.
        diagnoses = diagnoses.iloc[sorted(common_diagnoses(everything, fewest))]
    reasons = diagnoses.loc[diagnoses["coding"] == "text", "label"].tolist()
    labels = dict(GROUP_LABELS) if has_codes else {}
    for level in ("block", "category"):
        titles = zip(diagnoses[level], diagnoses[f"{level}_title"], strict=True)
        labels |= {code: f"{code} {title}" for code, title in titles if title}
    # A long list of free text is likely to hold remarks about individuals; it can still be typed.
    offered = reasons if len(reasons) <= _MOST_REASONS_OFFERED else []
    return labels | {reason: reason for reason in [*offered, NOT_KNOWN]}


def size_text(size: SelectionSize, audience: Audience) -> str:
    if is_too_small(size, audience):
        return msg("Too few to show")
    absences = nouns.absences(size.episodes)
    if size.workers is None:
        return absences
    return joined([absences, plural("{count} person absent", "{count} people absent", size.workers)], ", ")


def is_too_small(size: SelectionSize, audience: Audience) -> bool:
    return bool(audience.is_small(size.people))


def privacy_controls(user: User) -> int:
    """Shows who is signed in, and returns the count below which downloads hide figures."""
    hide_below = user.hide_below
    if user.can_edit:
        with st.expander(ui_text("Small numbers")):
            hide_below = st.number_input(
                ui_text("In downloads, hide counts below"),
                min_value=1,
                max_value=100,
                value=user.hide_below,
                key="hide-below",
                persist_state="session",
                help=ui_text(
                    "Small counts can point to a person. 5 hides counts of 1 to 4; 1 hides nothing."
                ),
            )
    if user.signed_in or not user.can_edit:
        editor, viewer = msg("{name} (editor)", name=user.name), msg("{name} (viewer)", name=user.name)
        st.text(in_words(editor if user.can_edit else viewer))
    if user.signed_in:
        st.button(ui_text("Sign out"), on_click=st.logout)
    return hide_below
