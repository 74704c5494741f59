from sabs_core.features.regression.view import with_references
from sabs_core.features.unknown_history.document import DOCUMENT
from sabs_core.features.unknown_history.view import SLOTS
from sabs_core.ui.document import show_document
from sabs_core.ui.shell import open_page

with open_page("unknown_history") as page:
    show_document(page, DOCUMENT, SLOTS, with_references)
