from sabs_core.features.duration.document import DOCUMENT
from sabs_core.features.duration.view import SLOTS, complete
from sabs_core.ui.document import show_document
from sabs_core.ui.shell import open_page

with open_page("duration") as page:
    show_document(page, DOCUMENT, SLOTS, complete)
