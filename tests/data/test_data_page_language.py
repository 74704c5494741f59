"""The Data page and `sabs check` say nothing that cannot be translated."""

from datetime import date
from types import SimpleNamespace

import pytest
import streamlit as st

from sabs_core.ingest.templates import template_text
from sabs_core.language import in_words, msg
from sabs_core.registry.health.rules import findings
from sabs_core.registry.settings import Period
from sabs_core.registry.workspace import Workspace
from tests.support.made_up_language import english_in, in_made_up_language
from tests.support.registries import write_registry
from tests.support.screen import screen
from tests.support.untidy import COVERAGE, employer

# With a bad date, a ward worth keeping, and absences that are still open.
EPISODES = "worker,start,end,sex,Ward\n" + "".join(
    f"{n},{'2025-02-31' if n == 9 else f'2025-01-{n:02d}'},{f'2025-01-{n + 2}' if n < 25 else ''},F,{n % 2}\n"
    for n in range(8, 29)
)
FILES = {
    "episodes": (EPISODES, "Rows that need a look"),
    "a question": ("start\n03/04/2024\n", "Which column is which"),
    "a doubt": ("date 1,date 2\n2024-01-15,2024-01-16\n", "Please choose"),
    **{
        kind: (template_text(kind), "How the values were read")
        for kind in ("workers", "counts", "headcounts")
    },
}


@pytest.fixture(scope="module")
def untidy(tmp_path_factory):
    workspace, firm = Workspace(tmp_path_factory.mktemp("untidy")), employer(300, 3)
    gaps = (Period(date(2023, 1, 10), date(2023, 1, 20)),)
    listed = firm.workers.query("worker % 10 > 0")
    write_registry(workspace, firm.extract(0.02), listed, coverage=COVERAGE, gaps=gaps, merge_rule="code")
    assert len(findings(workspace.open())) >= 5
    return workspace


def test_every_tab(untidy):
    with in_made_up_language():
        shown = screen(untidy, "Data")
    assert len(shown.app.tabs) == 6 and len(shown.texts) > 300
    assert english_in(shown.texts, untidy.open()) == []


@pytest.mark.parametrize("name", FILES)
def test_an_import_preview(untidy, monkeypatch, name):
    content, phrase = FILES[name]
    dropped = SimpleNamespace(file_id="1", name="1", getvalue=content.encode)
    monkeypatch.setattr(st, "file_uploader", lambda *_, **__: [dropped])
    with in_made_up_language():
        texts = screen(untidy, "Data").texts
        assert in_words(msg(phrase)) in texts
    theirs = [*content.replace("\n", ",").split(","), "UTF-8", "ICD-10", "ICD-9", "ICPC-2"]
    assert english_in(texts, untidy.open(), also=theirs) == []


@pytest.mark.parametrize("flags", [(), ("--unclosed",)])
def test_sabs_check(untidy, run_cli, flags):
    with in_made_up_language():
        lines = run_cli("check", *flags, "--workspace", untidy.folder).stdout.splitlines()
    commands = ["check", "import", "FILE", "zero", "category"]
    assert len(lines) > 10 and english_in(lines, untidy.open(), also=commands) == []
