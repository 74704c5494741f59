"""The choices that both regressions offer, and the terms on which one was fitted."""

from collections.abc import Iterable
from dataclasses import dataclass

from sabs_core.errors import InputError
from sabs_core.features.regression.age_bands import PAPER_BANDS, check_bands
from sabs_core.language import msg
from sabs_core.present.audience import Audience
from sabs_core.present.options import Typed, comma_separated, option
from sabs_core.registry.registry import Registry

AUTOMATIC = msg("Automatic")
MOST_USUAL_LEVELS = 25
"""A field with more is not compared unless it is asked for, since it would not fit on one chart."""

_EDITORS = Audience()


def model_list(every_model: Iterable[str]) -> Typed:
    """Models with commas between, or `all`."""
    return Typed(lambda text: tuple(every_model) if text.strip().lower() == "all" else comma_separated(text))


def _field_and_level(text: str) -> tuple[str, str]:
    name, _, level = (part.strip() for part in text.partition("="))
    if not name or not level:
        raise InputError("--reference '{text}' needs a field and a level. Write it as sex=Male.", text=text)
    return name, level


@dataclass(frozen=True)
class RegressionOptions:
    covariates: tuple[str, ...] | None = None
    """Field names. None takes the usual ones."""
    reference: tuple[tuple[str, str], ...] = option(
        (),
        Typed(_field_and_level, "FIELD=LEVEL", is_repeated=True),
        msg("The group to compare with"),
        msg("By default men, the youngest, or else the largest group. Repeat for several fields."),
        parameter=None,
    )
    age_bands: tuple[str, ...] = option(
        (),
        Typed(comma_separated),
        msg("Age bands"),
        msg("Ranges such as 16-29, 30-49, 50+, or the ages at which a new band starts, such as 30, 50."),
        placeholder=AUTOMATIC,
    )
    audience: Audience = _EDITORS
    """Groups that are small for this audience are left out of the fit. A document sets it."""

    @property
    def levelled(self) -> tuple[str, ...]:
        """The chosen covariates that have a reference level."""
        return self.covariates or ()

    def bands(self, registry: Registry) -> tuple[str, ...]:
        """The age bands to use, youngest first."""
        return check_bands(self.age_bands or PAPER_BANDS)


@dataclass(frozen=True)
class Terms:
    """Which models were fitted, and how that went. It holds no figure about people."""

    models: dict[str, str]
    """Each one's name as users see it, by its key."""
    lead: str
    """The model that sentences quote."""
    unconverged: tuple[str, ...]
    is_rounded: bool
    """Small groups may have been left out, and exact counts would give their size."""
    notes: tuple[str, ...]
    model_notes: tuple[str, ...]
    """What the fits themselves remarked, in a statistician's words."""
