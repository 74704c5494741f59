"""What Outlook says."""

from collections.abc import Iterator

from sabs_core.errors import MissingDataError
from sabs_core.features.outlook import figures, words
from sabs_core.features.outlook.analysis import outlook
from sabs_core.features.outlook.options import OutlookOptions
from sabs_core.features.outlook.tables import describe
from sabs_core.language import joined, msg
from sabs_core.present.blocks import Answer, Block, Caution, Chart, Controls, Details, Heading, Notes, Rows
from sabs_core.present.document import Document, Request
from sabs_core.registry.health.finding import AffectedMeasure


def _overview(request: Request[OutlookOptions]) -> Iterator[Block]:
    report = request.report(outlook, describe)
    if request.medium == "terminal" and (why := words.why_no_table(report, request.options.table)):
        raise MissingDataError(why)
    yield Answer(*words.headline(report))
    yield Caution(words.why_no_off_work(report), tone="info")
    for is_second, fan in enumerate(report.fans):
        if is_second:
            lead, *rest = words.new_absence_sentences(fan)
            yield from (Heading(lead), Notes(joined([*rest, words.warning(fan)])))
        yield Chart(figures.fan_chart(fan), msg("{measure}, counted and forecast", measure=fan.weeks.title))
        yield Notes(words.poor_cover(fan))
        record = [Rows(fan.record, "" if is_second else "record")] if fan.record else []
        title = msg("{measure}: the figures and the record", measure=fan.weeks.title)
        yield Details(title, [Notes(joined(words.record_sentences(fan))), Rows(fan.estimates), *record])
    yield Notes(*words.notes(report))
    if request.medium == "terminal":  # Both forecasts in one table, named by keys, for scripts.
        yield Rows(report.estimates, "forecast")
    if isinstance(report.seasons, str):
        yield Notes(words.NO_SEASON[report.seasons])
    else:
        for season in report.seasons:
            yield Heading(words.season_verdict(season))
            yield Chart(figures.season_chart(season), season.weeks.title)
            yield Notes(joined(words.season_details(season)))
            yield Rows(season.weeks, "season", is_shown=False)
    yield Controls("levels", "hemisphere", "as_infection", title=msg("Options for the season"))


DOCUMENT = Document(
    "outlook",
    OutlookOptions,
    _overview,
    words.HOW_TO_READ,
    rests_on=(AffectedMeasure.COUNTS, AffectedMeasure.DAYS),
    tables=("forecast", "record", "season"),
)
