import streamlit as st

from sabs_core.features.next_absence.document import DOCUMENT
from sabs_core.ui.document import show_document
from sabs_core.ui.shell import open_page

# These tables are short, and a scroll bar would hide the last diagnosis.
WHOLE_TABLES = """<style>
.stMain .sabs-table { max-height: none }
.stMain .sabs-table td.long:first-child { min-width: 15.5rem }
</style>"""

with open_page("next_absence") as page:
    st.html(WHOLE_TABLES)
    show_document(page, DOCUMENT)
