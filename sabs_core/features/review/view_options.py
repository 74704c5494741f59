"""The home page's week and settings, which live in the URL like the filters."""

import streamlit as st

from sabs_core.features.review import PAGE
from sabs_core.features.review.analysis import reviewable_weeks, week_to_review
from sabs_core.features.review.options import OPTION_LIMITS, ReviewOptions
from sabs_core.registry.workforce import has_workforce
from sabs_core.surveillance.signals.scan import FALSE_DISCOVERY_RATES
from sabs_core.ui import url
from sabs_core.ui.page import Page

_NUMBERS = {
    "min_cases": ("Fewest cases for a signal", "New absences in the weeks that the signal counts."),
    "years": ("Years of history", "From which the season is learnt."),
    "long_term_days": ("Long-term after (days)", "Calendar days of absence."),
}


_SENSITIVITY = url.choice(
    "sensitivity", {name: name for name in FALSE_DISCOVERY_RATES}, ReviewOptions.sensitivity
)
_WORKFORCE = url.flag("workforce", ReviewOptions.workforce)
_AS_IT_LOOKED = url.flag("as_it_looked")


def _number(name: str) -> url.Control[int]:
    return url.number(name, getattr(ReviewOptions, name), *OPTION_LIMITS[name])


def options_in_url() -> ReviewOptions:
    numbers = {name: _number(name).read() for name in _NUMBERS}
    return ReviewOptions(
        url.text("week").read() or None,
        _SENSITIVITY.read(),
        workforce=_WORKFORCE.read(),
        as_it_looked=_AS_IT_LOOKED.read(),
        **numbers,
    )


def reset_button() -> None:
    url.reset_button("Reset the week and settings", PAGE.parameters)


def week_choice(page: Page, week: int) -> None:
    calendar, weeks = page.registry.calendar, reviewable_weeks(page.selection)

    control = url.Control(
        "week",
        week_to_review(page.selection, None),
        lambda texts: calendar.parse(texts[0]),
        lambda w: [calendar.label(w)],
    )

    def step(icon: str, meaning: str, chosen: int) -> None:
        st.button(
            "",
            f"review-{icon}",
            meaning,
            control.write,
            (chosen,),
            icon=f":material/{icon}:",
            disabled=chosen not in weeks,
        )

    step("chevron_left", "The week before", week - 1)
    st.selectbox(
        "Week",
        weeks[::-1],
        format_func=lambda week: f"{calendar.dates(week)} · {calendar.label(week)}",
        **control.bind(),
        label_visibility="collapsed",
        width=300,
    )
    step("chevron_right", "The week after", week + 1)


def settings_menu(page: Page) -> None:
    with st.popover("Settings"):
        st.radio(
            "Sensitivity",
            list(FALSE_DISCOVERY_RATES),
            format_func=str.capitalize,
            horizontal=True,
            help="Higher finds smaller rises, and raises more false signals.",
            **_SENSITIVITY.bind(),
        )
        for name, (label, meaning) in _NUMBERS.items():
            st.number_input(label, *OPTION_LIMITS[name], help=meaning, **_number(name).bind())
        st.checkbox(
            "Allow for a workforce that grew or shrank",
            disabled=not has_workforce(page.selection),
            help="It needs a workers file, or populations with the counts.",
            **_WORKFORCE.bind(),
        )
        st.checkbox(
            "Show a past week as it looked at the time",
            help="Only what had been reported by then. It needs reported dates, or a run of weekly imports.",
            **_AS_IT_LOOKED.bind(),
        )
        reset_button()
