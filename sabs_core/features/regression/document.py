"""How both pages ask for their fits."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sabs_core.language import msg
from sabs_core.present.audience import Report
from sabs_core.present.document import Request
from sabs_core.registry.totals import selection_size

MORE_OPTIONS, MODEL_DETAILS = msg("Groups and model options"), msg("Model details")


def fitted(
    request: Request[Any], analysis: Callable[..., Any], describe: Callable[[Any], Report], **changes: Any
) -> Report:
    """A heavy report that leaves out the groups too small for the reader, with `changes` to the options."""
    options = replace(request.options, audience=request.audience, **changes)
    return request.report(analysis, describe, options, heavy=True)


def is_worth_an_early_answer(request: Request[Any], episodes: int) -> bool:
    """Whether someone is watching a selection of over so many episodes being fitted."""
    is_watched = request.medium == "screen"
    return is_watched and request.report(selection_size, lambda size: size.episodes > episodes, None)
