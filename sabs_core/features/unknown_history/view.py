"""What the Unknown history page needs Streamlit for."""

from sabs_core.features.regression.view import reference_controls
from sabs_core.features.unknown_history.document import DOCUMENT

SLOTS = {"references": reference_controls}
VIEWS = DOCUMENT.sections
