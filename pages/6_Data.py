"""Import files, undo an import, change how episodes are counted, and erase a worker."""

import streamlit as st

from sabs_core.ui import data_care, data_import
from sabs_core.ui.shell import open_page

with open_page("Data", editors_only=True, needs_rows=False) as page:
    with st.container():
        data_care.status(page)
    sections = {
        "Import a file": data_import.section,
        "Past imports": data_care.past_imports,
        "Settings": data_care.settings,
        "Erase a worker": data_care.erasing,
    }
    for tab, section in zip(st.tabs(list(sections)), sections.values(), strict=True):
        with tab, data_care.plain_errors():
            section(page)
