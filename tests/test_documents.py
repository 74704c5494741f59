"""Each analysis says the same on screen, in the terminal and in files, and hides the same small counts."""

import re
from dataclasses import replace

import pytest

from sabs_core.catalogue import pages
from sabs_core.language import in_words
from sabs_core.present.audience import Audience
from sabs_core.present.blocks import Chart, Rows, flattened, sentences
from sabs_core.present.options import declared_options
from sabs_core.registry.selection import Selection
from tests.released.freeze import write_workspace
from tests.support.documents import ANALYSES, document_of, request_for
from tests.support.screen import file_texts, pictures_in, screen

# Where a command's defaults are not its page's, the flags that make them so.
COMMANDS = {
    "eei": ["eei", "--by", "sector"],
    "explore": ["explore", "--by", "sector"],
    "compare": ["compare", "--by", "sector"],
    "duration": ["fit", "--like-with-like"],
    "next_absence": ["hazards", "--unknown-history", "--show", "chances"],
}
# A terminal has no chart to explain.
KEYS_TO_CHARTS = {"Darker tiles have longer absences."}


@pytest.fixture(scope="module")
def employer(tmp_path_factory):
    return write_workspace(tmp_path_factory.mktemp("employer"))


def missing(said, texts):
    """Tiles and cards are laid out differently in each medium, so their parts are looked for one by one."""
    whole = " ".join(" ".join(texts).split())
    return [
        part
        for line in said
        for part in re.split(" · |: ", " ".join(in_words(line).split()))
        if part not in whole
    ]


def said_by(folder, workspace, audience=None):
    """The sentences of the lead and the first section."""
    document, request = document_of(folder), request_for(folder, workspace, audience=audience)
    blocks = [
        *document.opening(request),
        *(block for first in document.sections[:1] for block in first.write(request)),
    ]
    return sentences(blocks), blocks


@pytest.mark.parametrize("folder", ANALYSES)
def test_screen_terminal_and_files_give_the_same_sentences(employer, folder, run_cli, tmp_path):
    said, blocks = said_by(folder, employer)
    assert len(said) >= 3
    assert missing(said, screen(employer, pages()[folder].path).texts) == []
    command = [*COMMANDS.get(folder, list(pages()[folder].commands)[:1]), "--workspace", employer.folder]
    on_page = [line for line in said if in_words(line) == line and line not in KEYS_TO_CHARTS]
    assert missing(on_page, [run_cli(*command).stderr]) == []
    charts = sum(isinstance(block, Chart) for block in flattened(blocks))
    for name in ("page.html", "page.docx"):
        assert run_cli(*command, "--hide-below", "1", "--out", tmp_path / name).exit_code == 0
        content = (tmp_path / name).read_bytes()
        texts = file_texts(name, content)
        assert missing([*said, "No filters", "Data version 3", "Small counts are not hidden."], texts) == []
        assert len(pictures_in(name, content)) >= charts > 0


@pytest.mark.parametrize("folder", ANALYSES)
def test_every_table_of_a_file_has_been_through_the_one_gate(employer, folder):
    document = document_of(folder)
    request = replace(request_for(folder, employer, audience=Audience(5)), medium="file")
    printout = document.printout("", request)
    assert "Counts below 5 are hidden." in printout.about[-1]
    blocks = flattened(block for _, section in printout.sections for block in section)
    tables = [block.table for block in blocks if isinstance(block, Rows) and not block.table.personal]
    counts = [table.frame[column.name] for table in tables for column in table.columns if column.count]
    assert counts and [count.name for count in counts if count.between(1, 4).any()] == []


def test_a_download_hides_small_counts_that_an_editor_sees(employer):
    shown = screen(employer, "Weekly_EEI?sector=Health", make_files=True)
    assert "hidden" not in shown.texts
    for name, make in shown.files.items():
        texts = file_texts(name, make())
        assert "hidden" in texts and missing(["Sector: Health", "Counts below 5 are hidden."], texts) == []


def test_a_file_name_tells_two_apart(employer):
    def stem(*asked, **options):
        return document_of("compare").file_stem(request_for("compare", employer, *asked, **options))

    health = Selection(sector="Health")
    assert re.fullmatch("compare-health-v3-[0-9a-f]{6}", stem(health)) and stem(health) == stem(health)
    others = [
        stem(),
        stem(health, by="sex"),
        stem(health, Audience(10)),
        stem(replace(health, first=employer.open().coverage().first)),
    ]
    assert len({stem(health), *others}) == 5


@pytest.mark.parametrize("folder", ANALYSES)
def test_each_option_is_a_flag_or_a_parameter_and_says_what_it_is(folder):
    declared = declared_options(document_of(folder).options).values()
    assert declared and all((option.flag or option.parameter) and option.label for option in declared)
