"""What a traffic study counts of a pass."""

import math
from collections import Counter

import numpy as np

from detector.fleet import detect, for_fleet
from detector.observations import Observations
from detector.verdict import Model
from sdrsim.simulation.truth import Pass
from sdrsim.studies.traffic.collisions import collisions

# A name with ^ or * is a sum over ships, of a power or a product of each one's counts.
COUNTERS = (
    *("passes", "listened_s", "ships_in_view", "ships_heard", "bursts", "decoded", "false_messages"),
    *("bursts^2", "decoded^2", "decoded*bursts", "clear", "decoded_clear", "formula", "load", "spill"),
    *("judged", "verified", "accused", "lies_stated", "log_smallest_lie_km"),
)


def count_messages(truth: Pass, observations: Observations) -> tuple[dict[str, float], np.ndarray]:
    """The sums over bursts from above the mask, at each satellite; and the honest ships in view."""
    sums: dict[str, float] = dict.fromkeys(COUNTERS, 0) | {"passes": 1}
    transmissions, successes = [], []
    for name in truth.orbits:
        on_air, met = truth.on_air(name), collisions(truth, name)
        rows = truth.rows_among(on_air, observations[observations.satellite == name])
        wanted = on_air.elevation_deg >= truth.scenario.elevation_mask_deg
        decoded = np.isin(np.arange(wanted.size), rows)
        sums["false_messages"] += int(np.count_nonzero(rows < 0))
        for key, values in (
            *met._asdict().items(),
            ("formula", met.formula),
            ("decoded_clear", decoded & met.clear),
        ):
            sums[key] += values[wanted].sum()
        transmissions.append(on_air.transmission[wanted])
        successes.append(decoded[wanted])
    sent = np.concatenate(transmissions)
    mmsis, ship, bursts = np.unique(truth.transmissions.mmsi[sent], return_inverse=True, return_counts=True)
    got, lies = (
        np.bincount(ship, flags) for flags in (np.concatenate(successes), truth.transmissions.lying[sent])
    )
    sums |= {
        "listened_s": truth.end_s - truth.begin_s,
        "ships_in_view": mmsis.size,
        "ships_heard": int(np.count_nonzero(got)),
        "bursts": bursts.sum(),
        "decoded": got.sum(),
        "bursts^2": float(bursts @ bursts),
        "decoded^2": float(got @ got),
        "decoded*bursts": float(got @ bursts),
    }
    return sums, mmsis[lies == 0]


def count_verdicts(
    observations: Observations, mmsis: np.ndarray, model: Model, rng: np.random.Generator
) -> dict[str, float]:
    """Of these honest ships, by a model that is calibrated on all that were heard."""
    rows = observations[np.isin(observations.mmsi, mmsis)]
    verdicts = list(detect(rows, rng, for_fleet(model, observations))) if len(rows) else []
    words = Counter(verdict.verdict for verdict in verdicts)
    lies_km = [v.smallest_lie_km for v in verdicts if v.verdict == "genuine" and v.smallest_lie_km]
    logs = [math.log(km) for km in lies_km if math.isfinite(km)]
    return {
        "judged": mmsis.size,
        "verified": words["genuine"],
        "accused": words["spoofed"],
        "lies_stated": len(logs),
        "log_smallest_lie_km": sum(logs),
    }
