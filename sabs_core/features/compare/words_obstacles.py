"""Why a comparison cannot be made as asked, and what would allow it."""

from sabs_core.features.compare.options import Obstacle
from sabs_core.language import joined, msg
from sabs_core.registry.contents import Source
from sabs_core.registry.fields import Field

NO_GROUPS = msg(
    "These data have no groups of workers to compare. Import a file with a department, site or sector, and "
    "keep that column."
)
NO_LENGTHS = msg(
    "Comparing days needs the length of each absence. Import episodes with an end date, a return date or "
    "days absent, or compare the number of absences."
)
_WHAT_IT_GIVES = msg("That would show who has more absences and days lost than their size explains.")


def explained(obstacle: Obstacle, field: Field, source: Source) -> str:
    if obstacle == Obstacle.NOT_ON_THESE_DAYS:
        return msg(
            "The workforce by {field} is not known for these dates and filters. Import a workers file that "
            "includes those who have left, or monthly headcounts that cover these dates.",
            field=field.noun,
        )
    if obstacle == Obstacle.FIELD_MISSING:
        missing = msg(
            "The absences are known by {field}, but the workers file or headcounts are not, so nobody knows "
            "how many work in each group. Import them again with that column.",
            field=field.noun,
        )
        return joined([missing, _WHAT_IT_GIVES])
    if source == "counts":
        return msg(
            "These counts do not say how many people there are by {field}. Import them with a population "
            "column, or add a workers file or monthly headcounts.",
            field=field.noun,
        )
    unknown = msg(
        "Nothing here says how many people work in each group. Import a workers file with each worker's id, "
        "{field}, hire date and leaving date, or monthly headcounts.",
        field=field.noun,
    )
    return joined([unknown, _WHAT_IT_GIVES])


def refusal(explanation: str, has_lengths: bool) -> str:
    meanwhile = msg("Until then, the length of absences can be compared.")
    return joined([explanation, meanwhile if has_lengths else ""])


def not_a_group(field: Field, others: list[Field]) -> str:
    fault = msg("{field} describes an absence, not a group of workers.", field=field.heading)
    choose = msg("Compare by one of: {fields}.", fields=", ".join(other.name for other in others))
    return joined([fault, choose if others else msg("Import a file with a department or a sector.")])


def only_in_workforce(field: Field, source: Source) -> str:
    if source == "counts":
        return msg(
            "The workforce is known by {field}, but the counts are not. Import them with that column.",
            field=field.noun,
        )
    return msg(
        "The workforce is known by {field}, but no absence can be tied to one. Import episodes with that "
        "column, or with the same worker ids as the workers file.",
        field=field.noun,
    )
