"""A beam for each burst, which adds up its antennas and nulls its strongest rivals.

Where a burst's waveform is known, correlation gives its `gains` g at the antennas, and what is left gives
the covariance R of its rivals and the noise. The `weights` w = R⁻¹g / gᴴR⁻¹g pass the burst unchanged
with the least of all else (the minimum-variance distortionless beam). No geometry or calibration is needed.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from receiver.bursts import GUARD_SAMPLES
from receiver.estimation.remodulation import EDGE, Replica, new_replica, remodulate, strip
from waveforms.ais import PREAMBLE_BITS, SAMPLES_PER_BIT
from waveforms.jit import kernel, step
from waveforms.lanes import LANES, conjugate, load, spread, store

# This share of the covariance's trace is added to its diagonal, so that a dead antenna does no harm.
_LOADING = 1e-4


@step
def steer(
    samples: np.ndarray, burst: np.record, wave: np.ndarray, first: int, length: int, replica: Replica
) -> None:
    """Set the amplitude, gains and weights of a burst that has `length` samples of `wave` from `first` on."""
    antennas, count = samples.shape[0], length // SAMPLES_PER_BIT
    # Sums over a bit hold only those rivals and that noise which reach the demodulator.
    sums = np.empty((antennas + 1, count), np.complex64)
    system = np.zeros((antennas, antennas + 1), np.complex128)
    energy, power = strip(wave, wave, length, replica).real + 1e-30, 1e-30
    for k in range(count):
        sums[antennas, k] = replica.sums[k]
    for a in range(antennas):
        gain = strip(samples[a, first:], wave, length, replica) * (1 / energy)
        system[a, antennas] = burst.gains[a] = gain
        power += gain.real**2 + gain.imag**2
        for k in range(count):
            sums[a, k] = replica.sums[k] - np.complex64(gain) * sums[antennas, k]

    trace = 1e-6 * power
    for a in range(antennas):
        for b in range(antennas):
            product = np.complex64(0)
            for k in range(count):
                product += sums[a, k] * sums[b, k].conjugate()
            system[a, b] = product
        trace += system[a, a].real
    for a in range(antennas):
        system[a, a] += _LOADING * trace
    for pivot in range(antennas):
        for row in range(antennas):
            factor = system[row, pivot] * (1 / system[pivot, pivot].real) if row != pivot else 0j
            for column in range(antennas + 1):
                system[row, column] -= factor * system[pivot, column]

    burst.amplitude, response = math.sqrt(power), 1e-300
    for a in range(antennas):
        burst.gains[a] *= 1 / burst.amplitude
        system[a, antennas] *= 1 / system[a, a].real
        response += (burst.gains[a].conjugate() * system[a, antennas]).real
    for a in range(antennas):
        burst.weights[a] = system[a, antennas] * (1 / response)


@kernel
def aim(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Steer at each burst by its frame, or by its preamble if it has not been decoded."""
    replica = new_replica()
    for burst in bursts:
        count = remodulate(burst, burst.frame_bits if burst.payload_bytes > 0 else PREAMBLE_BITS, replica)
        steer(samples, burst, replica.wave, math.ceil(burst.start) + EDGE, count, replica)


@kernel
def _combine(samples: np.ndarray, bursts: np.ndarray, origins: np.ndarray, beams: np.ndarray) -> None:
    for row in range(bursts.size):
        origin, weights = origins[row], bursts[row].weights
        for n in range(0, beams.shape[1], LANES):
            beam = spread(0j)
            for antenna in range(samples.shape[0] if origin + n + LANES <= samples.shape[1] else 0):
                beam += conjugate(spread(weights[antenna])) * load(samples, antenna, origin + n)
            store(beam, beams, row, n)


@contextmanager
def own_beams(samples: np.ndarray, bursts: np.ndarray, bits: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """A row for each burst, which holds its beam for `bits` bits; and the sample at which each row begins.

    Within the block, `antenna` and `start` of the bursts refer to these rows.
    """
    origins = np.maximum(bursts["start"].astype(np.int64) - GUARD_SAMPLES, 0)
    beams = np.empty(
        (bursts.size, LANES * (SAMPLES_PER_BIT * bits // LANES + 1) + 2 * GUARD_SAMPLES), np.complex64
    )
    _combine(samples, bursts, origins, beams)
    bursts["antenna"] = np.arange(bursts.size)
    bursts["start"] -= origins
    yield beams, origins
    bursts["antenna"] = 0
    bursts["start"] += origins


@contextmanager
def beamformed(samples: np.ndarray, bursts: np.ndarray, bits: int) -> Iterator[np.ndarray]:
    """Samples in which each burst lies in the row `antenna`. A single antenna is its own beam."""
    if len(samples) == 1:
        yield samples
    else:
        with own_beams(samples, bursts, bits) as (beams, _):
            yield beams
