"""The EEI's small print: what was compared with what."""

from sabs_core.features.eei.tables import EeiReport
from sabs_core.language import day, listed
from sabs_core.present.late import delay_note
from sabs_core.present.text import counted
from sabs_core.registry.expected import METHOD
from sabs_core.surveillance.weeks import season_label

HOW_TO_READ = """
- **Expected** on this page is the median number of new absences in the same week of earlier years, the
  *baseline*. The grey band runs from the lowest of those years to the highest, and both go on for 13 weeks.
- The **endemic-epidemic index (EEI)**, in the lower chart, is observed ÷ expected: 1 is usual, 2 is twice as
  many. It says *how large* an excess is. Its interval is wide when counts are small or years disagree.
- The **alarm threshold** says *whether* a week is unusual, and an ordinary week passes it about once in a
  hundred. It comes from the weekly review, which has an expected number of its own: that one also follows the
  recent level, the workforce and the holidays. An interval above 1 happens by chance far more often.
- The newest weeks are **incomplete**, because certificates arrive late. They are drawn as open circles,
  and are never called a fall. Once sabs knows the delay, a diamond shows where each will probably end, and
  the EEI compares what has arrived with what usually has by now.
- **Holiday weeks** are marked. Few absences start on a day off, and some start in the week after.
- The dates in the sidebar set the study period. The baseline still uses the years before them.
"""


def method_notes(report: EeiReport) -> list[str]:
    if report.baseline is None:
        return ["The data hold nothing before the study period. Import earlier years to get an index."]
    first, last = map(report.calendar.label, report.baseline)
    weekly, options = report.weekly, report.options
    rows, years = weekly.frame, weekly.frame["baseline_years"]
    left_out = [season_label(season) for season in options.left_out if season in report.seasons]
    left_out += [f"{day(days.first)} to {day(days.through)}" for days in report.left_out]
    overlaps = report.baseline[0] <= report.period[1] and report.period[0] <= report.baseline[1]
    without_data = (rows["observed"].isna() & ~weekly.is_hidden("observed")).sum()
    most_years = counted(years.max(), "year")
    notes = {
        f"Expected is the median of the same week in up to {most_years} ({first} to {last}).": years.any(),
        f"Left out of the baseline: {listed(left_out)}.": left_out,
        "Earlier years are scaled to the size of the workforce.": options.workforce,
        "Weeks of the study period are kept out of the baseline.": overlaps,
        "Intervals treat the expected count as exact, so they are narrow.": options.interval == "poisson",
        "Some weeks rest on only one or two baseline years, so chance highs are common.": (
            years.between(1, 2).any()
        ),
        f"{counted((years == 0).sum(), 'week')} had no earlier year to compare with.": (years == 0).any(),
        f"{counted(without_data, 'week')} had no data for some or all days, which is not zero.": without_data,
        f"The weeks after {rows['week'].iloc[-1]} have no total, as too much of their data is missing.": (
            report.has_later_gap
        ),
        delay_note(report.delay): rows["incomplete"].any(),
        f"The alarm threshold is the weekly review's (method: {METHOD.lower()}). It rests on the review's "
        "own expected number, not on this median.": (
            rows["threshold"].notna() | weekly.is_hidden("threshold")
        ).any(),
    }
    return [note for note, applies in notes.items() if note and applies]
