"""How both pages ask for their fits, and open with their answer."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from sabs_core.features.regression.words import convergence_warning, small_groups_note
from sabs_core.language import msg
from sabs_core.present.audience import Report
from sabs_core.present.blocks import Answer, Block, Caution, Controls, EarlyAnswer, Notes, Slot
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
    return Controls(
        *names, title=msg("Groups and model options"), slot=Slot("references", (request.options,))
    )


def answer(
    request: Request[Any],
    fit: Callable[..., Any],
    headline: Callable[[Any], list[str]],
    lead: str,
    slow_from: int,
) -> Iterator[Block]:
    """On screen, past `slow_from` episodes, the `lead` model's is shown while the others are fitted."""
    if request.medium == "screen" and request.report(
        selection_size, lambda size: size.episodes > slow_from, None
    ):
        yield EarlyAnswer(*headline(fit(models=(lead,))))
    report = fit()
    yield Answer(*headline(report))
    yield Caution(convergence_warning(report.terms))
    yield Notes(small_groups_note(request.audience))
