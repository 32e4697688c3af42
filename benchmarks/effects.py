"""How many honest ships each effect of the real world gets accused: `python -m benchmarks.effects`.

Every cell is simulated through waveforms and the receiver. See docs/detector.md.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import sdrsim
from benchmarks.seas import SEAS, afternoon_in, satellites_over
from sdrsim.cli.output import print_table

_IRI = {"channel": {"ionosphere": "iri"}}
# The sea, or None for all by turns; and the keys of each table that switch the effect on.
_EFFECTS: dict[str, tuple[str | None, dict[str, dict[str, Any]]]] = {
    "none": (None, {}),
    "satellites' oscillators": (
        None,
        {"satellite": {"oscillator_offset_ppm": 0.5, "oscillator_drift_hz_per_s": 0.07}},
    ),
    "ionosphere, North Sea": ("North Sea", _IRI),
    "ionosphere, Gulf of Guinea": ("Gulf of Guinea", _IRI),
    "and disturbances, North Sea": ("North Sea", {"channel": {"ionosphere": "iri", "disturbance_tecu": 0.5}}),
    "rolling mast": (None, {"vessel": {"roll_deg": 6.0, "heave_m": 1.0}}),
    "poor transmitters": (
        None,
        {"transmitter": {"wandering_share": 0.2, "rough_share": 0.1, "settling_hz": 100.0}},
    ),
    "troposphere": (None, {"channel": {"troposphere_m": 2.4}}),
    "all": (None, {"top": {"all_effects": True}}),
}
_PASSES = 6


def _accused(vessels: int, model: Any, effect: str, satellites: int, number: int) -> int:
    sea, keys = _EFFECTS[effect]
    rng, (lat_deg, lon_deg) = np.random.default_rng(number), SEAS[sea or list(SEAS)[number % len(SEAS)]]
    radio = sdrsim.Transmitter(**keys.get("transmitter", {}))
    ships = sdrsim.Vessel(lat_deg, lon_deg, speed_kn=12, count=vessels, spread_km=700, transmitter=radio)
    scenario = sdrsim.Scenario(
        [
            replace(each, **keys.get("satellite", {}))
            for each in satellites_over(lat_deg, lon_deg, rng, satellites)
        ],
        [replace(ships, **keys.get("vessel", {}))],
        start=afternoon_in(lon_deg, rng),
        elevation_mask_deg=5,
        channel=sdrsim.Channel(**keys.get("channel", {})),
        **keys.get("top", {}),
    )
    return sdrsim.run_scenario(scenario, rng, model=model).totals.ships_accused


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vessels", type=int, default=10, help=f"in each of {_PASSES} passes (default: 10)")
    parser.add_argument("--calm", action="store_true", help="judge with the assumptions of a calm world")
    args = parser.parse_args()
    cells = list(product(_EFFECTS, (1, 2), range(_PASSES)))
    with ProcessPoolExecutor() as pool:
        counts = list(
            pool.map(
                partial(_accused, args.vessels, sdrsim.TrackModel(sdrsim.TrackPrior(calm=args.calm))),
                *zip(*cells, strict=True),
            )
        )
    sums = np.reshape(counts, (len(_EFFECTS), 2, _PASSES)).sum(axis=2)
    print(f"Honest ships called spoofed, of {_PASSES * args.vessels}:")
    rows = [[effect, *map(str, row)] for effect, row in zip(_EFFECTS, sums, strict=True)]
    print_table(["effect", "one satellite", "two"], rows, left=(0,))


if __name__ == "__main__":
    main()
