"""Short ways to fill a workspace, to see what it holds, and to kill a command."""

import subprocess
import sys
from datetime import date

from sabs_core.ingest.formats.source import SourceFile
from sabs_core.registry.decisions import Decision, read_decisions, save_decision
from sabs_core.registry.imports.importing import import_files
from sabs_core.registry.selection import Selection

# The process kills itself as the named function is called for the nth time, with no chance to tidy up.
_DYING = """
import importlib, itertools, os, signal, sys
from sabs_core.cli import main
module, _, path = sys.argv[1].partition(":")
*owners, name = path.split(".")
owner = importlib.import_module(module)
for part in owners:
    owner = getattr(owner, part)
real, calls = getattr(owner, name), itertools.count(1)
def dying(*arguments, **options):
    if next(calls) == int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
    return real(*arguments, **options)
setattr(owner, name, dying)
main(sys.argv[3:])"""


def kill(workspace, point, call, *command):
    words = [sys.executable, "-c", _DYING, point, call, *command, "--workspace", workspace.folder]
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True)
    assert done.returncode == -9, done.stderr


def import_worker(workspace, worker):
    """One absence, in a sector named after the worker."""
    content = f"worker,start,sector\n{worker},2024-01-15,Sector {worker}\n".encode()
    return import_files(workspace, [SourceFile(f"{worker}.csv", content)], who="someone")


def workers(workspace):
    return "".join(
        s[-1] for s in workspace.open().frame("SELECT sector FROM certificates ORDER BY 1")["sector"]
    )


def numbers(workspace):
    return [version.number for version in workspace.versions()]


def decide(workspace, note):
    decision = Decision(Selection(), note, date(2024, 1, 15), "watching", note, "someone")
    save_decision(workspace, decision, workspace)


def notes(workspace):
    return sorted(decision.note for decision in read_decisions(workspace))


def contents(workspace, pattern="*"):
    found = workspace.folder.rglob(pattern)
    return {str(path.relative_to(workspace.folder)): path.read_bytes() for path in found if path.is_file()}


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
