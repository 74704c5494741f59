from sabs_core.features.eei.document import DOCUMENT
from sabs_core.features.eei.view import period_controls, with_periods
from sabs_core.ui.document import show_document
from sabs_core.ui.shell import open_page

with open_page("eei") as page:
    show_document(page, DOCUMENT, {"periods": period_controls}, with_periods)
