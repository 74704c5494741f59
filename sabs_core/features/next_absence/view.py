"""The tabs of Next absence."""

from sabs_core.features.next_absence.document import DOCUMENT

VIEWS = DOCUMENT.sections
