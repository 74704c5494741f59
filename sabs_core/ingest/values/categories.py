"""Sectors, regions and other named groups."""

import re
from collections import Counter
from collections.abc import Iterable

from sabs_core.ingest import limits, vocabulary
from sabs_core.ingest.text import clean, folded
from sabs_core.ingest.values import Parsed, Tally
from sabs_core.language import joined, plural

_NEGATIONS = re.compile(r"\b(denega|deneg|denied|refus|rejet|abgelehnt|respint)")


def parse_categories(tally: Tally, known: Iterable[str] = ()) -> Parsed:
    """Spellings that differ in case or spacing become one: the one in `known`, or else the commonest."""
    labels = {text: clean(text)[: limits.LABEL_CHARACTERS] for text in tally}
    blank = {label for label in labels.values() if vocabulary.is_not_known(label)}
    named = set(labels.values()) - blank
    # Among other two-letter codes, NA is Naples and ND is North Dakota.
    if len(named) > 1 and all(re.fullmatch("[A-Z]{2}", label) for label in named):
        blank -= {"NA", "ND"}
    rows: Counter[str] = Counter()
    for text, label in labels.items():
        if label not in blank:
            rows[label] += tally[text]
    by_preference = sorted(rows, key=lambda name: (rows[name], not name.isupper(), not name.islower(), name))
    chosen = {_key(label): label for label in [*by_preference, *known]}
    values = {text: None if label in blank else chosen[_key(label)] for text, label in labels.items()}
    count = len(set(values.values()) - {None})
    groups = plural("{count} group", "{count} groups", count)
    spellings = plural("from {count} spelling", "from {count} spellings", len(rows))
    return Parsed(values, joined([groups, spellings], ", ") if len(rows) > count else groups)


def _key(label: str) -> str:
    return label.casefold().replace(" ", "")


def is_return(reason: str | None) -> bool:
    """Whether an absence that ended for this reason ended in a return to work."""
    text = folded(reason or "")
    stems = "|".join(map(re.escape, vocabulary.values("no_return")))
    # A refused disability claim sends the worker back to work; "todo" is not the German for death.
    return not re.search(rf"\b(?!tod[aeo])(?:{stems})", text) or bool(_NEGATIONS.search(text))
