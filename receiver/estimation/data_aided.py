"""The data-aided estimator: modulate the decoded levels again, and fit the result to the samples.

Phase, frequency, timing and modulation index are fitted together, because an index that is 1 % off
would otherwise move the frequency by 1.5 Hz. Doppler rate, bit-rate error and BT are fitted too,
each held near its usual value by a prior, so that they cost nothing on a weak burst and leave no
bias on a strong one.
"""

import math

import numpy as np

from receiver.estimation.remodulation import (
    BIT_RATE_ERROR,
    BT_ERROR,
    EDGE,
    FREQUENCY,
    FREQUENCY_RATE,
    INDEX,
    PHASE,
    START,
    UNKNOWNS,
    phase_slopes,
    remodulate,
)
from waveforms.ais import MODULATION_INDEX, SAMPLE_RATE_HZ, SAMPLES_PER_BIT
from waveforms.jit import as_float, inline, kernel, step

# Tolerances: for a frame that is to be demodulated again, and for one that is reported.
ROUGH_TURNS, FINE_TURNS = 0.03, 0.003
_MOST_STEPS = 6

_SIGMAS = {INDEX: 0.05, FREQUENCY_RATE: 40 / SAMPLE_RATE_HZ**2, BIT_RATE_ERROR: 50e-6, BT_ERROR: 0.05}
PRIOR_WEIGHTS = np.array([_SIGMAS.get(unknown, 1e3) ** -2 for unknown in range(UNKNOWNS)])
# The right-hand sides of the normal equations. The last two pick parts of the inverse.
_CHANGE, _FREQUENCY_COVARIANCE, _START_COVARIANCE = range(UNKNOWNS, UNKNOWNS + 3)
# Relative to the signal, float32 and the modulator's tables resolve no less noise than this.
_MAX_EBN0 = 1e7
# By chance the envelope hardly ever shows this many times less noise than the fit leaves.
_DISTORTED = 3.0
_PARTS = 16
# Noise alone looks this much like settling once in 100 bursts, and leaves this χ² in the parts once in 1000.
_SETTLING_SIGMAS, _WANDER_CHI2 = 2.5, 36.0


def _settling_pattern() -> np.ndarray:
    """In the parts of a frame: what a straight line leaves of a phase that settles in 2 ms of 24."""
    parts = np.arange(_PARTS)
    decay = np.exp(-12 * parts / _PARTS)
    left = decay - np.polyval(np.polyfit(parts, decay, 1), parts)
    return left / np.linalg.norm(left)


_SETTLING = _settling_pattern()


@step
def _strip(frame: np.ndarray, wave: np.ndarray) -> complex:
    """Take the phase of `wave` off the frame, in place of `wave`, and return the mean of the result.

    If the estimate is right, that leaves a constant plus noise.
    """
    total = np.complex64(0)
    for n in range(wave.size):
        wave[n] = frame[n] * wave[n].conjugate()
    for n in range(wave.size):
        total += wave[n]
    return complex(total) / wave.size


@step
def _noise_density(stripped: np.ndarray, mean: complex) -> float:
    """The noise near the carrier, as the variance per sample of white noise that would match it.

    Only that noise disturbs the fit, and the channel's noise is seldom white to 19.2 kHz.
    """
    older = old = np.complex64(0)
    power, count = np.float32(0), stripped.size // SAMPLES_PER_BIT
    for k in range(count):
        new = np.complex64(-SAMPLES_PER_BIT * mean)
        for s in range(SAMPLES_PER_BIT):
            new += stripped[SAMPLES_PER_BIT * k + s]
        total = older + old + old + new
        power += total.real * total.real + total.imag * total.imag
        older, old = old, new
    # The filter 1, 2, 1 has a power gain of 6; the fit itself absorbs about four bits' worth.
    return as_float(power) / (6 * SAMPLES_PER_BIT * (count - 5))


@step
def envelope_noise_density(stripped: np.ndarray) -> float:
    """As `_noise_density`, from the envelope's roughness, which phase noise and a slow AGC do not add to."""
    envelope = np.empty(stripped.size // SAMPLES_PER_BIT, np.float32)
    older = old = np.complex64(0)
    for k in range(envelope.size):
        new = np.complex64(0)
        for s in range(SAMPLES_PER_BIT):
            new += stripped[SAMPLES_PER_BIT * k + s]
        total = older + old + old + new
        envelope[k] = np.sqrt(total.real * total.real + total.imag * total.imag)
        older, old = old, new
    power = np.float32(0)
    for k in range(8, envelope.size):
        # Values three bits apart are independent.
        bend = envelope[k] - envelope[k - 3] - envelope[k - 3] + envelope[k - 6]
        power += bend * bend
    # The filter and the second difference each have a power gain of 6; the envelope holds half the noise.
    return 2 * as_float(power) / (36 * SAMPLES_PER_BIT * (envelope.size - 8))


@inline
def _dot(left: np.ndarray, right: np.ndarray) -> np.float32:
    total = np.float32(0)
    for n in range(left.size):
        total += left[n] * right[n]
    return total


@step
def _normal_equations(slopes: np.ndarray, stripped: np.ndarray, mean: complex, noise: float) -> np.ndarray:
    """Least squares on the phase that is left in `stripped`, weighted by the inverse of its variance."""
    power = (abs(mean) + 1e-30) ** 2
    weight = 2 * (2 * math.pi) ** 2 * power / noise
    to_turns = np.complex64(mean.conjugate() / (2 * math.pi * power))
    errors = np.empty(stripped.size, np.float32)
    for n in range(stripped.size):
        errors[n] = (stripped[n] * to_turns).imag
    system = np.empty((UNKNOWNS, UNKNOWNS + 3))
    for a in range(UNKNOWNS):
        slope = slopes[a, EDGE:-EDGE]
        for b in range(a, UNKNOWNS):
            system[a, b] = system[b, a] = weight * _dot(slope, slopes[b, EDGE:-EDGE])
        system[a, _CHANGE] = weight * _dot(slope, errors)
        system[a, _FREQUENCY_COVARIANCE] = a == FREQUENCY
        # The bits are stretched about the frame's middle, which moves its start.
        system[a, _START_COVARIANCE] = (a == START) + (a == BIT_RATE_ERROR) * slopes.shape[1] / 2
    return system


@inline
def _add_priors(system: np.ndarray, burst: np.record) -> None:
    for unknown in range(UNKNOWNS):
        system[unknown, unknown] += PRIOR_WEIGHTS[unknown]
    system[INDEX, _CHANGE] -= PRIOR_WEIGHTS[INDEX] * (burst.modulation_index - MODULATION_INDEX)
    system[FREQUENCY_RATE, _CHANGE] -= PRIOR_WEIGHTS[FREQUENCY_RATE] * burst.frequency_rate
    system[BIT_RATE_ERROR, _CHANGE] -= PRIOR_WEIGHTS[BIT_RATE_ERROR] * burst.bit_rate_error
    system[BT_ERROR, _CHANGE] -= PRIOR_WEIGHTS[BT_ERROR] * burst.bt_error


@step
def _eliminate(system: np.ndarray) -> None:
    """Solve a positive definite system in place, leaving the solutions in its last columns."""
    for pivot in range(system.shape[0]):
        scale = 1 / system[pivot, pivot]
        for column in range(system.shape[1]):
            system[pivot, column] *= scale
        for row in range(system.shape[0]):
            factor = system[row, pivot] if row != pivot else 0.0
            for column in range(system.shape[1]):
                system[row, column] -= factor * system[pivot, column]


@step
def _is_misfit(
    slopes: np.ndarray, stripped: np.ndarray, mean: complex, noise: float, change: np.ndarray
) -> bool:
    """Whether the phase that is left after `change` looks like settling, or like any other slow wander."""
    length, settling, energy = stripped.size // _PARTS, 0.0, 0.0
    for part in range(_PARTS):
        first, total = part * length, np.complex64(0)
        for n in range(length):
            total += stripped[np.uint64(first + n)]
        error = (total * mean.conjugate()).imag / (abs(mean) + 1e-30)
        for unknown in range(UNKNOWNS):
            slope = np.float32(0)
            for n in range(length):
                slope += slopes[unknown, np.uint64(EDGE + first + n)]
            error -= 2 * math.pi * abs(mean) * change[unknown] * slope
        error /= math.sqrt(length * noise / 2)
        settling, energy = settling + _SETTLING[part] * error, energy + error * error
    return abs(settling) > _SETTLING_SIGMAS or energy > _WANDER_CHI2


@kernel
def fit(samples: np.ndarray, bursts: np.ndarray, tolerance: float) -> None:
    """Improve each estimate by Gauss-Newton steps, until one moves the phase by under `tolerance` turns."""
    for burst in bursts:
        for _ in range(_MOST_STEPS):
            slopes = phase_slopes(burst)
            stripped = remodulate(burst, slopes)
            mean = _strip(samples[burst.antenna, math.ceil(burst.start) + EDGE :], stripped)
            amplitude = abs(mean) + 1e-30
            noise = max(_noise_density(stripped, mean), SAMPLES_PER_BIT * amplitude**2 / _MAX_EBN0)
            system = _normal_equations(slopes, stripped, mean, noise)
            _add_priors(system, burst)
            _eliminate(system)

            change = system[:, _CHANGE]
            shift, middle = min(max(change[START], -1.0), 1.0), slopes.shape[1] / 2
            moved = abs(change[FREQUENCY]) * middle + abs(shift) / 16
            moved += abs(change[INDEX]) * math.sqrt(burst.frame_bits)
            if not math.isfinite(moved):
                break
            burst.start += shift
            burst.frequency += change[FREQUENCY]
            burst.phase += math.atan2(mean.imag, mean.real) / (2 * math.pi) + change[PHASE]
            burst.phase += burst.frequency * shift - change[FREQUENCY] * middle
            burst.modulation_index += change[INDEX]
            burst.frequency_rate += change[FREQUENCY_RATE]
            burst.bit_rate_error += change[BIT_RATE_ERROR]
            burst.bt_error += change[BT_ERROR]
            burst.frequency_sigma = max(
                math.sqrt(system[FREQUENCY, _FREQUENCY_COVARIANCE]), burst.unsteady_sigma
            )
            of_start = system[:, _START_COVARIANCE]
            burst.start_sigma = math.sqrt(of_start[START] + middle * of_start[BIT_RATE_ERROR])
            burst.amplitude = amplitude
            # On a strong real burst, most of what the fit leaves is distortion, and no noise.
            in_envelope = envelope_noise_density(stripped)
            distorted = in_envelope < noise / _DISTORTED
            burst.ebn0 = min(
                SAMPLES_PER_BIT * amplitude**2 / (in_envelope if distorted else noise), _MAX_EBN0
            )
            burst.misfit = distorted or _is_misfit(slopes, stripped, mean, noise, change)
            if moved < tolerance:
                break
