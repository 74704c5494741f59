"""Compared groups, and how they were fitted, in words."""

import pandas as pd

from sabs_core.features.regression.age_bands import OTHER_AGES
from sabs_core.features.regression.options import Terms
from sabs_core.language import in_lower_case, listed, msg
from sabs_core.present import nouns
from sabs_core.present.audience import Audience, Count
from sabs_core.registry.fields import BUILT_IN_FIELDS
from sabs_core.registry.schema import NOT_KNOWN

DID_NOT_CONVERGE = msg("The fit did not converge, so the figures below cannot be relied on.")


def surest(rows: pd.DataFrame, most: int) -> list[pd.Series]:
    """Of one model's estimates, the surest large difference for each of up to `most` covariates."""
    # Bonferroni's rule, so that the best of many chance differences does not make a headline.
    clear = rows[(rows["p_value"] * len(rows) < 0.05) & ~rows["group"].isin([NOT_KNOWN, OTHER_AGES])]
    least_effect = clear["coef"].abs() - 2 * clear["se"]
    ranked = clear.loc[least_effect.sort_values(ascending=False).index].drop_duplicates("covariate")
    return [row for _, row in ranked.head(most).iterrows()]


def field_noun(covariate: str, label: str) -> str:
    """A kept column is spelt as its file spells it."""
    return in_lower_case(label) if covariate in BUILT_IN_FIELDS else label


def compared(row: pd.Series) -> dict[str, str]:
    """The row's `group`, to begin a sentence, and the `others` of its reference. Both are plural."""
    return {"group": _people(row, row["group"])[0], "others": _people(row, row["reference"])[1]}


def _people(row: pd.Series, level: str) -> tuple[str, str]:
    match (None if level in (NOT_KNOWN, OTHER_AGES) else row["covariate"]), level:
        case "sex", "Female":
            return msg("Women"), msg("women")
        case "sex", "Male":
            return msg("Men"), msg("men")
        case "age", _:
            return msg("Workers aged {ages}", ages=level), msg("those aged {ages}", ages=level)
        case (("sector" | "region"), _):
            return msg("Workers in {place}", place=level), msg("those in {place}", place=level)
    named = {"field": field_noun(row["covariate"], row["label"]), "value": level}
    return msg("Workers with {field} “{value}”", **named), msg("those with {field} “{value}”", **named)


def fitted_sentence(episodes: Count, terms: Terms) -> str:
    if terms.is_rounded and episodes.value:
        return msg("Fitted to about {absences}.", absences=episodes.of(nouns.absences))
    return msg("Fitted to {absences}.", absences=episodes.of(nouns.absences))


def lead_sentence(terms: Terms) -> str:
    return msg("The answer is from one model: {model}.", model=terms.models[terms.lead])


def convergence_warning(terms: Terms) -> str:
    failed = msg(
        "Do not rely on what did not converge: {models}. Compare fewer groups, or widen the selection.",
        models=listed(terms.models[key] for key in terms.unconverged),
    )
    return failed if terms.unconverged else ""


def small_groups_note(audience: Audience) -> str:
    """Said whether or not there were any, since a viewer must not learn which."""
    note = msg(
        "Any group with fewer than {limit} absent workers is left out, and counts may be rounded.",
        limit=audience.below,
    )
    return note if audience.below > 1 else ""
