from sabs_core.features.review.document import DOCUMENT
from sabs_core.features.review.view import SLOTS
from sabs_core.ui.document import show_document
from sabs_core.ui.shell import open_page

with open_page("review") as page:
    show_document(page, DOCUMENT, SLOTS)
