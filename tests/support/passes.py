"""Small variations on the default scenario."""

from dataclasses import replace

import numpy as np

from sdrsim.scenario import load_scenario
from sdrsim.simulation import plan_pass

# Invented for the tests: sun-synchronous at about 600 km, with epochs on 14 June 2026.
ELEMENTS = """\
TEST ONE
1 90001U 26001A   26165.25000000  .00000000  00000+0  20000-3 0    03
2 90001  97.7000  40.0000 0010000  80.0000 280.0000 14.90000000    02
TEST TWO
1 90002U 26001B   26165.50000000  .00000000  00000+0  20000-3 0    02
2 90002  97.6000 220.0000 0020000  10.0000 100.0000 15.00000000    09
"""


def with_vessel(scenario="default", **settings):
    """A scenario with other settings for its only vessel."""
    scenario = load_scenario(scenario) if isinstance(scenario, str) else scenario
    return replace(scenario, vessels=(replace(scenario.vessels[0], **settings),))


def planned(scenario="default", seed=0):
    scenario = load_scenario(scenario) if isinstance(scenario, str) else scenario
    return plan_pass(scenario, np.random.default_rng(seed))
