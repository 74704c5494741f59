from dataclasses import replace

from sabs_core.features.review.agenda import agenda
from sabs_core.features.review.analysis import weekly_review
from sabs_core.features.review.document import DOCUMENT
from sabs_core.features.review.options import ReviewOptions
from sabs_core.features.review.tables import describe
from sabs_core.features.review.words import headline
from sabs_core.present.audience import Audience
from sabs_core.present.blocks import Card
from sabs_core.present.files import file_content
from sabs_core.registry.selection import Selection
from tests.support.documents import Written, request_for

EVERYONE = Selection()
EDITOR, HANDOUT, VIEWER = Audience(), Audience(5), Audience(5, hides_zero=True)


def report_of(registry, selection=EVERYONE, audience=EDITOR, **options):
    return audience.see(describe(weekly_review(selection.resolve(registry), ReviewOptions(**options))))


def reviewed(registry, selection=EVERYONE, **options):
    """The report, and the row of each item's lead."""
    report = report_of(registry, selection, **options)
    return report, [item.lead for item in agenda(report, []).items]


def answer_of(report):
    return headline(report, agenda(report, []))


def cards_of(registry, selection=EVERYONE, **options):
    return Written("review", registry, selection, **options).every(Card)


def brief_of(registry, audience, selection=EVERYONE):
    """The web page and the workbook."""
    request = replace(request_for("review", registry, selection, audience), medium="file")
    printout = DOCUMENT.printout("Weekly review", request)
    return file_content(printout, ".html"), file_content(printout, ".xlsx")
