import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from sabs_core.errors import InputError
from sabs_core.features.review.agenda import agenda
from sabs_core.registry.decisions import Decision, read_decisions, remove_note, save_decision
from sabs_core.registry.journal import audit_log
from sabs_core.registry.selection import Selection
from tests.review.support import cards_of, report_of
from tests.support.registries import write_registry

INFLUENZA = Selection(diagnosis="influenza")


def decision(note="", status="watching", stratum=INFLUENZA, week_start=date(2025, 5, 19)):
    return Decision(stratum, "A signal", week_start, status, note, "editor")


def test_notes_outlive_imports_and_undo(workspace):
    def load():
        write_registry(workspace, [{"start": "2024-01-02"}], coverage=("2024-01-01", "2024-02-01"))

    load()
    load()
    save_decision(workspace, decision("Ask about ventilation"), workspace)
    workspace.undo()
    load()
    (kept,) = read_decisions(workspace)
    assert (kept.note, kept.stratum, kept.status) == ("Ask about ventilation", INFLUENZA, "watching")


def test_people_saving_at_once_all_keep_their_notes(workspace):
    notes = [f"note {number}" for number in range(16)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda note: save_decision(workspace, decision(note), workspace), notes))
    assert sorted(kept.note for kept in read_decisions(workspace)) == sorted(notes)
    assert audit_log(workspace)["action"].tolist() == ["decision"] * 16


def test_the_demo_keeps_its_own_decisions_and_the_log_has_no_notes(workspace):
    save_decision(workspace.demo, decision("private remark"), workspace)
    assert (len(read_decisions(workspace.demo)), read_decisions(workspace)) == (1, [])
    (detail,) = audit_log(workspace)["detail"]
    assert "on the demo" in detail and "private remark" not in detail


def test_a_removed_note_leaves_no_trace_on_disk(workspace):
    save_decision(workspace, decision("names somebody " * 40), workspace)
    remove_note(workspace, read_decisions(workspace)[0].number, "editor", workspace)
    assert [(kept.status, kept.note) for kept in read_decisions(workspace)] == [("watching", "")]
    assert b"names somebody" not in (workspace.folder / "journal.sqlite").read_bytes()


@pytest.mark.parametrize("wrong", [decision(status="ignored"), decision("x" * 1001)])
def test_a_bad_decision_is_refused(workspace, wrong):
    with pytest.raises(InputError):
        save_decision(workspace, wrong, workspace)
    assert read_decisions(workspace) == []


def test_decisions_come_back_at_the_next_meeting(outbreak):
    decisions = [
        decision("later week", week_start=date(2025, 6, 2)),
        decision("made under a filter", "acting", Selection(diagnosis="Influenza", sector="health")),
        decision("over now", stratum=Selection(diagnosis="mental", sector="Retail")),
        decision("closed", "dismissed", Selection(diagnosis="digestive")),
        decision("last winter", "dismissed", week_start=date(2024, 12, 2)),
        decision("never closed", stratum=Selection(diagnosis="musculoskeletal"), week_start=date(2024, 1, 1)),
    ]

    def business(selection):
        return agenda(report_of(outbreak.open(), selection), decisions)

    whole = business(Selection())
    assert [[made.note for made in item.decisions] for item in whole.items] == [
        ["made under a filter"],
        ["never closed"],
    ]
    assert [made[0].note for made in whole.follow_ups] == ["over now"]
    assert [made.note for made in whole.standing] == ["made under a filter", "never closed", "over now"]
    assert len(whole.log) == 6
    assert [made.note for made in business(Selection(sector="Health")).log] == ["made under a filter"]


def test_what_is_still_watched_has_a_card_with_its_state(outbreak, workspace):
    shutil.copytree(outbreak.folder, workspace.folder)
    save_decision(workspace, decision("over now", stratum=Selection(diagnosis="mental")), workspace)
    card = cards_of(workspace)[-1]
    assert (card.title, card.badges) == ("A signal", ["Not raised this week"])
    assert card.blocks[0].sentences == ("Watching. over now (editor, reviewing the week of 19 May 2025)",)
