"""The comparison in plain sentences."""

import pandas as pd

from sabs_core.features.compare.options import LONGEST_COUNTED, Basis, Terms
from sabs_core.features.compare.tables import CompareReport
from sabs_core.language import joined, listed, msg, plural
from sabs_core.registry.fields import BUILT_IN_FIELDS
from sabs_core.registry.schema import NOT_KNOWN

MOST_NAMED = 3

_EXPECTED = {
    ("age", "sex"): msg("Expected allows for each group's size, age and sex."),
    ("age",): msg("Expected allows for each group's size and age."),
    ("sex",): msg("Expected allows for each group's size and sex, but not for age."),
    (): msg("Expected allows for each group's size, but not for age or sex."),
}
_LIMITS = {
    Basis.WORKERS: msg("The limits allow for a few workers having most of the absence."),
    Basis.ABSENT_WORKERS: msg(
        "The limits allow for a few workers having most of the absence. They are "
        "approximate, since the workforce is known only in total."
    ),
    Basis.GROUPS: msg(
        "Without worker ids, the limits are widened to the groups' own spread, so only a group "
        "far from all the others stands out."
    ),
    Basis.LENGTHS: msg(
        "Each absence counts for its first {days} days, and one still open is compared with "
        "others as far as it has run. How often people are absent plays no part.",
        days=LONGEST_COUNTED,
    ),
}

HOW_TO_READ = (
    msg(
        "**Expected** is what a group would have if its people were absent like comparable people in all "
        "the selected groups together. The **ratio** is observed ÷ expected: 1.30 is 30% more."
    ),
    msg(
        "Each dot is a group. Small groups swing widely by chance, so the limits form a funnel. Of groups "
        "that do not really differ, 1 in 20 falls outside the inner limits and 1 in 500 outside the outer "
        "ones."
    ),
    msg(
        "A group is named only if it is outside the outer limits, and unlike most other groups. The rest "
        "are not ranked, because their order would be mostly chance."
    ),
    msg(
        "Standing out is a reason to look, not a verdict on a manager. The kind of work, and how well "
        "absences are recorded, also differ between groups."
    ),
)


def standing_out(report: CompareReport) -> pd.DataFrame:
    """The higher ones first, each kind by the size of its excess."""
    rows = report.groups.frame
    return rows[rows["stands_out"].eq(True) & (rows["group"] != NOT_KNOWN)]


def headline(report: CompareReport) -> list[str]:
    field, outcome, rows = report.terms.field.noun, report.terms.outcome, report.groups.frame
    if rows["ratio"].notna().sum() < 2:
        return [
            msg("There is too little here to compare by {field}.", field=field),
            msg("Widen the filters, or choose another field."),
        ]
    if report.terms.basis == Basis.CHANCE_ALONE:
        return [msg("These data give each group a ratio, but cannot tell whether any really stands out.")]
    named = standing_out(report)
    higher, lower = named[named["ratio"] > 1], named[named["ratio"] < 1]
    more, fewer = _names(higher), _names(lower)
    rises, falls, no_rises = {
        "absences": (
            msg("Clearly more absences than expected: {groups}.", groups=more),
            msg("Clearly fewer absences than expected: {groups}.", groups=fewer),
            msg("By {field}, no group stands out with more absences than expected.", field=field),
        ),
        "days": (
            msg("Clearly more days lost than expected: {groups}.", groups=more),
            msg("Clearly fewer days lost than expected: {groups}.", groups=fewer),
            msg("By {field}, no group stands out with more days lost than expected.", field=field),
        ),
        "length": (
            msg("Clearly longer absences than expected: {groups}.", groups=more),
            msg("Clearly shorter absences than expected: {groups}.", groups=fewer),
            msg("By {field}, no group stands out with longer absences than expected.", field=field),
        ),
    }[outcome]
    chance = "" if rows["outside_998"].eq(True).any() else msg("The differences could all be chance.")
    return [rises if len(higher) else no_rises, _cost(higher), falls if len(lower) else "", chance]


def _names(rows: pd.DataFrame) -> str:
    shown = rows.head(MOST_NAMED).itertuples()
    names = [msg("{group} ({change:+.0%})", group=row.group, change=row.ratio - 1) for row in shown]
    others = len(rows) - len(names)
    return listed([*names, plural("{count} more", "{count} more", others)] if others else names)


def _cost(higher: pd.DataFrame) -> str:
    if (days := higher["excess_days"].sum()) < 2:
        return ""
    if len(higher) == 1:
        return msg("It lost {days:,.0f} days more than expected.", days=days)
    return msg("Together they lost {days:,.0f} days more than expected.", days=days)


def limitations(report: CompareReport) -> list[str]:
    """What changes how the answer should be taken."""
    terms, left_out = report.terms, report.left_out
    lines = [msg("Only the length of absences can be compared."), terms.obstacle] if terms.obstacle else []
    too_narrow = msg(
        "Without worker ids, and with so few groups, the limits cannot allow for a few workers having most "
        "of the absence, and are too narrow. Import episodes with worker ids."
    )
    outsiders = msg(
        "Absences of people who are not in the workforce for these dates are left out: {absences}. A group "
        "that many of them belong to looks better than it is.",
        absences=left_out.text,
    )
    lines.append(too_narrow if terms.basis == Basis.CHANCE_ALONE else "")
    return [*lines, outsiders if left_out.value else ""]


def method_notes(report: CompareReport) -> list[str]:
    terms, rows = report.terms, report.groups.frame
    dates = msg("From {first} to {last}.", first=terms.period.first, last=terms.period.through)
    notes = [
        joined([dates, msg("The workforce is not known on other dates.") if terms.is_cut_short else ""]),
        _expected(terms),
        _LIMITS.get(terms.basis, ""),
    ]
    if terms.outcome == "length" and "diagnosis" not in terms.allowed_for:
        notes.append(msg("These data have no diagnoses, so the illnesses alone may explain a difference."))
    if (rows["outside_998"].eq(True) & rows["is_typical"].eq(True)).any():
        notes.append(msg("A group outside the limits is not named if it is like most other groups."))
    return notes


def _expected(terms: Terms) -> str:
    if terms.outcome != "length":
        return _EXPECTED[terms.allowed_for]
    if not terms.allowed_for:
        return msg("Expected is how long absences last in all the groups together.")
    fields = listed(BUILT_IN_FIELDS[name].noun for name in terms.allowed_for)
    return msg("Expected is how long absences last in all the groups, allowing for {fields}.", fields=fields)
