"""Explore in plain sentences."""

import numpy as np
import pandas as pd

from sabs_core.features.explore.options import FEWEST_ENDED, MOST_CURVES, OverallRate
from sabs_core.features.explore.tables import CATEGORY, BreakdownReport, OverviewReport
from sabs_core.features.explore.tables_lengths import LengthsReport
from sabs_core.features.explore.tables_trend import ChangeReport, TrendReport
from sabs_core.language import labelled, listed, msg, number, plural
from sabs_core.present.audience import Count
from sabs_core.present.blocks import Tile
from sabs_core.present.table import Table
from sabs_core.registry.measures import MEASURES, Measure
from sabs_core.registry.schema import NOT_KNOWN

# The extremes of a few people are mostly chance.
_FEWEST_TO_NAME = 30
_NOTABLE = 0.1

_EFFECTS = {
    "workers": (msg("more workers"), msg("fewer workers")),
    "frequency": (msg("more absences for each worker"), msg("fewer absences for each worker")),
    "absences": (msg("more absences"), msg("fewer absences")),
    "length": (msg("longer absences"), msg("shorter absences")),
}

HOW_TO_READ = (
    msg("An **absence** is one unbroken time off work. **Days lost** include weekends."),
    msg(
        "Large groups lose the most days. The **absence rate** and **absences per 100 person-years** allow "
        "for size. The Compare page also allows for age, sex and chance."
    ),
    msg("A period that is only partly inside the data or your dates is an open circle, never a full figure."),
    *(measure.definition for measure in MEASURES.values()),
)
USUAL_NOTE = msg(
    "From these data, allowing for absences that are still open. A code with fewer than {fewest} ended "
    "absences borrows from its category, block or chapter. These figures describe diagnoses, not any "
    "one person.",
    fewest=FEWEST_ENDED,
)


def rate_sentences(report: OverallRate | None) -> list[str]:
    """None where the rate is not known, or is hidden."""
    if report is None:
        return []
    now, *earlier = report.figures["rate"]
    if now.value is None or np.isnan(now.value) or not now.people:
        return []
    rate, first, last = number(now.value, MEASURES["rate"].format), report.period.first, report.period.through
    sentences = [
        msg("The absence rate was {rate} in the twelve months to {last}.", rate=rate, last=last)
        if report.is_last_year
        else msg("The absence rate was {rate} from {first} to {last}.", rate=rate, first=first, last=last)
    ]
    if earlier and earlier[0].value:
        before = number(earlier[0].value, MEASURES["rate"].format)
        if before == rate:
            sentences.append(msg("That is the same as in the twelve months before."))
        elif now.value > earlier[0].value:
            sentences.append(msg("That is up from {rate} in the twelve months before.", rate=before))
        else:
            sentences.append(msg("That is down from {rate} in the twelve months before.", rate=before))
        if report.starts_with_the_data:
            sentences.append(msg("The earlier figure may lack absences that began before the data."))
    return [*sentences, msg("It is in full-time equivalents.") if report.in_full_time else ""]


def rate_tiles(report: OverallRate) -> list[Tile]:
    tiles = []
    for key, (now, *earlier) in report.figures.items():
        measure, before = MEASURES[key], earlier[0].value if earlier else None
        if key != "rate" and now.value is not None:
            note = "" if before is None else labelled(msg("The year before"), number(before, measure.format))
            tiles.append(Tile(measure.name, number(now.value, measure.format), note, measure.definition))
    return tiles


def _largest(rows: pd.DataFrame, is_pool: pd.Series, column: str) -> pd.Series | None:
    """The largest named row, unless a pool could hide a larger one, or another equals it."""
    named = rows[~is_pool & (rows["title"] != NOT_KNOWN)].dropna(subset=column)
    if named.empty or len(rows) < 2:
        return None
    top = named.loc[named[column].idxmax()]
    has_rival = (named[column] == top[column]).sum() > 1 or (rows.loc[is_pool, column] >= top[column]).any()
    return top if not has_rival and top[column] > 0 else None


def headline(report: OverviewReport, groups: BreakdownReport | None) -> list[str]:
    """By diagnosis, or by `groups` where the selection has only one."""
    column = "days_lost" if report.has_lengths else "absences"
    total = report.days_lost.value if report.has_lengths else report.absences.value
    if not total:
        return [_began(report.absences)]
    sentences = []
    if report.tree.top_depth is not None:
        sentences = _largest_diagnoses(report, report.tree.top_depth, column, total)
    elif groups:
        rows = groups.groups.frame
        if (top := _largest(rows, rows["is_pool"], column)) is not None and rows[column].notna().all():
            heading = groups.terms.field.heading
            sentences = [_most(top, column, total), _not_known(rows, column, total, heading)]
    if not report.has_lengths:
        return sentences or [_began(report.absences)]
    lost = [] if sentences else [msg("Days lost: {days:,.0f}.", days=total)]
    return [*sentences, _began(report.absences), *lost, _typical_length(report)]


def _largest_diagnoses(report: OverviewReport, depth: int, column: str, total: float) -> list[str]:
    widest, single = (
        _largest(rows, rows["choice"] == "", column) for rows in map(report.tree.at, (depth, CATEGORY))
    )
    sentences = [] if widest is None else [_most(widest, column, total)]
    # A reason in words is its own chapter.
    if depth < CATEGORY and single is not None and (widest is None or single["title"] != widest["title"]):
        values = {"name": single["title"], "share": single[column] / total}
        sentences.append(
            msg("The single diagnosis that takes most is {name} ({share:.0%}).", **values)
            if report.has_lengths
            else msg("The commonest single diagnosis is {name} ({share:.0%}).", **values)
        )
    return sentences and [*sentences, _not_known(report.tree.at(0), column, total, msg("Diagnosis"))]


def _most(top: pd.Series, column: str, total: float) -> str:
    values = {"name": top["title"], "share": top[column] / total, "total": total}
    if column == "days_lost":
        return msg("{name} takes the most days: {share:.0%} of the {total:,.0f} lost.", **values)
    return msg("{name} has the most absences: {share:.0%} of {total:,.0f}.", **values)


def _began(absences: Count) -> str:
    if absences.value is None:
        return msg("Fewer than {limit} absences began in this selection.", limit=absences.hidden_below)
    return plural(
        "{count} absence began in this selection.",
        "{count} absences began in this selection.",
        absences.value,
    )


def _not_known(rows: pd.DataFrame, column: str, total: float, field: str) -> str:
    share = rows.loc[rows["title"] == NOT_KNOWN, column].sum() / total
    return msg("{field}: not known for {share:.0%}.", field=field, share=share) if share >= _NOTABLE else ""


def _typical_length(report: OverviewReport) -> str:
    if report.median.value is None or not report.median.people:
        return ""
    if np.isnan(report.median.value):
        return msg("Too many are still open to give a typical length.")
    return msg("Half were over by day {day:g}.", day=report.median.value)


def overview_notes(report: OverviewReport) -> list[str]:
    if not report.has_lengths:
        return [msg("Days lost and lengths need episodes with an end date, a return date or days absent.")]
    notes: list[str] = []
    if unknown := report.without_length.value:
        notes.append(msg("Absences of unknown length, which add no days: {absences:,}.", absences=unknown))
    whole, lost = report.whole_lengths.value, report.days_lost.value
    if whole and lost and abs(whole - lost) >= 0.01 * lost:
        notes.append(msg("Days lost are those within the dates."))
        notes.append(msg("The lengths of the absences that began in them add up to {days:,.0f}.", days=whole))
    return notes


def breakdown_notes(report: BreakdownReport, measure: Measure) -> list[str]:
    terms, notes = report.terms, [measure.definition]
    if measure not in terms.measures:
        field = terms.field.noun
        notes.append(msg("It needs the workforce by {field}, which is not known here.", field=field))
    if terms.rated:
        first, last = terms.rated.first, terms.rated.through
        notes.append(msg("Rates can be known only from {first} to {last}.", first=first, last=last))
    if terms.has_missing_cells:
        notes.append(msg("The file had no data for some weeks, so some totals fall short."))
    return notes


def trend_notes(report: TrendReport) -> list[str]:
    terms, notes = report.terms, [report.terms.measure.definition]
    if terms.starts_with_the_data and terms.measure.numerator.kind not in ("began", "length"):
        notes.append(msg("The first months are low if the data lack absences that began before them."))
    if terms.measure.needs_workforce and report.periods.frame["has_no_data"].any():
        notes.append(msg("Where the workforce is not known, there is no rate."))
    if day := terms.filling_from:
        notes.append(msg("Reports are still arriving for the weeks from {day}.", day=day))
        notes.append(msg("A dip there need not be a fall."))
    notes.append(report.late_note)
    if report.probable and (newest := report.probable[max(report.probable)].text):
        notes.append(msg("The week of {day}: {so_far}.", day=max(report.probable), so_far=newest))
    return notes


def change_sentences(report: ChangeReport) -> list[str]:
    if report.totals.value is None:
        return [msg("Too few absences of known length to compare.")]
    before, after = report.totals.value
    sentences = [_change(before, after, report.terms.in_days)]
    if not before or round(after - before) == 0:
        return sentences
    if len(factors := report.factors.frame.dropna(subset="effect")) > 1:
        sentences += _causes(factors, is_rise=after > before)
    rows = report.groups.frame
    along = rows.assign(along=rows["difference"] * np.sign(after - before)).query("along > 0 and ~is_pool")
    if len(rows) > 1 and len(along):
        largest = along[along["along"] >= _NOTABLE * 2 * along["along"].max()].nlargest(3, "along")
        names = listed(
            msg("{name} by {size:,.0f}", name=row.title, size=row.along) for row in largest.itertuples()
        )
        sentences.append(
            msg("Rising most: {names}.", names=names)
            if after > before
            else msg("Falling most: {names}.", names=names)
        )
    return sentences


def _change(before: float, after: float, in_days: bool) -> str:
    ends = {"before": number(before), "after": number(after)}
    if not before or round(after - before) == 0:
        if in_days:
            return msg("Days lost went from {before} to {after}.", **ends)
        return msg("New absences went from {before} to {after}.", **ends)
    share = abs(after / before - 1)
    ends["share"] = number(share, ".0%" if share >= 0.1 else ".1%")
    return {
        (True, True): msg("Days lost rose by {share}, from {before} to {after}.", **ends),
        (True, False): msg("Days lost fell by {share}, from {before} to {after}.", **ends),
        (False, True): msg("New absences rose by {share}, from {before} to {after}.", **ends),
        (False, False): msg("New absences fell by {share}, from {before} to {after}.", **ends),
    }[in_days, after > before]


def _causes(factors: pd.DataFrame, is_rise: bool) -> list[str]:
    """What made the change, and then what worked against it."""
    along: list[str] = []
    against: list[str] = []
    for row in factors.sort_values("effect", key=abs, ascending=False).itertuples():
        if abs(row.effect) >= _NOTABLE * factors["effect"].abs().sum():
            name = _EFFECTS[row.factor][row.effect < 0]
            cause = msg("{cause} ({effect:+,.0f})", cause=name, effect=row.effect)
            (along if (row.effect > 0) == is_rise else against).append(cause)
    sentences: list[str] = [msg("That comes mainly from {causes}.", causes=listed(along))] if along else []
    return sentences + ([msg("Pulling the other way: {causes}.", causes=listed(against))] if against else [])


def change_notes(report: ChangeReport) -> list[str]:
    """The periods' dates, and then the small print."""
    terms, (before, after) = report.terms, report.terms.periods
    is_a_year = all((period.through - period.first).days >= 360 for period in terms.periods)
    seasons_differ = 10 < (after.first - before.first).days % 365.25 < 355 and not is_a_year
    dates = msg("{first} to {last}", first=after.first, last=after.through)
    earlier = msg("{first} to {last}", first=before.first, last=before.through)
    notes: list[str] = [msg("{dates}, against {earlier}.", dates=dates, earlier=earlier)]
    if terms.lacks_days:
        notes.append(msg("Only the days that have data are compared. Weeks without a total are left out."))
    if terms.lacks_lengths:
        notes.append(msg("Too many of these absences have no known length to compare days lost."))
    if terms.scale != 1:
        notes.append(msg("The periods differ in length, so the first is scaled to the second."))
    if seasons_differ:
        notes.append(msg("The periods fall in different seasons, which alone can make a difference."))
    if terms.starts_with_the_data:
        notes.append(msg("The first period begins soon after the data do."))
        notes.append(msg("To keep them alike, both leave out absences that began long before them."))
    if "workers" not in set(report.factors.frame["factor"]):
        notes.append(msg("Without both periods' workforce, more workers cannot be told from more absences."))
    return [*notes, msg("These are not tests: in a small group, one long absence can make the difference.")]


def share_sentence(table: Table) -> str:
    rows = table.frame.dropna(subset="change").query("~is_pool")
    if rows.empty or rows["change"].max() < 0.05:
        return ""
    top = rows.loc[rows["change"].idxmax()]
    values = {"name": top["title"], "before": top["share_a"], "after": top["share_b"]}
    return msg("The share of absences grew most for {name}: from {before:.1%} to {after:.1%}.", **values)


def curves_sentence(table: Table) -> str:
    rows = table.frame.dropna(subset="median")
    if rows.empty:
        return msg("Too few of these absences have ended to say when half are back.")
    sizeable = rows[(rows["episodes"] >= _FEWEST_TO_NAME) & (rows["group"] != NOT_KNOWN)]
    rows = sizeable if len(sizeable) > 1 else rows
    slowest, fastest = rows.loc[rows["median"].idxmax()], rows.loc[rows["median"].idxmin()]
    days = {"early": fastest["median"], "late": slowest["median"]}
    if slowest["median"] == fastest["median"]:
        return msg("Half are back by day {day:g}.", day=slowest["median"])
    if not slowest["lower"] > fastest["upper"] + 1:
        return msg("Half are back by day {early:g} to {late:g}, depending on the group.", **days)
    days |= {"fastest": fastest["title"], "slowest": slowest["title"]}
    return msg(
        "Half are back by day {early:g} for {fastest}, but only by day {late:g} for {slowest}.", **days
    )


def curves_note(table: Table) -> str:
    note = msg("The {most} largest groups have curves. Filter to see the others.", most=MOST_CURVES)
    return note if (~table.frame["is_pool"]).sum() > MOST_CURVES else ""


def overdue_sentence(report: LengthsReport) -> str:
    if report.open_absences.value == 0:
        return msg("None of these absences is still open.")
    if report.open_absences.value is None:
        return msg("Too few of these absences are open to say more.")
    return msg(
        "Open absences: {running}. Already longer than nine in ten with the same diagnosis: {overdue}. "
        "Long absences stay open longest, so expect well over one in ten here.",
        running=report.open_absences.text,
        overdue=report.overdue_absences.text,
    )
