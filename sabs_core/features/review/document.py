"""What the weekly review says, on its page, in the terminal and as the meeting's brief."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from sabs_core.features.review import figures, words, words_cards
from sabs_core.features.review.agenda import Agenda, Item, agenda
from sabs_core.features.review.analysis import weekly_review
from sabs_core.features.review.options import RECENT_WEEKS, ReviewOptions, Scope
from sabs_core.features.review.tables import ReviewReport, describe
from sabs_core.language import joined, msg
from sabs_core.present import blocks as b
from sabs_core.present.document import Document, Request
from sabs_core.registry.decisions import Decision, read_decisions, stratum_key
from sabs_core.registry.health.finding import AffectedMeasure
from sabs_core.registry.selection import Selection

Asked = Request[ReviewOptions]

_TRENDS_ON_SHOW = 4
_WORK_RELATED = msg("Classically work-related")


def reviewed(request: Asked, with_eei: bool) -> tuple[ReviewReport, Agenda]:
    # Even naming a signal with fewer cases than the reader may see would say too much.
    fewest = max(request.options.min_cases, request.audience.below)
    options = replace(request.options, min_cases=fewest, with_eei=with_eei)
    report = request.report(weekly_review, describe, options)
    return report, agenda(report, [] if request.is_for_script else read_decisions(request.workspace))


def _review(request: Asked) -> Iterator[b.Block]:
    is_on_screen = request.medium == "screen"
    with_eei = request.medium == "file" or (request.options.with_eei and not is_on_screen)
    report, business = reviewed(request, with_eei)
    scope = report.scope
    yield b.Slot("week", (scope.week,)) if is_on_screen else b.Heading(words.week_title(scope))
    yield b.Answer(*words.headline(report, business))
    yield b.Caution(*words.warnings(report, date.today()))
    yield b.Tiles(status := words_cards.status_tiles(report))
    yield b.Notes(joined([*words.week_notes(report), *words.notes(report)]))
    yield b.Heading(msg("Signals") if business.items else "")
    yield from (_signal_card(request, report, item) for item in business.items)
    yield from _trends(request, report, business)
    yield b.Heading(msg("From earlier meetings") if business.follow_ups else "")
    yield from (_follow_up_card(request, report, decisions) for decisions in business.follow_ups)
    if scope.is_newest and not request.is_for_script and (ahead := _outlook(request)):
        yield from (b.Heading(msg("Outlook")), b.Text(ahead))
    yield b.Heading(msg("All selected absences, up to {week}", week=scope.calendar.label(scope.week)))
    yield figures.whole_chart(report)
    yield b.Rows(report.status, "status")
    yield b.Notes(words.settings_line(scope))
    if is_on_screen and business.items:
        title = msg("Every signal, with its EEI ({rows})", rows=len(report.signals.frame))
        yield b.Controls(title=title, slot=b.Slot("signals", (request,)))
    if is_on_screen and business.log:
        log = b.Rows(words_cards.decisions_table(business.log), has_heading=False)
        title = msg("All decisions ({rows})", rows=len(business.log))
        yield b.Details(title, [log, b.Slot("remove_note", (business.log,))])
    if not is_on_screen:
        # These would not fit a brief, so paper leaves them to the workbook.
        yield b.Rows(report.signals, "signals", is_shown=False)
        yield b.Rows(words_cards.decisions_table(business.standing), is_shown=False)
        yield b.Rows(report.weekly, "weekly", is_shown=False)
    notes = joined(words.method_notes(report)), joined(tile.definition for tile in status)
    yield b.Details(msg("How this was worked out"), [b.Notes(*notes)])


def _trends_alone(request: Asked) -> Iterator[b.Block]:
    report, business = reviewed(request, with_eei=False)
    yield b.Heading(words.week_title(report.scope))
    yield from _trends(request, report, business)


def _trends(request: Asked, report: ReviewReport, business: Agenda) -> Iterator[b.Block]:
    scope, cards = report.scope, []
    for row, decisions in business.trends:
        title = words_cards.title(row, scope)
        badges = words_cards.trend_change(row), _WORK_RELATED if row["work_related"] else ""
        inside = [b.Notes(joined(words_cards.trend_detail(row))), *_decided(decisions)]
        inside += _actions(request, scope, row["stratum"], title, row["measure"])
        cards.append(b.Card(title, inside, badges, "error" if row["ratio"] > 1 else "info"))
    yield b.Heading(msg("Longer trends"))
    yield from cards[:_TRENDS_ON_SHOW]
    yield b.Details(msg("More trends ({rows})", rows=len(cards) - _TRENDS_ON_SHOW), cards[_TRENDS_ON_SHOW:])
    yield b.Notes(words.trends_line(report))
    yield b.Rows(report.trends, "trends", is_shown=False)


def _signal_card(request: Asked, report: ReviewReport, item: Item) -> b.Card:
    lead, scope = item.lead, report.scope
    title, last = words_cards.title(lead, scope), scope.week - lead["back"]
    is_filling = report.weekly.frame["arrived"].iloc[-1 - lead["back"]] < 1
    inside = [
        b.Tiles(words_cards.signal_tiles(lead, is_filling)),
        figures.sketch(report, lead),
        *([b.Rows(words_cards.worst_table(item, scope), has_heading=False)] if len(item.worst) else []),
        b.Notes(words_cards.also(item, report.charted.related.get(lead["rank"], []), scope)),
        *_decided(item.decisions),
        *_actions(request, scope, lead["stratum"], title, lead["rank"], (last - lead["weeks"] + 1, last)),
    ]
    badges = (
        words_cards.when(lead, scope),
        _WORK_RELATED if lead["work_related"] else "",
        msg("Against recent weeks only") if lead["method"] == RECENT_WEEKS else "",
    )
    return b.Card(msg("{rank}. {signal}", rank=lead["rank"], signal=title), inside, badges, "error")


def _follow_up_card(request: Asked, report: ReviewReport, decisions: list[Decision]) -> b.Card:
    stratum, title = decisions[0].stratum, decisions[0].title
    # A few cases and none are one state, or the badge would tell of one person.
    is_high = stratum_key(stratum) in report.still_high
    state = msg("Still over its threshold") if is_high else msg("Not raised this week")
    inside = [*_decided(decisions), *_actions(request, report.scope, stratum, title, "")]
    return b.Card(title, inside, [state])


def _decided(decisions: Sequence[Decision]) -> list[b.Block]:
    return [b.Caution(words_cards.decision_line(decision), tone="info") for decision in decisions]


def _actions(
    request: Asked, scope: Scope, stratum: Selection, title: str, key: object, weeks: Sequence[int] = ()
) -> list[b.Block]:
    """What a card offers. `key` tells two on one stratum apart, and `weeks` are its first and last."""
    calendar, (first, last) = scope.calendar, weeks or (scope.week, scope.week)
    week = {"week": calendar.label(last)}
    links = [b.Link("eei", stratum, week, msg("Open in Weekly EEI"), ":material/show_chart:")]
    note = msg("Other pages count what has been reported since.") if scope.known_on else ""
    if not request.is_editor:
        return [b.Links(links, note)]
    if request.selection.used_source == "episodes":
        counted = replace(stratum, first=calendar.start(first), last=calendar.end(last))
        label = msg("See the episodes")
        links.append(b.Link("explore", counted, {"view": "episodes"}, label, ":material/list:"))
    return [b.Slot("decide", (stratum, title, calendar.start(scope.week), key)), b.Links(links, note)]


def _outlook(request: Asked) -> str:
    # Loaded late, since a script's run needs no forecast.
    from sabs_core.features.outlook import analysis, options, tables, words

    return words.one_line(request.report(analysis.outlook, tables.describe, options.OutlookOptions()))


DOCUMENT = Document(
    "review",
    ReviewOptions,
    _review,
    words.HOW_TO_READ,
    rests_on=(AffectedMeasure.COUNTS, AffectedMeasure.DAYS, AffectedMeasure.RATES, AffectedMeasure.BASELINES),
    tables=("signals", "status", "trends", "weekly"),
)
TRENDS = replace(DOCUMENT, lead=_trends_alone, help=words.HOW_TO_READ[-1:], tables=("trends",))
