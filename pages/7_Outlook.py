from sabs_core.features.outlook.document import DOCUMENT
from sabs_core.ui.document import show_document
from sabs_core.ui.shell import open_page

with open_page("outlook") as page:
    show_document(page, DOCUMENT)
