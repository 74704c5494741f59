"""Words and figures see only reports that have been through `Audience.see`."""

import re

import pytest

from sabs_core.catalogue import FEATURES, pages
from tests.test_architecture import CHECKOUT, EDGES, SOURCES, matches

# The Data page is for editors alone.
FOR_VIEWERS = [name for name in FEATURES if not pages()[name].editors_only]


@pytest.mark.parametrize("feature", [*FOR_VIEWERS, "regression"])
def test_words_and_figures_cannot_reach_raw_results(feature):
    shown = (f"features/{feature}/words*", f"features/{feature}/figures*")
    raw = re.compile(r"sabs_core\.(features\.\w+\.(analysis|query)|registry\.registry)")
    assert [(file, module) for file, module in EDGES if matches(file, *shown) and raw.match(module)] == []


@pytest.mark.parametrize("feature", [*FOR_VIEWERS, "regression"])
def test_statistics_stay_out_of_tables_words_and_figures(feature):
    shown = [f"features/{feature}/{kind}*" for kind in ("tables", "words", "figures")]
    # Weeks are a calendar rather than a statistic, and a constant or a type computes nothing.
    statistics = re.compile(
        r"(scipy|statsmodels|sabs_core\.(survival|surveillance(?!\.weeks))).*\.[a-z_]\w*$"
    )
    assert [
        (file, module) for file, module in EDGES if matches(file, *shown) and statistics.match(module)
    ] == []


@pytest.mark.parametrize("feature", FOR_VIEWERS)
def test_a_page_gets_its_results_only_as_reports(feature):
    sources = {file: source for file, source in SOURCES.items() if file.startswith(f"features/{feature}/")}
    script = pages()[feature].script
    sources[script] = (CHECKOUT / script).read_text(encoding="utf-8")
    round_the_gate = re.compile(r"\bcached\(|\bsuppress\(table")
    assert [file for file, source in sources.items() if round_the_gate.search(source)] == []
    assert [
        file for file, source in sources.items() if "hide_below" in source and "/command" not in file
    ] == []
