"""What a page says, without a browser or a terminal."""

from functools import cache

from sabs_core.catalogue import pages
from sabs_core.present.audience import Audience
from sabs_core.present.blocks import Rows, flattened, sentences
from sabs_core.present.document import Request
from sabs_core.present.options import declared_options
from sabs_core.registry.selection import Selection
from sabs_core.registry.workspace import Workspace

ANALYSES = [folder for folder, page in pages().items() if page.document]


def document_of(folder):
    return pages()[folder].document


def request_for(folder, data, selection=None, audience=None, **options):
    """As the page would ask it of `data`, a workspace or a registry, with its defaults but for `options`."""
    is_workspace = isinstance(data, Workspace)
    registry = data.shown.open() if is_workspace else data
    workspace = data.shown if is_workspace else Workspace(registry.path.parents[1])
    selection, audience = (selection or Selection()).resolve(registry), audience or Audience()
    kind = document_of(folder).options
    defaults = {name: option.page_default(selection) for name, option in declared_options(kind).items()}
    compute = cache(lambda analysis, selected, chosen, heavy: analysis(selected, chosen))
    return Request(
        selection, kind(**defaults | options), audience, workspace, "screen", compute, not audience.hides_zero
    )


class Written:
    """written = Written("compare", registry, by="sex"): the lead, and the section with the key `view`."""

    def __init__(self, folder, data, selection=None, audience=None, view=None, **options):
        document, request = document_of(folder), request_for(folder, data, selection, audience, **options)
        self.blocks = list(document.opening(request))
        if document.sections:
            section = {each.key: each for each in document.sections}[view or document.sections[0].key]
            self.blocks += section.write(request)
        self.sentences = sentences(self.blocks)
        self.text = " ".join(self.sentences)

    def every(self, kind):
        return [block for block in flattened(self.blocks) if isinstance(block, kind)]

    def table(self, key):
        return next(rows.table for rows in self.every(Rows) if rows.key == key)
