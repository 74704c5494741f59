"""How both pages ask for their fits, and open with their answer."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from operator import attrgetter
from typing import Any

from sabs_core.features.regression.words import convergence_warning, small_groups_note
from sabs_core.language import msg
from sabs_core.present.audience import Report
from sabs_core.present.blocks import Answer, Block, Controls, EarlyAnswer, Notes, Slot
from sabs_core.present.document import Request
from sabs_core.registry.totals import selection_size

MODEL_DETAILS = msg("Model details")


def fitted(
    request: Request[Any], analysis: Callable[..., Any], describe: Callable[[Any], Report], **changes: Any
) -> Report:
    """A heavy report that leaves out the groups too small for the reader, with `changes` to the options."""
    options = replace(request.options, audience=request.audience, **changes)
    return request.report(analysis, describe, options, heavy=True)


def more_options(request: Request[Any], *names: str) -> Controls:
    references = Slot("references", (request.options,))
    return Controls(*names, title=msg("Groups and model options"), slot=references)


def answer(
    request: Request[Any],
    fit: Callable[..., Any],
    headline: Callable[[Any], list[str]],
    lead: str,
    slow_from: int,
) -> Iterator[Block]:
    """On screen, past `slow_from` episodes, the `lead` model's is shown while the others are fitted."""

    def sentences(report: Any) -> list[str]:
        return [*headline(report), convergence_warning(report.terms)]

    if (
        request.medium == "screen"
        and request.report(selection_size, attrgetter("episodes"), None) > slow_from
    ):
        yield EarlyAnswer(*sentences(fit(models=(lead,))))
    yield Answer(*sentences(fit()))
    yield Notes(small_groups_note(request.audience))
