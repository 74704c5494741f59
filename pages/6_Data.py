"""Import files, undo an import, change how episodes are counted, back up, and erase a worker."""

from sabs_core.features.data.view import show_page
from sabs_core.ui.shell import open_page

with open_page("data", needs_rows=False) as page:
    show_page(page)
