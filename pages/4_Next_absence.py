from sabs_core.features.next_absence.document import DOCUMENT
from sabs_core.ui.document import show_document
from sabs_core.ui.shell import open_page

with open_page("next_absence") as page:
    show_document(page, DOCUMENT)
