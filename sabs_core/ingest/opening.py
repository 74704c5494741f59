"""Opening a file of any supported format."""

from sabs_core.errors import InputError
from sabs_core.ingest.delimited import open_delimited
from sabs_core.ingest.parquet import open_parquet
from sabs_core.ingest.recipe import Recipe
from sabs_core.ingest.rows import Sheet
from sabs_core.ingest.source import Source
from sabs_core.ingest.workbook import open_workbook


def open_sheet(source: Source, recipe: Recipe) -> Sheet:
    expected = [*filter(None, recipe.columns.values()), *recipe.keep, *(column for column, _ in recipe.where)]
    match source.format():
        case "workbook":
            sheet = open_workbook(source, recipe.sheet, expected)
        case "parquet":
            sheet = open_parquet(source)
        case _:
            sheet = open_delimited(source, recipe.encoding, expected)
    if not sheet.sample:
        raise InputError("It has no rows of data that match its header. Check the export.")
    return sheet
