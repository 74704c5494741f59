import pytest

from sabs_core.present.charts import Branch, Tree
from sabs_core.present.charts.on_screen import plotly_figure


@pytest.mark.parametrize(
    ("title", "label"),
    [
        ("M54 Dorsalgia", "M54<br>Dorsalgia"),
        ("J06 Acute upper respiratory infections", "J06 Acute<br>upper…"),
        ("F33 Recurrent depressive disturbances", "F33<br>Recurrent<br>depressive…"),
        (
            "S93 Dislocation, sprain and strain of joints and intervertebral discs",
            "S93<br>Dislocation,<br>sprain and<br>strain of…",
        ),
    ],
)
def test_a_narrow_tile_shortens_its_title_between_words(title, label):
    tree = Tree([Branch("0", "", title, 4, "#ffffff", "4%"), Branch("1", "", "Rest", 96, "#ffffff")])
    assert plotly_figure(tree).data[0].labels[0] == f"{label}<br>4%"
