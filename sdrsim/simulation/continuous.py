"""What a recorder on the satellite would store: both channels and white noise, without a break."""

from collections.abc import Iterator

import numpy as np

from sdrsim.simulation.samples import NOISE_DENSITY, TICKS_PER_S, arrival_samples, arrival_ticks
from sdrsim.simulation.truth import Pass
from waveforms.ais import CHANNELS_HZ
from waveforms.noise import complex_noise

CONTINUOUS_RATE_HZ = 96_000.0
CONTINUOUS_CENTER_HZ = (CHANNELS_HZ["A"] + CHANNELS_HZ["B"]) / 2

_PER_TICK = round(CONTINUOUS_RATE_HZ / TICKS_PER_S)
# The recorder rests while the satellite is away for longer than this.
_LONGEST_SILENCE_TICKS = 600 * TICKS_PER_S


def spans(truth: Pass, satellite: str) -> list[range]:
    """The ticks during which the recorder runs: whole seconds, from before a first burst to after a last."""
    firsts, lasts = arrival_ticks(truth, satellite)
    breaks = 1 + np.flatnonzero(np.diff(firsts) > _LONGEST_SILENCE_TICKS)
    return [
        range(first[0] // TICKS_PER_S * TICKS_PER_S, (last[-1] // TICKS_PER_S + 1) * TICKS_PER_S)
        for first, last in zip(np.split(firsts, breaks), np.split(lasts, breaks), strict=True)
        if first.size
    ]


def seconds(truth: Pass, satellite: str, span: range, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """The samples of a span, a second at a time."""
    firsts, lasts = arrival_ticks(truth, satellite)
    carriers_hz = truth.transmissions.carrier_hz[truth.arrivals[satellite].transmission]
    for tick in span[::TICKS_PER_S]:
        samples = complex_noise(rng, TICKS_PER_S * _PER_TICK, NOISE_DENSITY, CONTINUOUS_RATE_HZ)
        for k in range(np.searchsorted(lasts, tick, "right"), np.searchsorted(firsts, tick + TICKS_PER_S)):
            first, burst = arrival_samples(truth, satellite, k, CONTINUOUS_RATE_HZ)
            turns = (carriers_hz[k] - CONTINUOUS_CENTER_HZ) / CONTINUOUS_RATE_HZ * np.arange(burst.size)
            at = (first - tick) * _PER_TICK
            within = (burst * np.exp(2j * np.pi * turns))[max(-at, 0) : samples.size - at]
            samples[max(at, 0) :][: within.size] += within
        yield samples
