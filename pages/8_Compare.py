from sabs_core.features.compare.document import DOCUMENT
from sabs_core.ui.document import show_document
from sabs_core.ui.shell import open_page

with open_page("compare") as page:
    show_document(page, DOCUMENT)
