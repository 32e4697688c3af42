from dataclasses import fields, replace

import numpy as np
import pytest

from sdrsim import LinkBudget, LinkStudy, run_study
from sdrsim.studies.link.study import received_power_w
from sdrsim.studies.link.threshold import needed_ebn0_db
from sdrsim.studies.shared.intervals import rate_interval
from sdrsim.studies.shared.theory import coherent_ber, coherent_ebn0_db


def test_watts_and_decibels_agree_for_any_budget():
    rng = np.random.default_rng(0)
    for _ in range(50):
        decibels = {
            row.name: rng.uniform(0, 9) for row in fields(LinkBudget) if row.name.endswith(("_db", "_dbi"))
        }
        budget = LinkBudget(
            carrier_hz=rng.uniform(1e8, 1e9), orbit_height_km=rng.uniform(300, 9000), **decibels
        )
        elevation_deg = rng.uniform(0, 90)
        cn0_dbhz = 10 * np.log10(received_power_w(budget, elevation_deg) / (1.380649e-23 * 10**3.424))
        assert cn0_dbhz == pytest.approx(budget.at_elevation(elevation_deg)["cn0_dbhz"], abs=0.002)


def test_the_measurements_confirm_the_budget_and_the_coherent_theory():
    budget = LinkBudget(tx_power_w=5, target_ber=3e-3)
    rows = run_study(LinkStudy(budget, [0, 90], 250, "coherent"), workers=1).rows()
    for row in rows:
        assert row["measured_ebn0_db"] == pytest.approx(row["ebn0_db"], abs=0.2)
    horizon, own, zenith = rows[:3]
    assert horizon["per"] > 0.03 and zenith["per"] == 0
    assert own["needed_ebn0_low_db"] < own["needed_ebn0_db"] < own["needed_ebn0_high_db"]
    assert own["needed_ebn0_db"] == pytest.approx(coherent_ebn0_db(3e-3), abs=0.7)
    assert own["true_margin_db"] == pytest.approx(16.70 - 3.98 - own["needed_ebn0_db"], abs=0.1)
    assert own["lowest_elevation_deg"] == 0


def test_a_mistake_in_the_budget_shows(monkeypatch):
    monkeypatch.setattr(LinkBudget, "eirp_dbw", LinkBudget().tx_power_dbw)  # the cable is forgotten
    row = run_study(LinkStudy(None, [], 100, "list"), workers=1).rows()[0]
    assert row["ebn0_db"] - row["measured_ebn0_db"] == pytest.approx(2, abs=0.2)


def sweep(bits, levels_db):
    rows = []
    for level_db in levels_db:
        errors = round(coherent_ber(level_db) * bits)
        low, high = rate_interval(errors, bits)
        rows.append({"measured_ebn0_db": level_db, "ber": errors / bits, "ber_low": low, "ber_high": high})
    return rows


def test_the_threshold_of_a_known_curve():
    needed_db, low_db, high_db = needed_ebn0_db(sweep(1e8, [12, 8, 9, 11, 10]), 1e-5)
    assert low_db < needed_db < high_db
    assert needed_db == pytest.approx(coherent_ebn0_db(1e-5), abs=0.02)


@pytest.mark.parametrize(
    ("bits", "levels_db"), [(1e4, range(6, 14)), (1e8, [6, 7]), (1e8, [12, 13]), (1, [])]
)
def test_a_threshold_that_was_not_seen_is_not_guessed(bits, levels_db):
    assert needed_ebn0_db(sweep(bits, levels_db), 1e-5)[0] is None


def test_a_lower_target_carries_the_sweep_further():
    usual, further = (LinkStudy(LinkBudget(target_ber=ber), demodulators="list") for ber in (1e-5, 1e-8))
    assert further.points[-1]["attenuator_db"] <= usual.points[-1]["attenuator_db"] - 2


@pytest.mark.parametrize("row", [{"bit_rate_bps": 4800}, {"rx_gain_dbi": -90}])
def test_what_cannot_be_simulated_is_refused(row):
    with pytest.raises(ValueError, match=r"leave|give"):
        LinkStudy(replace(LinkBudget(), **row))


def test_the_highest_target_lies_within_every_sweep():
    rows = run_study(LinkStudy(LinkBudget(target_ber=0.1), [], 40), workers=1).rows()
    assert all(row["needed_ebn0_db"] is not None for row in rows)
