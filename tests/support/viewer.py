"""Everything that a page sends a viewer, without a browser: text, charts, choices and downloads."""

import re

from tests.support.screen import file_texts, pictures_in, screen

# What differs from one run to the next, whatever the data.
_INCIDENTAL = re.compile(r'^\s*(id|deferred_file_id): ".*"$|sabs-working-\w+', re.MULTILINE)


def viewers_page(workspace, path):
    """A text for each element of the page at `path`, such as `Explore?by=sex`, and for each download."""
    shown = screen(workspace, path, as_viewer=True, make_files=True)
    texts = [_INCIDENTAL.sub("", str(element.proto)) for element in shown.elements]
    for name, make in shown.files.items():
        texts += ["\n".join(file_texts(name, make()))]
        texts += [picture.decode() for picture in pictures_in(name, make())] if name.endswith(".html") else []
    return texts
