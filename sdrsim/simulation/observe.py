"""What the detector gets of a pass: through waveforms and the receiver, or by the thesis's shortcut."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from detector.arguments import Seed, as_generator, require
from detector.observations import Observations
from receiver.options import ReceiverOptions
from receiver.reception import Reception
from receiver.stream import receive_stream
from sdrsim.observing import to_observations
from sdrsim.progress import Progress, no_progress
from sdrsim.simulation.mixing import mix
from sdrsim.simulation.orbits import Orbit
from sdrsim.simulation.stretches import compact
from sdrsim.simulation.truth import Pass
from waveforms.impairments import Impairment, as_chain

# The thesis's error model: the variance of section 4.4, and the packet error probability (3.13).
SHORTCUT_SIGMA_HZ = math.sqrt(7.32)
SHORTCUT_DROP_PROBABILITY = 0.00199

# Starting the receiver's threads costs more than it gains on a shorter stretch.
_THREADED_S = 5.0
_A_PASS = "the pass that plan_pass returns"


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


def _receptions(
    truth: Pass,
    satellite: str,
    rng: np.random.Generator,
    options: ReceiverOptions,
    progress: Progress,
    impairments: Sequence[Impairment],
) -> Iterator[Reception]:
    stretches = compact(truth, satellite)
    done, total = 0, sum(stretch.sample_count for stretch in stretches)

    def counted(blocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        nonlocal done
        for block in blocks:
            yield block
            done += block.shape[-1]
            progress(f"receiving at {satellite}", done, total)

    for stretch in stretches:
        yield from receive_stream(
            counted(mix(truth, satellite, stretch, rng, impairments=impairments)),
            stretch.sample_rate_hz,
            stretch.center_hz,
            stretch.start_time_s,
            options,
            threads=stretch.sample_count > _THREADED_S * stretch.sample_rate_hz,
        )


def observe(
    truth: Pass,
    rng: Seed,
    options: ReceiverOptions = ReceiverOptions(),  # noqa: B008
    progress: Progress = no_progress,
    *,
    impairments: Impairment | Iterable[Impairment] = (),
) -> Observations:
    """What the receivers make of the pass's samples. They are told nothing else, and may lose messages.

    Messages from below the elevation mask are decoded like any other, and then left out.
    """
    require("truth", truth, Pass, _A_PASS)
    require("options", options, ReceiverOptions, "a sdrsim.ReceiverOptions")
    rng, chain, tables = as_generator(rng), as_chain(impairments), []
    for name, orbit in truth.orbits.items():
        rows = to_observations(_receptions(truth, name, rng, options, progress, chain), name)
        rows = rows[truth.rows_among(truth.interference[name], rows) < 0]
        tables.append(_with_states(rows, orbit, truth.scenario.earth))
    return Observations.concatenate(tables)


def observe_shortcut(
    truth: Pass,
    rng: Seed,
    sigma_hz: float = SHORTCUT_SIGMA_HZ,
    drop_probability: float = SHORTCUT_DROP_PROBABILITY,
) -> Observations:
    """The thesis's data, with no waveform: true CFOs plus Gaussian noise, some dropped at random."""
    require("truth", truth, Pass, _A_PASS)
    if not (0 < sigma_hz < math.inf and 0 <= drop_probability <= 1):
        raise ValueError("give a sigma_hz above 0, and a drop_probability from 0 to 1")
    rng, sent, tables = as_generator(rng), truth.transmissions, []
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
