"""In a study's figure a marker is a measurement, and never a limit."""

import numpy as np
import pytest

import sdrsim
from support.release import FILES

RATES = {
    "cfo": {1: "outlier_rate", 3: "missed_rate"},
    "ber": {0: "ber", 1: "per"},
    "link-budget": {1: "per", 2: "ber"},
}


@pytest.mark.parametrize("kind", RATES)
def test_no_events_are_drawn_at_zero(kind):
    result = sdrsim.read_study(FILES / f"{kind}.h5")
    figure, zeros = sdrsim.draw_study(result), 0
    for number, rate in RATES[kind].items():
        ax = figure.axes[number]
        drawn = np.concatenate([line.get_ydata() for line in ax.lines if line.get_marker() != "None"])
        drawn = drawn[~np.isnan(drawn)]
        assert set(drawn) <= {row[rate] for row in result.rows()}
        assert ax.get_ylim()[0] < drawn.min()
        if 0 in drawn:
            assert ax.get_yticklabels()[0].get_text() == "0"
            zeros += 1
    assert zeros


def test_a_lie_that_was_never_detected_has_no_marker():
    cases = [
        sdrsim.DetectionCase(name, distances_km=km, bearings_deg=0) for name, km in (("a", 0.01), ("b", 200))
    ]
    result = sdrsim.run_study(sdrsim.DetectionStudy(cases, 1, "shortcut"), workers=1)
    ax = sdrsim.draw_study(result).axes[0]
    assert ax.lines[0].get_xdata().tolist() == [200]
    assert len(ax.texts) == 1 and ax.get_xlim()[0] < 0.01
