from sabs_core.features.explore.view import show
from sabs_core.ui.shell import open_page

with open_page("explore") as page:
    show(page)
