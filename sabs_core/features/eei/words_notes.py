"""The EEI's small print: what was compared with what."""

from sabs_core.features.eei.tables import EeiReport
from sabs_core.language import listed, msg
from sabs_core.present import nouns
from sabs_core.present.late import delay_note
from sabs_core.surveillance.weeks import season_label

HOW_TO_READ = (
    msg(
        "**Expected** is the median number of new absences in the same week of earlier years, the baseline. "
        "The grey band runs from the lowest of those years to the highest, and both go on for 13 weeks."
    ),
    msg(
        "The **endemic-epidemic index (EEI)** is observed ÷ expected: 1 is usual, 2 is twice as many. It "
        "says how large an excess is. Its interval is wide when counts are small or years disagree."
    ),
    msg(
        "The **alarm threshold** says whether a week is unusual: an ordinary week passes it about once in a "
        "hundred, while an interval above 1 happens by chance far more often. It is the weekly review's, so "
        "it rests not on this median but on the season, the recent level, the workforce and the holidays."
    ),
    msg(
        "The newest weeks are **incomplete**, because certificates arrive late. They are drawn as open "
        "circles, and are never called a fall. Once sabs knows the delay, a diamond shows where each will "
        "probably end, and the EEI compares what has arrived with what usually has by now."
    ),
    msg("**Holiday weeks** are marked. Few absences start on a day off, and some start in the week after."),
    msg("On screen, point at a cell of the heat map for its counts, and scroll it for earlier weeks."),
    msg("The dates chosen set the study period. The baseline still uses the years before them."),
)


def caveats(report: EeiReport) -> list[str]:
    """What departs from the usual comparison, or weakens it."""
    terms, rows = report.terms, report.weekly.frame
    if terms.baseline is None:
        return [msg("The data hold nothing before the study period. Import earlier years to get an index.")]
    options, years, last = terms.options, rows["baseline_years"], rows["week"].iloc[-1]
    left_out = [season_label(season) for season in options.left_out if season in terms.seasons]
    left_out += [msg("{first} to {last}", first=days.first, last=days.through) for days in terms.left_out]
    uncompared, is_thin = (years == 0).sum(), years.between(1, 2).any()
    blank = (rows["observed"].isna() & ~report.weekly.is_hidden("observed")).sum()
    is_poisson, has_gap = options.interval == "poisson", terms.has_later_gap
    notes = {
        msg("Left out of the baseline: {times}.", times=listed(left_out)): left_out,
        msg("Earlier years are scaled to the size of the workforce."): options.workforce,
        msg("Intervals treat the expected count as exact, so they are narrow."): is_poisson,
        msg("Some weeks rest on only one or two baseline years, so chance highs are common."): is_thin,
        msg("Weeks with no earlier year to compare with: {count}.", count=uncompared): uncompared,
        msg("Weeks with no data for some or all days, which is not zero: {count}.", count=blank): blank,
        msg(
            "The weeks after {week} have no total, as too much of their data is missing.", week=last
        ): has_gap,
        delay_note(terms.delay): rows["incomplete"].any(),
    }
    return [note for note, applies in notes.items() if applies]


def method_notes(report: EeiReport, has_diagnoses: bool) -> list[str]:
    terms, notes = report.terms, []
    if terms.baseline and (years := report.weekly.frame["baseline_years"].max()):
        first, last = map(terms.calendar.label, terms.baseline)
        span = msg("{years} ({first} to {last})", years=nouns.years(years), first=first, last=last)
        notes.append(msg("Expected is the median of the same week in up to {years}.", years=span))
        if terms.baseline[0] <= terms.period[1] and terms.period[0] <= terms.baseline[1]:
            notes.append(msg("Weeks of the study period are kept out of the baseline."))
    if not has_diagnoses:
        notes.append(msg("These data have no diagnosis, so causes such as influenza cannot be followed."))
    return [*notes]
