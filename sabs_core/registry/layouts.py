"""How each layout of file was read last time, so that next week's needs no answers."""

import json
from dataclasses import asdict, fields, replace
from typing import Any

from sabs_core.errors import InputError
from sabs_core.files import write_atomically
from sabs_core.ingest.extract import Extract
from sabs_core.ingest.formats.opening import open_sheet
from sabs_core.ingest.formats.sheet import Sheet
from sabs_core.ingest.formats.source import SourceFile
from sabs_core.ingest.recipe import ABOUT_ONE_EXTRACT, IDENTIFIERS, LASTING_ANSWERS, NeedsAnswer, Recipe
from sabs_core.ingest.shapes.rules import examine
from sabs_core.ingest.shapes.tables import rearranged
from sabs_core.ingest.text import folded
from sabs_core.ingest.vocabulary import header_match
from sabs_core.language import msg
from sabs_core.registry.workspace import Workspace

_FILE = "layouts.json"
_MOST_LAYOUTS = 50


def remembered(workspace: Workspace) -> dict[str, Recipe]:
    """By the signature of the header. A damaged file is as good as none: the questions are asked again."""
    try:
        stored = json.loads((workspace.folder / _FILE).read_text(encoding="utf-8"))
        return {signature: _recipe(saved) for signature, saved in stored.items()}
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return {}


def _recipe(saved: dict[str, Any]) -> Recipe:
    recipe = Recipe(**{part.name: saved[part.name] for part in fields(Recipe) if part.name in saved})
    return replace(
        recipe,
        keep=tuple(recipe.keep),
        where=tuple((column, value) for column, value in recipe.where),
        ticks=tuple((column, value, is_taken) for column, value, is_taken in recipe.ticks),
    )


def remember(workspace: Workspace, signature: str, recipe: Recipe) -> None:
    """Dates belong to one extract, and a filter on an id would put that id on disk, so both are dropped."""
    ids = {recipe.columns.get(name) for name in IDENTIFIERS}
    # Ticks take the filter's place, so that a new value is asked about.
    unwanted = ids | {column for column, _, _ in recipe.ticks}
    where = tuple(
        pair for pair in recipe.where if pair[0] not in unwanted and not header_match(pair[0], "worker")
    )
    with workspace.locked():
        layouts = remembered(workspace)
        earlier = layouts.pop(signature, recipe)
        answers = {option: getattr(recipe, option) or getattr(earlier, option) for option in LASTING_ANSWERS}
        answers |= dict.fromkeys(ABOUT_ONE_EXTRACT)
        layouts[signature] = replace(recipe, where=where, **answers)
        latest = {known: asdict(saved) for known, saved in list(layouts.items())[-_MOST_LAYOUTS:]}
        write_atomically(workspace.folder / _FILE, json.dumps(latest, indent=1))


def detect_layout(source: SourceFile, recipe: Recipe, layouts: dict[str, Recipe]) -> Extract:
    """What a file is and how to read it, from `recipe`, the `remembered` layouts and the file itself.

    Raises NeedsAnswer where they leave a doubt. Nothing is stored.
    """
    with source.named_in_errors():
        sheet, recipe = open_as_before(source, recipe, layouts)
        earlier = layouts.get(sheet.signature)
        recalled = with_mapping_of(earlier, recipe) if earlier else recipe
        extract = examine(sheet, recalled, earlier or Recipe())
    if recalled is not recipe:
        note = msg("Its columns were mapped as they were the last time this layout was imported.")
        extract.mapping.notes.insert(0, note)
    return extract


def open_as_before(source: SourceFile, recipe: Recipe, layouts: dict[str, Recipe]) -> tuple[Sheet, Recipe]:
    """Open a file. A question of sheet or encoding gets the answer that leads to a layout seen before."""
    try:
        return rearranged(open_sheet(source, recipe)), recipe
    except NeedsAnswer as question:
        for answer in {getattr(known, question.option) for known in layouts.values()} & set(question.choices):
            answered = replace(recipe, **{question.option: answer})
            try:
                sheet = rearranged(open_sheet(source, answered))
            except InputError:
                continue
            if getattr(layouts.get(sheet.signature), question.option, None) == answer:
                return sheet, answered
        raise


def with_mapping_of(earlier: Recipe, recipe: Recipe) -> Recipe:
    """The earlier mapping, unless `recipe` has one of its own: a script gets only what it asks for."""
    if recipe.columns or recipe.kind not in (None, earlier.kind):
        return recipe
    keep = tuple(dict.fromkeys((*earlier.keep, *recipe.keep)))
    # A department that stood in for the sector becomes a field of its own once it is kept.
    newly_kept = set(map(folded, recipe.keep)) - set(map(folded, earlier.keep))
    columns = dict(earlier.columns)
    for name in ("sector", "region"):
        column = columns.get(name)
        if column and folded(column) in newly_kept and header_match(column, name) == "fallbacks":
            columns[name] = None
    return replace(recipe, kind=earlier.kind, columns=columns, keep=keep, nace=recipe.nace or earlier.nace)
