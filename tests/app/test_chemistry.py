"""The Chemistry screen and Today, on the brackish demo. The oracle is what was planted there."""

import pytest

from tests.app.browser import TABS
from tests.app.test_every_plant import METRIC, assert_sound

pytestmark = pytest.mark.slow


def test_a_newcomer_sees_the_scale_its_cause_and_the_set_points(draw, refreshed, query):
    folder = refreshed("demo-brackish")
    rows = query(folder, "FROM set_points WHERE setting = 'recovery'").set_index("train")
    assert rows.loc["RO-1", "advised"] < rows.loc["RO-1", "current"]
    assert rows.loc["RO-2", "advised"] > rows.loc["RO-2", "current"]
    today = draw(folder, "today").text
    assert rows.loc["RO-2", "reason"] in today and "Keep 7" not in today

    screens = {
        t: draw(folder, "chemistry", train="RO-1", tab=t, units="US") for t in TABS["chemistry"]
    }
    for tab, screen in screens.items():
        assert_sound(tab, screen)
        assert not METRIC.search(screen.text), tab
    assert len(screens["Set-points"].charts) == 2
    assert "past an onset" in screens["What drives fouling"].text
    assert "<0.0307" in screens["Lab results"].text  # 0.01 mg/L as P
    scaling = screens["Scaling"]
    assert "calcite (calcium carbonate) is at SI" in scaling.text
    scaling.set("number_input", "Feed pH", 6.7)
    assert "mg/L more sulfuric acid" in scaling.text and " is at SI" not in scaling.text
