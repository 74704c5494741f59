"""`sabs import` of a regional registry, beside DuckDB's bare load of the same CSV."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb

from benchmarks.harness import Report, peak_memory, timed
from sabs_core.registry.schema import quoted
from sabs_core.registry.workspace import Workspace

REGION = 3_700_000
DAYS = 1187  # Catalonia's 39 months.

# Synthetic, in no order, with four episodes a worker, 2,000 diagnoses, day-first dates and 1% still open.
ROWS = """
    SELECT printf('W%09d', person) AS worker, strftime(day, '%d/%m/%Y') AS start,
           if(hash(n, 'open') % 100 > 0, strftime(day + (hash(n, 'days') % 30)::INTEGER, '%d/%m/%Y'), NULL)
               AS "end",
           printf('%s%02d.%d', 'AFJKMNRS'[1 + code % 8], code // 8 % 50, code // 400) AS diagnosis,
           'FM'[1 + (person % 2)::INTEGER] AS sex, 18 + hash(person, 'age') % 47 AS age,
           'Sector ' || hash(person, 'sector') % 11 AS sector,
           'Region ' || hash(person, 'region') % 7 AS region
    FROM (SELECT n, hash(n) % ({size} // 4) AS person, (hash(hash(n), 'code') % 2000)::INTEGER AS code,
                 DATE '2007-01-01' + {offset} + (hash(hash(n), 'day') % {days})::INTEGER AS day
          FROM range({first}, {first} + {rows}) numbers(n))"""

# Timed inside its own process, so that starting Python counts against sabs only.
BARE_LOAD = """
import sys, time, duckdb
started = time.perf_counter()
with duckdb.connect(sys.argv[2]) as connection:
    connection.execute("CREATE TABLE episodes AS FROM read_csv(?)", [sys.argv[1]])
print(time.perf_counter() - started)"""


def write_csv(path, size, *, next_week=False):
    span = {"first": 0, "rows": size, "offset": 0, "days": DAYS}
    if next_week:
        span = {"first": size, "rows": size * 7 // DAYS, "offset": DAYS, "days": 7}
    with duckdb.connect() as connection:
        connection.execute(f"COPY ({ROWS.format(size=size, **span)}) TO {quoted(path)}")
    return path


def write_tenfold(path, target):
    """Ten copies of the file's rows, each with a workforce of its own."""
    header, rows = path.read_bytes().split(b"\n", 1)
    with target.open("wb") as file:
        file.write(header + b"\n")
        for copy in range(10):
            file.write(rows.replace(b"W0", b"W%d" % copy))
    return target


def bare_load(path, database):
    command = [sys.executable, "-c", BARE_LOAD, path, database]
    return float(subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()[-1])


def run_import(path, workspace):
    """Seconds for the whole command, and its peak memory in GB."""
    command = [sys.executable, "-m", "sabs_core", "import", path, "--workspace", workspace]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process,
        peak_memory(process.pid) as peak,
    ):
        seconds, (_, errors) = timed(process.communicate)
    if process.returncode:
        raise SystemExit(errors)
    return seconds, peak.gigabytes


def check_stored(workspace, size):
    (stored,) = Workspace(workspace).open().row("SELECT count(*) FROM certificates")
    # Chance gives a few rows the same worker, start and diagnosis.
    if not 0.999 * size <= stored <= size:
        raise SystemExit(f"{stored:,} of {size:,} rows were stored")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, only to see that it runs")
    given = parser.parse_args()
    size = 50_000 if given.quick else REGION
    report = Report("Importing episodes from CSV")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path = write_csv(folder / "region.csv", size)
        peers = {
            "a database file": bare_load(path, folder / "bare.duckdb"),
            "memory": min(bare_load(path, ":memory:") for _ in range(2)),
        }
        seconds, memory = run_import(path, folder / "region")
        for place, bare in peers.items():
            label, ratio = f"{size:,} episodes, against a bare load into {place}", seconds / bare
            report.row(label, f"{seconds:.1f} s", f"{bare:.1f} s", f"{ratio:.1f}×", "≤ 10×", ratio <= 10)
        report.row("peak memory", f"{memory:.2f} GB", target="< 2 GB", met=memory < 2)
        again, _ = run_import(path, folder / "region")
        report.row("the same file again", f"{again:.1f} s")
        check_stored(folder / "region", size)
        weekly, _ = run_import(write_csv(folder / "week.csv", size, next_week=True), folder / "region")
        report.row("one more week", f"{weekly:.1f} s")
        large, memory = run_import(write_tenfold(path, folder / "large.csv"), folder / "large")
        check_stored(folder / "large", 10 * size)
        growth = large / seconds
        label = f"{10 * size:,} episodes, against {size:,}"
        report.row(label, f"{large:.1f} s", ratio=f"{growth:.1f}×", target="≤ 15×", met=growth <= 15)
        report.row("peak memory", f"{memory:.2f} GB", target="< 2 GB", met=memory < 2)


if __name__ == "__main__":
    main()
