from dataclasses import fields, replace

import numpy as np
import pytest

from sdrsim import LinkBudget


def test_table_3_1():
    budget = LinkBudget()
    # The thesis adds rounded rows, which makes its margin 3.11 dB where the exact one is 3.102.
    table = {"slant_range_km": 1359.46, "path_loss_db": 139.30, "total_loss_db": 144.80, "cn0_dbhz": 56.53}
    for name, value in (table | {"margin_db": 3.11}).items():
        assert budget.at_elevation(16)[name] == pytest.approx(value, abs=0.01)
    assert (budget.eirp_dbw, budget.figure_of_merit_db_per_k) == pytest.approx((8.97, -36.24), abs=0.005)


def test_range_at_the_zenith_and_the_horizon():
    ranges_m = LinkBudget().slant_range_m(np.array([90.0, 0.0]))
    assert ranges_m == pytest.approx([500e3, np.sqrt(6878137.0**2 - 6378137.0**2)])


def test_twice_the_range_costs_6_db():
    assert np.diff(LinkBudget().ebn0_db(np.array([1e6, 2e6]))) == pytest.approx(-6.0206, abs=1e-4)


def test_the_lowest_elevation_is_where_the_margin_vanishes():
    budget = LinkBudget()
    for needed_db in np.random.default_rng(0).uniform(11.2, 25.3, 20):
        elevation_deg = budget.lowest_elevation_deg(needed_db)
        assert budget.at_elevation(elevation_deg)["ebn0_db"] == pytest.approx(needed_db)
    assert (budget.lowest_elevation_deg(5), budget.lowest_elevation_deg(26)) == (0, None)


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e9])
def test_every_row_refuses_nonsense(value):
    for row in fields(LinkBudget):
        with pytest.raises(ValueError, match=f"{row.name} is .*give"):
            replace(LinkBudget(), **{row.name: value})
