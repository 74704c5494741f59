"""The paper's results, from a file through `sabs import` and `sabs eei`."""

import pytest

from tests.eei.published import TABLE_2

WEEKS = [(2009, week) for week in range(40, 53)] + [(2010, week) for week in range(1, 14)]
PERIODS = ("--baseline", "2007-W01:2009-W39", "--period", "2009-W40:2010-W13", "--format", "csv")


@pytest.fixture
def eei_of(run_cli, workspace, tmp_path):
    def run(outcome, *flags):
        lines = ["week,count"]
        for (year, week), (baseline, observed, _) in zip(WEEKS, TABLE_2[outcome], strict=True):
            lines += [f"{2007 + n}-W{week:02d},{count}" for n, count in enumerate(baseline)]
            lines.append(f"{year}-W{week:02d},{observed}")
        path = tmp_path / "catalonia.csv"
        path.write_text("\n".join(lines))
        imported = run_cli("import", path, "--kind", "counts", "--workspace", workspace.folder)
        assert imported.exit_code == 0, imported.stderr
        return run_cli("eei", "--workspace", workspace.folder, *PERIODS, *flags)

    return run


@pytest.mark.parametrize("outcome", TABLE_2)
def test_table_2_to_the_printed_digit(eei_of, outcome):
    rows = eei_of(outcome).frame().set_index("week")
    assert rows.loc["2009-W53", "note"].startswith("No data")
    printed = [f"{r.eei:.2f} ({r.lower:.2f} to {r.upper:.2f})" for r in rows.drop("2009-W53").itertuples()]
    assert printed == [text for _, _, text in TABLE_2[outcome]]


def test_the_appendix_poisson_interval(eei_of):
    row = eei_of("influenza-related", "--interval", "poisson").frame().set_index("week").loc["2010-W12"]
    assert f"{row.eei:.2f} ({row.lower:.2f} to {row.upper:.2f})" == "0.78 (0.76 to 0.81)"


def test_the_peak_came_early_and_high(eei_of):
    # The paper's peaks: 9,645 observed in week 46, against 3,801 expected in January.
    assert (
        "2009-W46 (9,645).\nThat is 9 weeks earlier than the usual peak of 3,801 in week 2"
        in eei_of("influenza").stderr
    )
