"""`sabs signals`, `sabs trends` and `sabs brief`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from sabs_core.cli import document as cli
from sabs_core.cli.common import Invocation, analysis_command
from sabs_core.features.review.document import DOCUMENT, TRENDS

signals = cli.document_command(
    DOCUMENT,
    "The groups with unusually many new absences in the last week or several, as ranked items.",
    complete=lambda options, table: replace(options, with_eei=table == "signals"),
)
trends = cli.document_command(
    TRENDS, "The groups whose new absences, or length of absence, have changed over a quarter to a year."
)


def _brief(run: Invocation, out: Path, **given: Any) -> None:
    """Write the weekly brief. Counts of 1 to 4 are hidden unless --hide-below says otherwise."""
    beside = [out.with_suffix(".xlsx")] if out.suffix.lower() in (".html", ".htm") else []
    cli.write_files(run, DOCUMENT, cli.options_from_flags(DOCUMENT, given), [out, *beside])


_OUT = typer.Option(metavar="FILE", help="NAME.html, with NAME.xlsx beside it; or NAME.docx or NAME.xlsx.")
brief = analysis_command(_brief, [cli.flag_parameter("out", Path, ..., _OUT), *cli.option_flags(DOCUMENT)])
