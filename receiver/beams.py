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
from receiver.estimation.remodulation import EDGE, phase_slopes, remodulate
from waveforms.ais import PREAMBLE_BITS, SAMPLES_PER_BIT
from waveforms.jit import kernel, step

# This share of the covariance's trace is added to its diagonal, so that a dead antenna does no harm.
_LOADING = 1e-4


@step
def steer(samples: np.ndarray, burst: np.record, wave: np.ndarray, first: int) -> None:
    """Set the amplitude, gains and weights of a burst whose waveform from sample `first` on is `wave`."""
    antennas, count = samples.shape[0], wave.size // SAMPLES_PER_BIT
    # Sums over a bit hold only those rivals and that noise which reach the demodulator.
    sums, energies = np.zeros((antennas, count), np.complex64), np.zeros(count, np.float32)
    system = np.zeros((antennas, antennas + 1), np.complex128)
    energy = 1e-30
    for n in range(SAMPLES_PER_BIT * count):
        energies[n // SAMPLES_PER_BIT] += wave[n].real ** 2 + wave[n].imag ** 2
    for k in range(count):
        energy += energies[k]
    power = 1e-30
    for a in range(antennas):
        received, gain = samples[a, first:], 0j
        for k in range(count):
            for n in range(SAMPLES_PER_BIT * k, SAMPLES_PER_BIT * (k + 1)):
                sums[a, k] += received[np.uint64(n)] * wave[np.uint64(n)].conjugate()
            gain += sums[a, k]
        system[a, antennas] = burst.gains[a] = gain = gain * (1 / energy)
        power += gain.real**2 + gain.imag**2
        for k in range(count):
            sums[a, k] -= burst.gains[a] * energies[k]

    trace = 1e-6 * power
    for a in range(antennas):
        for b in range(antennas):
            for k in range(count):
                system[a, b] += sums[a, k] * sums[b, k].conjugate()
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
    for burst in bursts:
        frame_bits = burst.frame_bits
        burst.frame_bits = frame_bits if burst.payload_bytes > 0 else PREAMBLE_BITS
        steer(samples, burst, remodulate(burst, phase_slopes(burst)), math.ceil(burst.start) + EDGE)
        burst.frame_bits = frame_bits


@kernel
def _combine(samples: np.ndarray, bursts: np.ndarray, origins: np.ndarray, beams: np.ndarray) -> None:
    for row in range(bursts.size):
        beam = beams[row]
        beam[:] = 0
        for antenna in range(samples.shape[0]):
            weight, received = bursts[row].weights[antenna].conjugate(), samples[antenna, origins[row] :]
            for n in range(min(beam.size, received.size)):
                beam[n] += weight * received[n]


@contextmanager
def own_beams(samples: np.ndarray, bursts: np.ndarray, bits: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """A row for each burst, which holds its beam for `bits` bits; and the sample at which each row begins.

    Within the block, `antenna` and `start` of the bursts refer to these rows.
    """
    origins = np.maximum(bursts["start"].astype(np.int64) - GUARD_SAMPLES, 0)
    beams = np.empty((bursts.size, SAMPLES_PER_BIT * (bits + 1) + 2 * GUARD_SAMPLES), np.complex64)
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
