"""The commands, on the samples and on public files."""

import csv
import os
import subprocess
import sys
import tomllib
from collections import Counter
from datetime import datetime

import pytest

from sabs_core.ingest.recipe import FIELDS
from sabs_core.ingest.templates import template_text


def test_redirected_output_is_utf8_whatever_the_locale(run_cli, samples):
    run_cli("import", samples / "sample_messy.csv")
    command = [sys.executable, "-m", "sabs_core", "eei", "--format", "csv"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True)
    assert "23–29 Dec 2024" in done.stdout.decode("utf-8"), done.stderr


def test_the_version_is_the_projects(run_cli, pytestconfig):
    project = tomllib.loads(pytestconfig.inipath.read_text())["project"]
    assert run_cli("--version").stdout == f"sabs {project['version']}\n"


def test_import_list_and_undo(run_cli, samples):
    done = run_cli("import", samples / "sample_messy.csv")
    assert "62 rows read = 58 stored + 0 unchanged + 4 set aside." in done.stdout
    assert "Ends before it starts (line 12)" in done.stdout
    assert "Columns not stored: Nombre." in done.stdout
    counted = run_cli("import", samples / "sample_workers.csv", "--format", "csv").frame()
    assert counted[["kind", "read", "stored"]].values.tolist() == [["workers", 400, 400]]
    assert run_cli("imports", "--format", "csv").frame()["stored"].tolist() == [58, 400]
    assert "Back at version 1" in run_cli("undo").stdout
    assert run_cli("erase", "SYN-0205").exit_code == 2
    assert "Erased 1 certificate" in run_cli("erase", "SYN-0205", "--yes").stdout
    assert run_cli("audit", "--format", "csv").frame()["action"].tolist() == [
        "import",
        "import",
        "undo",
        "erase",
    ]


def test_the_rows_set_aside_go_to_a_file(run_cli, samples, tmp_path):
    run_cli("import", samples / "sample_messy.csv", "--dry-run", "--set-aside", tmp_path / "fix.csv")
    with (tmp_path / "fix.csv").open(encoding="utf-8-sig") as file:
        assert [row["sabs line"] for row in csv.DictReader(file)] == ["7", "12", "18", "24"]
    assert run_cli("imports", "--format", "csv").frame().empty


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--map", "start"], "FIELD=COLUMN"),
        (["--map", "begin=start"], "names no field"),
        (["--kind", "episodes", "--map", "count=age"], "has no field 'count'"),
        (["--kind", "counts"], "which column holds the field 'Number of episodes'"),
        (["--keep", "shift"], "no column called 'shift'"),
        (["--merge-days", "soon"], "not a number of days"),
        (["--from", "2024-02-01", "--through", "2024-01-01"], "is after"),
        (["--through", "31/12/2024"], "not a date"),
        (["--encoding", "klingon"], "not an encoding"),
        (["missing.csv"], "no file called"),
        (["--set-aside", "no/such/folder.csv"], "cannot write"),
    ],
)
def test_a_mistake_exits_2_with_a_message(run_cli, samples, arguments, message):
    done = run_cli("import", samples / "sample_next_week.csv", *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


@pytest.mark.parametrize("kind", FIELDS)
def test_each_template_imports_as_it_is(load, run_cli, samples, kind):
    assert (samples / f"template_{kind}.csv").read_text() == run_cli("template", kind).stdout
    found = load(template_text(kind))
    assert (found.kind, found.stored, found.not_stored) == (kind, found.read, ())


def public_rows(path, delimiter, skip=0):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file.readlines()[skip:], delimiter=delimiter))


def test_inail_injuries(load, shared):
    path = shared / "real/inail_injuries_basilicata.csv"
    paid = [row for row in public_rows(path, ";") if int(row["GiorniIndennizzati"]) > 0]
    load(path, merge_days="off", nace=True)
    days, workers = (
        sum(int(row["GiorniIndennizzati"]) for row in paid),
        {r["IdentificativoInfortunato"] for r in paid},
    )
    assert load.rows("count(*), sum(days), count(DISTINCT person)", "episodes") == [
        (len(paid), days, len(workers))
    ]
    builders = sum(row["SettoreAttivitaEconomica"].startswith("F") for row in paid)
    assert load.rows("count(*)", "certificates WHERE sector = 'Construction'") == [(builders,)]


def test_inail_diseases(load, shared):
    path = shared / "real/inail_diseases_umbria.csv"
    load(path, columns={"start": "DataProtocollo", "diagnosis": "ICD10denunciato"})
    expected = Counter(
        (str(datetime.strptime(row["DataProtocollo"], "%d/%m/%Y").date()), row["ICD10denunciato"])
        for row in public_rows(path, ";")
    )
    assert Counter(load.rows("start, coalesce(diagnosis, 'ND')")) == expected


def test_cdc_counts(load, run_cli, shared):
    path = shared / "real/cdc_ilinet.csv"
    load(path)
    shown = run_cli(
        "counts", "--by", "region", "--format", "csv", "--workspace", load.workspace.folder
    ).frame()
    expected = {
        (row["REGION"], f"{row['YEAR']}-W{int(row['WEEK']):02d}"): int(row["ILITOTAL"])
        for row in public_rows(path, ",", skip=1)
        if row["ILITOTAL"] != "X"
    }
    assert shown.dropna(subset="count").set_index(["group", "week"])["count"].to_dict() == expected


def test_rki_counts(load, run_cli, shared):
    path = shared / "real/rki_influenza.tsv"
    load(path)
    national = [
        row
        for row in public_rows(path, "\t")
        if (row["Region"], row["Altersgruppe"]) == ("Deutschland", "00+")
    ]
    shown = run_cli("counts", "--format", "csv", "--workspace", load.workspace.folder).frame()
    assert dict(zip(shown["week"], shown["count"], strict=True)) == {
        r["Meldewoche"]: int(r["Fallzahl"]) for r in national
    }
