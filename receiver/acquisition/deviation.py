"""Find preambles by their frequency deviation alone, as a plain FM receiver does.

The coherent search misses a burst whose modulation index is far from 0.5, or whose carrier is far from
steady. This one needs a stronger burst, but takes any index and measures it.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from receiver.acquisition.preamble import (
    FREQUENCY_SIGMA,
    LEAD,
    NOISE_BANDWIDTH_BITS,
    PHASES_RAD,
    PREAMBLES,
    SPAN,
)
from receiver.bursts import BURST, GUARD_SAMPLES
from waveforms.ais import MODULATION_INDEX, PREAMBLE_BITS, SAMPLES_PER_BIT, TRAINING_BITS
from waveforms.jit import kernel

# The training sequence swings the frequency once in four bits, which is a hop here.
_HOP_BITS = 4
_HOP, _WINDOW_HOPS = _HOP_BITS * SAMPLES_PER_BIT, TRAINING_BITS // _HOP_BITS
# Shares of the frequency's variance: that this swing explains, and then the whole preamble.
_LEAST_SWING, _LEAST_MATCH = 0.6, 0.7
# Mis-set modulators send half or twice the standard's index of 0.5. These leave a margin beyond that.
_LOWEST_INDEX, _HIGHEST_INDEX = 0.15, 1.3

_LENGTH = PHASES_RAD.shape[1]
# [first bit, sample]: the phase that a preamble gains across the next bit.
_GAINED_RAD = PHASES_RAD[:, SAMPLES_PER_BIT:] - PHASES_RAD[:, :-SAMPLES_PER_BIT]
_PATTERNS = _GAINED_RAD - _GAINED_RAD.mean(axis=1, keepdims=True)
_PATTERN_ENERGIES = (_PATTERNS**2).sum(axis=1)


@kernel
def _swings(samples: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """[hop]: how much of the frequency's variance swings at 2400 Hz at one antenna; 0 where not `wanted`."""
    hops = min(wanted.size, (samples.size - 1) // _HOP)
    sines, swings = np.zeros(_HOP_BITS * hops, np.float32), np.zeros(hops - _WINDOW_HOPS, np.float32)
    for hop in range(hops):
        for k in range(_HOP_BITS * hop, _HOP_BITS * (hop + wanted[hop])):
            turn = np.complex64(0)
            for s in range(SAMPLES_PER_BIT):
                n = np.uint64(SAMPLES_PER_BIT * k + s)
                turn += samples[n + np.uint64(1)] * samples[n].conjugate()
            sines[k] = turn.imag / np.sqrt(turn.real**2 + turn.imag**2 + np.float32(1e-30))
    for hop in range(swings.size):
        if wanted[hop]:
            total = energy = cos = sin = np.float32(0)
            for cycle in range(_WINDOW_HOPS):
                k = _HOP_BITS * (hop + cycle)
                a, b, c, d = sines[k], sines[k + 1], sines[k + 2], sines[k + 3]
                total, energy = total + a + b + c + d, energy + a * a + b * b + c * c + d * d
                cos, sin = cos + a - c, sin + b - d
            swings[hop] = 2 * (cos * cos + sin * sin) / (TRAINING_BITS * energy - total * total + 0.01)
    return swings


def _match(received: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """A burst for each of `origins` after which a preamble's deviation follows within the span."""
    spans = sliding_window_view(received, SPAN)[origins]
    steps_rad = np.angle(spans[:, 1:] * spans[:, :-1].conj()).astype(float)
    phases_rad = np.cumsum(np.concatenate([steps_rad[:, :1], steps_rad], axis=1), axis=1)
    gained_rad = phases_rad[:, SAMPLES_PER_BIT:] - phases_rad[:, :-SAMPLES_PER_BIT]
    windows = sliding_window_view(gained_rad, _PATTERNS.shape[1], axis=1)  # [span, lag, sample]
    scales = np.einsum("cln,pn->clp", windows, _PATTERNS) / _PATTERN_ENERGIES
    means = windows.mean(axis=-1)
    energies = np.einsum("cln,cln->cl", windows, windows) - _PATTERNS.shape[1] * means**2
    shares = scales**2 * _PATTERN_ENERGIES / (energies[..., None] + 1e-30)

    rows = np.arange(origins.size)
    lags, kinds = np.divmod(shares[:, 1:-1].reshape(origins.size, -1).argmax(axis=1) + 2, 2)
    before, share, after = (shares[rows, lags + k, kinds] for k in (-1, 0, 1))
    shift = np.clip(0.5 * (before - after) / np.minimum(before - 2 * share + after, -1e-9), -0.5, 0.5)
    scale = scales[rows, lags, kinds]
    carrier_rad = (means[rows, lags] - scale * _GAINED_RAD.mean(axis=1)[kinds]) / SAMPLES_PER_BIT
    preambles = sliding_window_view(spans, _LENGTH, axis=1)[rows, lags]
    waves = np.exp(1j * (scale[:, None] * PHASES_RAD[kinds] + carrier_rad[:, None] * np.arange(_LENGTH)))
    envelopes = abs(preambles)

    bursts = np.zeros(origins.size, BURST)
    bursts["window"] = (origins + LEAD) // _HOP
    bursts["start"], bursts["preamble_share"] = origins + lags + shift, share
    bursts["phase"] = np.angle(np.vecdot(waves, preambles)) / (2 * math.pi)
    bursts["frequency"], bursts["frequency_sigma"] = carrier_rad / (2 * math.pi), FREQUENCY_SIGMA
    bursts["modulation_index"] = index = MODULATION_INDEX * abs(scale)
    bursts["amplitude"] = envelopes.mean(axis=1) + 1e-30
    # The envelope shows half of the noise.
    bursts["ebn0"] = NOISE_BANDWIDTH_BITS / np.maximum(
        2 * envelopes.var(axis=1) / bursts["amplitude"] ** 2, 0.01
    )
    bursts["levels"][:, :PREAMBLE_BITS] = PREAMBLES[2 * kinds + (scale < 0)]
    return bursts[(share > _LEAST_MATCH) & (index > _LOWEST_INDEX) & (index < _HIGHEST_INDEX)]


def search_deviation(samples: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The bursts whose preambles a discriminator shows on any antenna, at the hops that are `wanted`."""
    found = [np.zeros(0, BURST)]
    for antenna, received in enumerate(samples):
        swings = _swings(received, wanted)
        hops = np.flatnonzero(swings[1:-1] > _LEAST_SWING) + 1
        origins = _HOP * hops[(swings[hops] >= swings[hops - 1]) & (swings[hops] > swings[hops + 1])] - LEAD
        origins = origins[(origins >= GUARD_SAMPLES) & (origins < received.size - GUARD_SAMPLES - SPAN)]
        if origins.size:
            found.append(bursts := _match(received, origins))
            bursts["gains"][:, antenna] = bursts["weights"][:, antenna] = 1
    return np.concatenate(found, dtype=BURST)
