"""A printout as one HTML file, which loads nothing and runs no script."""

from pathlib import Path

from sabs_core.language import readers_language
from sabs_core.present.blocks import Notes, Printout
from sabs_core.present.files import MOST_ROWS, SYNTHETIC
from sabs_core.present.html import STYLESHEET, block_html
from sabs_core.present.text import for_html

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_STYLESHEETS = (STYLESHEET, Path(__file__).with_name("web_page.css"))


def write(printout: Printout) -> bytes:
    title = for_html(printout.title)
    synthetic = for_html(SYNTHETIC) if printout.is_synthetic else ""
    style = "".join(path.read_text(encoding="utf-8") for path in _STYLESHEETS)
    sections = "\n".join(
        "<section>"
        + (f"<h2>{for_html(heading)}</h2>" if heading else "")
        + "\n".join(block_html(block, MOST_ROWS) for block in blocks)
        + "</section>"
        for heading, blocks in printout.sections
    )
    return f"""<!doctype html>
<html lang="{readers_language().code}">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}{synthetic and f" ({synthetic})"}</title>
<style>{style}</style>
</head>
<body>
<header>
<h1>{title}</h1>
{synthetic and f"<mark>{synthetic}</mark>"}{block_html(Notes(*printout.about))}
</header>
<main>{sections}</main>
</body>
</html>
""".encode(errors="replace")
