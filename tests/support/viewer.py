"""Everything that a page sends a viewer, without a browser: text, charts, choices and downloads."""

import io
import re
import zipfile
from base64 import b64decode

from tests.support.screen import pictures_in, screen

# What differs from one run to the next, whatever the data.
_INCIDENTAL = re.compile(
    r'^\s*(id|deferred_file_id): ".*"$|sabs-working-\w+|<dcterms:(created|modified) [^/]*', re.MULTILINE
)


def viewers_page(workspace, path):
    """A text for each element of the page at `path`, such as `Explore?by=sex`, and part of a download."""
    shown = screen(workspace, path, as_viewer=True, make_files=True)
    texts = [str(element.proto) for element in shown.elements]
    for name, make in shown.files.items():
        texts += [part.decode(errors="backslashreplace") for part in _parts(name, make())]
    return [_INCIDENTAL.sub("", text) for text in texts]


def _parts(name, content):
    """Whole, since markup and pictures can tell as much as words."""
    if name.endswith((".docx", ".xlsx")):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return [archive.read(part) for part in archive.namelist()]
    return [content, *map(b64decode, pictures_in(name, content) if name.endswith(".html") else ())]
