from sabs_core.features.review.agenda import agenda
from sabs_core.features.review.analysis import weekly_review
from sabs_core.features.review.options import ReviewOptions
from sabs_core.features.review.tables import describe
from sabs_core.present.audience import Audience
from sabs_core.registry.selection import Selection

EVERYONE = Selection()
EDITOR, HANDOUT, VIEWER = Audience(), Audience(5), Audience(5, hides_zero=True)


def report_of(registry, selection=EVERYONE, audience=EDITOR, **options):
    return audience.see(describe(weekly_review(selection.resolve(registry), ReviewOptions(**options))))


def reviewed(registry, selection=EVERYONE, **options):
    report = report_of(registry, selection, **options)
    return report, agenda(report, []).items
