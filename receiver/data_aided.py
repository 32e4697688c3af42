"""The data-aided estimator: modulate the decoded levels again, and fit the result to the samples.

Phase, frequency, timing and modulation index are fitted together, because an index that is 1 % off
would otherwise move the frequency by 1.5 Hz. Doppler rate, bit-rate error and BT are fitted too,
each held near its usual value by a prior, so that they cost nothing on a weak burst and leave no
bias on a strong one.
"""

import math

import numpy as np

from receiver.estimate import Estimate
from waveforms.ais import MODULATION_INDEX, SAMPLE_RATE_HZ, SAMPLES_PER_BIT
from waveforms.gmsk import AIS_PULSE, neighbour_table, phase_pulse, write_winding
from waveforms.jit import as_float, inline, step
from waveforms.phasor import phasor

_PHASE, _FREQUENCY, _INDEX, _START, _CHIRP, _STRETCH, _SOFTNESS, _ERROR = range(8)
_UNKNOWNS = 7
_PRIOR_SIGMAS = np.array([1e3, 1e3, 0.05, 1e3, 40 / SAMPLE_RATE_HZ**2, 50e-6, 0.5])
_SOFT_PULSE = phase_pulse(0.3)
# Half a bit at each end of the frame depends on levels outside it, and is left out.
EDGE = SAMPLES_PER_BIT // 2
# Relative to the signal, float32 and the modulator's tables resolve no less noise than this.
_MAX_EBN0 = 1e7
# By chance the envelope hardly ever shows this many times less noise than the fit leaves.
_DISTORTED = 3.0


@step
def _derivatives(levels: np.ndarray, estimate: Estimate) -> np.ndarray:
    """[unknown, sample]: how the phase, in turns, follows each unknown. The last row is spare."""
    count = SAMPLES_PER_BIT * levels.size
    lag = math.ceil(estimate.start) - estimate.start
    rows = np.empty((_UNKNOWNS + 1, count), np.float32)
    winding = neighbour_table(AIS_PULSE, lag)
    slope, later = neighbour_table(AIS_PULSE, lag - 0.25), neighbour_table(AIS_PULSE, lag + 0.25)
    softer = neighbour_table(_SOFT_PULSE, lag)
    for pattern in range(8):
        for s in range(SAMPLES_PER_BIT):
            slope[pattern, s] = estimate.index * (slope[pattern, s] - later[pattern, s])
            softer[pattern, s] = estimate.index / 2 * (softer[pattern, s] - winding[pattern, s])
    write_winding(levels, winding, 1, rows[_INDEX])
    write_winding(levels, slope, 0, rows[_START])
    write_winding(levels, softer, 0, rows[_SOFTNESS])
    for n in range(count):
        t = np.float32(n) + np.float32(lag - count / 2)
        rows[_PHASE, n], rows[_FREQUENCY, n], rows[_CHIRP, n] = 1, t, np.float32(0.5) * t * t
        rows[_INDEX, n] *= np.float32(0.5)
        rows[_STRETCH, n] = -t * rows[_START, n]
    return rows


@inline
def _turns(rows: np.ndarray, n: int, estimate: Estimate) -> float:
    carrier = estimate.phase + estimate.frequency * (rows[_FREQUENCY, n] + rows.shape[1] / 2)
    small = estimate.chirp * rows[_CHIRP, n] + estimate.stretch * rows[_STRETCH, n]
    return carrier + estimate.index * rows[_INDEX, n] + small + estimate.softness * rows[_SOFTNESS, n]


@step
def add_frame(samples: np.ndarray, levels: np.ndarray, estimate: Estimate, sign: float) -> None:
    """Add the frame's waveform to `samples`, or with `sign` −1 take it away."""
    rows = _derivatives(levels, estimate)
    frame = samples[math.ceil(estimate.start) :]
    amplitude = np.float32(sign * estimate.amplitude)
    for n in range(EDGE, rows.shape[1] - EDGE):
        wave = phasor(_turns(rows, n, estimate))
        frame[n] += np.complex64(complex(amplitude * wave.real, amplitude * wave.imag))


@step
def _strip(samples: np.ndarray, rows: np.ndarray, estimate: Estimate) -> np.ndarray:
    """The frame's samples with the estimated phase taken off: a constant plus noise, if it is right."""
    frame = samples[math.ceil(estimate.start) :]
    stripped = np.empty(rows.shape[1], np.complex64)
    for n in range(stripped.size):
        stripped[n] = frame[n] * phasor(-_turns(rows, n, estimate))
    return stripped[EDGE:-EDGE]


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
def _envelope_noise_density(stripped: np.ndarray) -> float:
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


@step
def _ebn0(stripped: np.ndarray, amplitude: float, noise: float) -> float:
    """On a strong real burst, most of the `noise` that the fit leaves is distortion, and must not count."""
    envelope_noise = _envelope_noise_density(stripped)
    if envelope_noise < noise / _DISTORTED:
        noise = envelope_noise
    return min(SAMPLES_PER_BIT * amplitude**2 / noise, _MAX_EBN0)


@step
def _normal_equations(rows: np.ndarray, weight: float, estimate: Estimate) -> np.ndarray:
    system = np.empty((_UNKNOWNS, _UNKNOWNS + 2))
    for a in range(_UNKNOWNS):
        for b in range(a, _UNKNOWNS + 1):
            left, right = rows[a, EDGE:-EDGE], rows[b, EDGE:-EDGE]
            total = np.float32(0)
            for n in range(left.size):
                total += left[n] * right[n]
            system[a, b] = weight * total
            if b < _UNKNOWNS:
                system[b, a] = system[a, b]
    departures = (
        0.0,
        0.0,
        estimate.index - MODULATION_INDEX,
        0.0,
        estimate.chirp,
        estimate.stretch,
        estimate.softness,
    )
    for a in range(_UNKNOWNS):
        system[a, a] += _PRIOR_SIGMAS[a] ** -2
        system[a, _UNKNOWNS] -= departures[a] * _PRIOR_SIGMAS[a] ** -2
        # A second right-hand side picks the frequency's variance out of the inverse.
        system[a, _UNKNOWNS + 1] = a == _FREQUENCY
    return system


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
def _improve(samples: np.ndarray, levels: np.ndarray, estimate: Estimate) -> tuple[Estimate, float]:
    """One Gauss-Newton step, and the largest change of phase, in turns, that it made."""
    rows = _derivatives(levels, estimate)
    stripped = _strip(samples, rows, estimate)
    total = np.complex64(0)
    for n in range(stripped.size):
        total += stripped[n]
    mean = complex(total) / stripped.size
    amplitude = abs(mean) + 1e-30
    noise = max(_noise_density(stripped, mean), SAMPLES_PER_BIT * amplitude**2 / _MAX_EBN0)
    to_turns = np.complex64(mean.conjugate() / (2 * math.pi * amplitude**2))
    errors = rows[_ERROR, EDGE:]
    for n in range(stripped.size):
        errors[n] = (stripped[n] * to_turns).imag
    system = _normal_equations(rows, 2 * (2 * math.pi * amplitude) ** 2 / noise, estimate)
    _eliminate(system)

    change = system[:, _UNKNOWNS]
    shift = min(max(change[_START], -1.0), 1.0)
    middle = rows.shape[1] / 2
    phase = estimate.phase + math.atan2(mean.imag, mean.real) / (2 * math.pi) + change[_PHASE]
    frequency = estimate.frequency + change[_FREQUENCY]
    improved = Estimate(
        estimate.start + shift,
        phase - change[_FREQUENCY] * middle + frequency * shift,
        frequency,
        estimate.index + change[_INDEX],
        amplitude,
        _ebn0(stripped, amplitude, noise),
        math.sqrt(system[_FREQUENCY, _UNKNOWNS + 1]),
        estimate.chirp + change[_CHIRP],
        estimate.stretch + change[_STRETCH],
        estimate.softness + change[_SOFTNESS],
    )
    moved = abs(change[_FREQUENCY]) * middle + abs(change[_INDEX]) * math.sqrt(levels.size) + abs(shift) / 16
    return improved, moved


@step
def fit(samples: np.ndarray, levels: np.ndarray, estimate: Estimate, tolerance: float) -> Estimate:
    """Improve `estimate` until a step moves the phase by less than `tolerance` turns."""
    for _ in range(6):
        improved, moved = _improve(samples, levels, estimate)
        if not math.isfinite(moved):
            break
        estimate = improved
        if moved < tolerance:
            break
    return estimate
