"""Everything that we say is a message that can be translated."""

import ast
import pickle
from dataclasses import replace
from datetime import date
from string import Formatter

import pytest

from sabs_core.catalogue import pages
from sabs_core.language import (
    ENGLISH,
    by_medium,
    either,
    in_words,
    joined,
    listed,
    msg,
    number,
    plural,
    speaking,
)
from sabs_core.registry.schema import NOT_KNOWN
from tests.support.documents import ANALYSES, document_of
from tests.support.made_up_language import ERRORS, KEYWORDS, english_in, in_made_up_language, made_up_language
from tests.support.screen import file_texts, screen
from tests.test_architecture import SOURCES

CALLS = [
    (file, node)
    for file, source in SOURCES.items()
    for node in ast.walk(ast.parse(source))
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
]


def test_a_message_is_english_until_it_is_said():
    message = msg("Data from {first} through {last}", first=date(2024, 9, 1), last=date(2025, 1, 31))
    cached = pickle.loads(pickle.dumps(joined([message, NOT_KNOWN, "Ward 3", number(1204.5, ",.1f")], " · ")))
    assert cached == "Data from 1 Sep 2024 through 31 Jan 2025 · Not known · Ward 3 · 1,204.5"
    with speaking(made_up_language()):
        assert in_words(cached) == "Дата фром 1 Σεπ 2024 тһроугһ 31 Ιαν 2025 · Нот кношн · Ward 3 · 1.204,5"


def test_plurals_lists_and_missing_numbers():
    assert [plural("{count} day", "{count} days", n) for n in (0, 1, 1204)] == [
        "0 days",
        "1 day",
        "1,204 days",
    ]
    assert (listed("abc"), either("ab"), number(float("nan"))) == ("a, b and c", "a or b", "–")


def test_braces_in_users_text_are_text():
    assert msg("{name} (editor)", name="{name} {0.__class__}") == "{name} {0.__class__} (editor)"


def test_flags_are_named_only_in_a_terminal():
    remedy = joined([msg("Give a day.", flag="--as-of"), by_medium(on_page="Click.", in_terminal="Type.")])
    assert ENGLISH.say(remedy) == "Give a day. Click."
    assert replace(ENGLISH, in_terminal=True).say(remedy) == remedy == "Give a day (--as-of). Type."


def test_each_template_is_a_literal_and_is_given_its_values():
    faults = []
    for file, call in CALLS:
        name, given = call.func.id, {keyword.arg for keyword in call.keywords}
        if name not in KEYWORDS or not call.args or ast.unparse(call) == "msg(template, **values)":
            continue
        templates = [call.args[place - 1] for place in KEYWORDS[name]]
        if all(isinstance(template, ast.Constant) for template in templates):
            named = {part[1] for template in templates for part in Formatter().parse(template.value)}
            if None not in given and (wrong := (named ^ given) - {None, "count", "flag"}):
                faults.append((file, call.lineno, wrong))
        elif name not in ERRORS or isinstance(call.args[0], ast.JoinedStr | ast.BinOp) or given:
            faults.append((file, call.lineno, "not a literal"))
    assert len(CALLS) > 1000 and faults == []


def test_english_is_noticed_even_where_a_diagnosis_has_the_same_word(demo_workspace):
    registry = demo_workspace.shown.open()
    sector = registry.field("sector").levels[1]
    ours = ["Other", "pain", "of", "Дата and фром", "Дата lower…", f"{sector}s"]
    theirs = ["M54.5 Low back pain", f"Сецтор: {sector}", "2024-W07"]
    assert english_in([*ours, *theirs], registry) == sorted(ours)


@pytest.mark.parametrize("folder", ANALYSES)
@pytest.mark.slow
def test_no_page_chart_or_file_has_unmarked_english(demo_workspace, folder):
    path, further = pages()[folder].path, document_of(folder).sections[1:]
    with in_made_up_language():
        first = screen(demo_workspace, path, make_files=True)
        texts = first.texts + [
            text for name, make in first.files.items() for text in file_texts(name, make())
        ]
        for section in further:
            texts += screen(demo_workspace, f"{path}?view={section.key}").texts
    assert len(first.files) == 3 and len(texts) > 100
    assert english_in(texts, demo_workspace.shown.open()) == []
