"""What the detector gets of a pass: through waveforms and the receiver, or by the thesis's shortcut."""

import math
from dataclasses import replace

import numpy as np

from detector.observations import Observations
from receiver.options import ReceiverOptions
from receiver.stream import receive
from sdrsim.observing import to_observations
from sdrsim.simulation.orbits import Orbit
from sdrsim.simulation.samples import clips
from sdrsim.simulation.truth import Pass
from waveforms.ais import SAMPLE_RATE_HZ

# The thesis's error model: the variance of section 4.4, and the packet error probability (3.13).
SHORTCUT_SIGMA_HZ = math.sqrt(7.32)
SHORTCUT_DROP_PROBABILITY = 0.00199


def _with_states(rows: Observations, orbit: Orbit, earth: str) -> Observations:
    position_m, velocity_mps = orbit.stated_states(rows.time_s)
    along_m, across_m = orbit.stated_errors_m
    return replace(
        rows,
        sat_position_m=position_m,
        sat_velocity_mps=velocity_mps,
        along_track_error_m=np.array(along_m),
        cross_track_error_m=np.array(across_m),
        earth=earth,
    )


def observe(
    truth: Pass,
    rng: np.random.Generator,
    options: ReceiverOptions = ReceiverOptions(),  # noqa: B008
) -> Observations:
    """What the receivers make of the pass's samples. They are told nothing else, and may lose messages."""
    tables = []
    for name, orbit in truth.orbits.items():
        receptions = [
            reception
            for clip in clips(truth, name, rng)
            for reception in receive(
                clip.samples, SAMPLE_RATE_HZ, clip.carrier_hz, clip.start_time_s, options
            )
        ]
        tables.append(_with_states(to_observations(receptions, name), orbit, truth.scenario.earth))
    return Observations.concatenate(tables)


def observe_shortcut(
    truth: Pass,
    rng: np.random.Generator,
    sigma_hz: float = SHORTCUT_SIGMA_HZ,
    drop_probability: float = SHORTCUT_DROP_PROBABILITY,
) -> Observations:
    """The thesis's data, with no waveform: true CFOs plus Gaussian noise, some dropped at random."""
    if not (0 < sigma_hz < math.inf and 0 <= drop_probability <= 1):
        raise ValueError("give a sigma_hz above 0, and a drop_probability from 0 to 1")
    sent, tables = truth.transmissions, []
    for name, arrivals in truth.arrivals.items():
        n = arrivals.transmission
        rows = Observations(
            time_s=arrivals.time_s,
            satellite=np.array(name),
            mmsi=sent.mmsi[n],
            carrier_hz=sent.carrier_hz[n],
            cfo_hz=arrivals.cfo_hz + sigma_hz * rng.standard_normal(n.size),
            cfo_sigma_hz=np.array(sigma_hz),
            lat_deg=sent.reported_lat_deg[n],
            lon_deg=sent.reported_lon_deg[n],
            sog_kn=sent.reported_sog_kn[n],
            cog_deg=sent.reported_cog_deg[n],
        )
        kept = rows[rng.random(n.size) >= drop_probability]
        tables.append(_with_states(kept, truth.orbits[name], truth.scenario.earth))
    return Observations.concatenate(tables)
