"""Any key of a scenario can be varied, to just what its TOML would give."""

from dataclasses import fields, replace

import numpy as np
import pytest

from sdrsim import Channel, LinkBudget, Satellite, Scenario, Transmitter, Vessel, load_scenario
from sdrsim.scenario.loading import scenario_text
from sdrsim.scenario.varying import Variation


def varied(key, *values, scenario="default"):
    return Variation.of(Scenario, {key: values}).applied(load_scenario(scenario))


@pytest.mark.parametrize(
    ("key", "value", "old", "new"),
    [
        ("altitude_km", np.int64(700), "altitude_km = 500", "altitude_km = 700"),
        ("satellite.2.node_lon_deg", "−12.5", "= -17", "= -12.5"),
        ("jitter-hz", "2", "jitter_hz = 0.3", "jitter_hz = 2"),
        ("transmitter.power_w", 2, "jitter_hz", "power_w = 2\njitter_hz"),
        ("vessel.count", "3", "speed_kn", "count = 3\nspeed_kn"),
        ("rx_gain_dbi", 3, "[channel]", "[link_budget]\nrx_gain_dbi = 3\n[channel]"),
        ("earth", "sphere", '= "wgs84"', '= "sphere"'),
        ("filter_signal", "True", "[channel]", "[channel]\nfilter_signal = true"),
        ("start", "2026-01-02T03:04:05Z", "earth =", "start = 2026-01-02T03:04:05Z\nearth ="),
    ],
)
def test_a_value_gives_the_scenario_that_editing_the_file_would(key, value, old, new, tmp_path):
    (tmp_path / "s.toml").write_text(scenario_text("default").replace(old, new))
    assert varied(key, value) == [load_scenario(tmp_path / "s.toml")] != [load_scenario()]


def test_every_key_with_limits_is_reached_by_its_path():
    tables = {"satellite": Satellite, "vessel": Vessel, "vessel.transmitter": Transmitter, "channel": Channel}
    for table, kind in (tables | {"link_budget": LinkBudget}).items():
        for item in (item for item in fields(kind) if "limits" in item.metadata):
            with pytest.raises(ValueError, match=f"{item.name} is -1000000000.*; give"):
                varied(f"{table}.{item.name}", -1e9)


def test_only_vessels_that_lie_have_a_lie_to_vary():
    [fleet], [honest, liar] = varied("distance_km", 3, scenario="fleet"), load_scenario("fleet").vessels
    assert fleet.vessels == (honest, replace(liar, lie=replace(liar.lie, distance_km=3)))


@pytest.mark.parametrize(
    ("key", "values", "message"),
    [
        ("altitude", [400], "did you mean 'altitude_km'"),
        ("vessel.altitude_km", [400], "give satellite.altitude_km"),
        ("speed_kn", [1], "vary vessel.speed_kn or vessel.lie.speed_kn"),
        ("satellite.3.altitude_km", [400], "no satellite 3; give 1 to 2"),
        ("channel.1.path", ["passband"], "only satellites and vessels are numbered"),
        ("altitude_km", ["400km"], "give a number"),
        ("altitude_km", ["nan"], "give 160 to 2000"),
        ("altitude_km", [None], "give a number"),
        ("altitude_km", [], "no values"),
        ("vessel.count", [1.5], "whole number"),
        ("orbit_height_km", [400], "no effect .* vary altitude_km"),
        ("solar_flux_sfu", [70], 'no effect unless ionosphere is "iri"; vary another'),
        ("start_s", [0, 60], r"no vessel has a \[vessel.lie\]"),
    ],
)
def test_a_key_or_value_that_cannot_work_gets_the_remedy(key, values, message):
    with pytest.raises(ValueError, match=message):
        varied(key, *values)
