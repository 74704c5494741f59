"""Opening a file of any supported format."""

from sabs_core.errors import InputError
from sabs_core.ingest.formats.columnar import READERS, open_parquet, open_statistical
from sabs_core.ingest.formats.delimited import open_delimited
from sabs_core.ingest.formats.sheet import Sheet
from sabs_core.ingest.formats.source import SourceFile
from sabs_core.ingest.formats.workbook import open_workbook
from sabs_core.ingest.recipe import Recipe


def open_sheet(source: SourceFile, recipe: Recipe) -> Sheet:
    expected = [*filter(None, recipe.columns.values()), *recipe.keep, *(column for column, _ in recipe.where)]
    match source.format():
        case "workbook":
            sheet = open_workbook(source, recipe.sheet, expected)
        case "parquet":
            sheet = open_parquet(source)
        case package if package in READERS:
            sheet = open_statistical(source, package)
        case _:
            sheet = open_delimited(source, recipe.encoding, expected)
    if not sheet.sample:
        raise InputError("It has no rows of data that match its header. Check the export.")
    return sheet
