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
    Replica,
    new_replica,
    remodulate,
    strip,
)
from waveforms.ais import MODULATION_INDEX, SAMPLE_RATE_HZ, SAMPLES_PER_BIT
from waveforms.jit import as_float, inline, kernel, step
from waveforms.lanes import LANES, conjugate, load, spread, sqrt, store, total

# Tolerances: for a frame that is to be demodulated again, and for one that is reported.
ROUGH_TURNS, FINE_TURNS = 0.03, 0.003
_MOST_STEPS = 6  # a decoded frame takes one or two

_SIGMAS = {INDEX: 0.05, FREQUENCY_RATE: 40 / SAMPLE_RATE_HZ**2, BIT_RATE_ERROR: 50e-6, BT_ERROR: 0.05}
PRIOR_WEIGHTS = np.array([_SIGMAS.get(unknown, 1e3) ** -2 for unknown in range(UNKNOWNS)])
# The right-hand sides of the normal equations. The last two pick parts of the inverse.
_CHANGE, _FREQUENCY_COVARIANCE, _START_COVARIANCE = range(UNKNOWNS, UNKNOWNS + 3)
# Relative to the signal, float32 and the modulator's tables resolve no less noise than this.
_MAX_EBN0 = 1e7
# By chance the envelope hardly ever shows this many times less noise than the fit leaves.
_DISTORTED = 3.0
_PARTS = 16  # of a frame, each about 1.5 ms, in which the phase that is left is tested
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
def smooth(sums: np.ndarray, count: int) -> int:
    """Pass the sums over `count` bits through the filter 1, 2, 1, in place, and count the outputs.

    That keeps the noise near the carrier. Only that disturbs the fit, and the channel's is seldom white.
    """
    for k in range(0, count - 2, LANES):
        store(load(sums, k) + 2 * load(sums, k + 1) + load(sums, k + 2), sums, k)
    return count - 2


@step
def _noise_density(smoothed: np.ndarray, count: int, mean: complex) -> float:
    """As the variance per sample of white noise that would match it."""
    power, steady = np.float32(0), np.complex64(4 * SAMPLES_PER_BIT * mean)
    for k in range(count):
        power += (smoothed[k].real - steady.real) ** 2 + (smoothed[k].imag - steady.imag) ** 2
    # The filter has a power gain of 6; the fit itself absorbs about four bits' worth.
    return as_float(power) / (6 * SAMPLES_PER_BIT * (count - 4))


@step
def envelope_noise(smoothed: np.ndarray, count: int, densities: np.ndarray) -> float:
    """As `_noise_density`, from the envelope's roughness, which phase noise and a slow AGC do not add to.

    It is the mean of `densities`, of which there are six fewer than of the `smoothed` sums.
    """
    for k in range(0, count, LANES):
        value = load(smoothed, k)
        store(sqrt((value * conjugate(value)).real), densities, k)
    # Values three bits apart are independent. The filter and the second difference each have a power gain
    # of 6, and the envelope holds half the noise.
    for k in range(0, count - 6, LANES):
        bend = load(densities, k) - 2 * load(densities, k + 3) + load(densities, k + 6)
        store(bend * bend * (2 / (36 * SAMPLES_PER_BIT)), densities, k)
    power = np.float32(0)
    for k in range(count - 6):
        power += densities[k]
    return as_float(power) / (count - 6)


@step
def _normal_equations(replica: Replica, count: int, mean: complex, noise: float, system: np.ndarray) -> None:
    """Least squares on the phase that is left in `stripped`, weighted by the inverse of its variance."""
    slopes, power = replica.slopes, (abs(mean) + 1e-30) ** 2
    weight = 2 * (2 * math.pi) ** 2 * power / noise
    to_turns = spread(mean.conjugate() * (1 / (2 * math.pi * power)))
    for a in range(UNKNOWNS):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = errors = spread(0)
        for n in range((count + LANES - 1) // LANES):
            own = load(slopes, n, a)
            errors += own * (load(replica.stripped, LANES * n) * to_turns).imag
            s0, s1, s2 = s0 + own, s1 + own * load(slopes, n, 1), s2 + own * load(slopes, n, 2)
            s3, s4 = s3 + own * load(slopes, n, 3), s4 + own * load(slopes, n, 4)
            s5, s6 = s5 + own * load(slopes, n, 5), s6 + own * load(slopes, n, 6)
        for b, products in enumerate((s0, s1, s2, s3, s4, s5, s6, errors)):
            system[a, b] = weight * total(products)
        system[a, _FREQUENCY_COVARIANCE] = a == FREQUENCY
        # The bits are stretched about the frame's middle, which moves its start.
        system[a, _START_COVARIANCE] = (a == START) + (a == BIT_RATE_ERROR) * (count / 2 + EDGE)


@inline
def _add_priors(system: np.ndarray, burst: np.record) -> None:
    for unknown in range(UNKNOWNS):
        system[unknown, unknown] += PRIOR_WEIGHTS[unknown]
    system[INDEX, _CHANGE] -= PRIOR_WEIGHTS[INDEX] * (burst.modulation_index - MODULATION_INDEX)
    system[FREQUENCY_RATE, _CHANGE] -= PRIOR_WEIGHTS[FREQUENCY_RATE] * burst.frequency_rate
    system[BIT_RATE_ERROR, _CHANGE] -= PRIOR_WEIGHTS[BIT_RATE_ERROR] * burst.bit_rate_error
    system[BT_ERROR, _CHANGE] -= PRIOR_WEIGHTS[BT_ERROR] * burst.bt_error


@step
def eliminate(system: np.ndarray, count: int) -> float:
    """Solve a positive definite system for its first `count` unknowns, and return their log determinant.

    Their rows are left with the solutions for the later columns, and any other rows with Schur's complement.
    """
    log_determinant = 0.0
    for pivot in range(count):
        log_determinant += math.log(system[pivot, pivot])
        scale = 1 / system[pivot, pivot]
        for column in range(system.shape[1]):
            system[pivot, column] *= scale
        for row in range(system.shape[0]):
            factor = system[row, pivot] if row != pivot else 0.0
            for column in range(system.shape[1]):
                system[row, column] -= factor * system[pivot, column]
    return log_determinant


@step
def _misfit(replica: Replica, count: int, mean: complex, noise: float, change: np.ndarray) -> float:
    """How much the phase left after `change` looks like settling or wander. Noise seldom gives over 1."""
    vectors, amplitude, settling, energy = count // LANES, abs(mean) + 1e-30, 0.0, 0.0
    to_turns = spread(mean.conjugate() * (1 / (2 * math.pi * amplitude**2)))
    for part in range(_PARTS):
        first, end, left = part * vectors // _PARTS, (part + 1) * vectors // _PARTS, spread(0)
        for n in range(first, end):
            left += (load(replica.stripped, LANES * n) * to_turns).imag
            for unknown in range(UNKNOWNS):
                left -= change[unknown] * load(replica.slopes, n, unknown)
        error = 2 * math.pi * amplitude * total(left) / math.sqrt(LANES * (end - first) * noise / 2)
        settling, energy = settling + _SETTLING[part] * error, energy + error * error
    return max(abs(settling) / _SETTLING_SIGMAS, math.sqrt(energy / _WANDER_CHI2))


@kernel
def fit(samples: np.ndarray, bursts: np.ndarray, rows: np.ndarray, tolerance: float) -> None:
    """Improve these rows' estimates by Gauss-Newton steps, until one is under `tolerance` turns."""
    replica, system = new_replica(), np.empty((UNKNOWNS, UNKNOWNS + 3))
    densities = np.zeros(replica.sums.size + LANES, np.float32)
    for row in rows:
        burst = bursts[row]
        for steps_left in range(_MOST_STEPS - 1, -1, -1):
            count = remodulate(burst, burst.frame_bits, replica)
            mean = strip(
                samples[burst.antenna, math.ceil(burst.start) + EDGE :], replica.wave, count, replica
            )
            amplitude, bits = abs(mean) + 1e-30, smooth(replica.sums, count // SAMPLES_PER_BIT)
            noise = max(_noise_density(replica.sums, bits, mean), SAMPLES_PER_BIT * amplitude**2 / _MAX_EBN0)
            _normal_equations(replica, count, mean, noise, system)
            _add_priors(system, burst)
            eliminate(system, UNKNOWNS)

            change = system[:, _CHANGE]
            shift, middle = min(max(change[START], -1.0), 1.0), count / 2 + EDGE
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
            if moved >= tolerance and steps_left:
                continue
            burst.frequency_sigma = max(
                math.sqrt(system[FREQUENCY, _FREQUENCY_COVARIANCE]), burst.unsteady_sigma
            )
            of_start = system[:, _START_COVARIANCE]
            burst.start_sigma = math.sqrt(of_start[START] + middle * of_start[BIT_RATE_ERROR])
            burst.amplitude = amplitude
            # On a strong real burst, most of what the fit leaves is distortion, and no noise.
            in_envelope = envelope_noise(replica.sums, bits, densities)
            distorted = in_envelope < noise / _DISTORTED
            burst.ebn0 = min(
                SAMPLES_PER_BIT * amplitude**2 / (in_envelope if distorted else noise), _MAX_EBN0
            )
            burst.misfit = np.inf if distorted else _misfit(replica, count, mean, noise, change)
            break
