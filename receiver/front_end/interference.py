"""Steady interference in one channel: a recorder's spurs, and a carrier beside the channel.

It is looked for in what the decoder leaves, since busy traffic on one frequency could pass for a spur.
The bursts that remain come and go, so a median over time of the spectrum shows what is there all along.
"""

import numpy as np

from receiver.front_end.channel_filter import PASSBAND_HZ
from waveforms.ais import SAMPLE_RATE_HZ, SLOT_SAMPLES
from waveforms.channel.noise import band_limit

# A spectrum is a slot long, so that most of them miss any one burst.
_BINS, _SPECTRA = 1024, 15
_BINS_HZ = np.fft.fftfreq(_BINS, 1 / SAMPLE_RATE_HZ)
_TAPER = np.blackman(_BINS).astype(np.float32)
_BESIDE = np.abs(_BINS_HZ) > PASSBAND_HZ
# In a shorter cut nothing tells a burst from what is steady.
_LEAST_SAMPLES = 4 * SLOT_SAMPLES

# A spur stands this far above its surroundings: from about 12 dB under the weakest burst that decodes.
_SPUR_RATIO = 20.0
_SURROUNDINGS = 32  # bins, or 1.2 kHz
_MOST_SPURS = 8  # in a round, which bounds its time
# A spur that drifts, or hides behind another, is taken in a later round.
_ROUNDS = 4
# A spur's amplitude is measured in pieces, and averaged over some 50 ms, so it may drift by a few hertz.
_PIECE = 64
_SMOOTHING = np.exp(-0.5 * (np.arange(-48, 49) / 12) ** 2)
# A neighbour is cut off if there is this much more power beside the passband than in it.
_NEIGHBOUR_RATIO = 2.0
_CUTOFF_HZ = 9000.0  # so that the filter has fallen by the passband's edge


def _steady_spectrum(samples: np.ndarray) -> np.ndarray:
    starts = np.linspace(0, samples.size - _BINS, _SPECTRA).astype(int)
    spectra = np.fft.fft(np.lib.stride_tricks.sliding_window_view(samples, _BINS)[starts] * _TAPER)
    return np.sort(np.abs(spectra), axis=0)[_SPECTRA // 2].astype(float) ** 2


def _spurs(spectrum: np.ndarray) -> np.ndarray:
    """The frequencies of the strongest lines, in turns a sample."""
    local = np.sort(spectrum.reshape(-1, _SURROUNDINGS))[:, _SURROUNDINGS // 2]
    # Where the channel filter has taken the noise away, a line must still be strong enough to matter.
    floor = np.maximum(local, np.median(spectrum[~_BESIDE])).repeat(_SURROUNDINGS)
    peaks = (spectrum >= np.roll(spectrum, 1)) & (spectrum > np.roll(spectrum, -1))
    lines = np.flatnonzero(peaks & (spectrum > _SPUR_RATIO * floor))
    return _BINS_HZ[lines[np.argsort(-spectrum[lines])][:_MOST_SPURS]] / SAMPLE_RATE_HZ


def _oscillator(frequency: float, pieces: int) -> tuple[np.ndarray, np.ndarray]:
    """A tone at the start of each piece, and within one."""
    turn = 2j * np.pi * frequency
    return np.exp(turn * _PIECE * np.arange(pieces)), np.exp(turn * np.arange(_PIECE)).astype(np.complex64)


def _amplitudes(pieces: np.ndarray, frequency: float) -> tuple[np.ndarray, np.ndarray]:
    """A tone's amplitude in each piece, and a weight that is small during bursts and zero in silence."""
    starts, within = _oscillator(frequency, len(pieces))
    amplitudes = np.einsum("pn,n->p", pieces, within.conj()) / starts / _PIECE
    parts = pieces.view(np.float32)
    power = np.einsum("pn,pn->p", parts, parts) / _PIECE
    rest = np.maximum(power - np.abs(amplitudes) ** 2, 1e-5 * power)
    return amplitudes, np.divide(1, rest, out=np.zeros_like(rest), where=rest > 1e-20)


def _refined(pieces: np.ndarray, frequency: float) -> float:
    """The strongest tone within a bin of `frequency`."""
    amplitudes, weights = _amplitudes(pieces, frequency)
    size = 1 << (4 * len(pieces)).bit_length()
    offsets = np.fft.fftfreq(size, _PIECE)
    strength = np.abs(np.fft.fft(amplitudes * weights, size)) * (np.abs(offsets) <= 1 / _BINS)
    return frequency + offsets[strength.argmax()]


def _smoothed(values: np.ndarray) -> np.ndarray:
    return np.convolve(values, _SMOOTHING)[_SMOOTHING.size // 2 :][: values.size]


def _subtract_tone(pieces: np.ndarray, frequency: float) -> None:
    amplitudes, weights = _amplitudes(pieces, frequency)
    # An average shrinks a phasor that turns, so the tone's own phase is taken out first.
    phasors = np.exp(1j * np.angle(_smoothed(amplitudes * weights)))
    total = np.where(weights > 0, _smoothed(weights), np.inf)
    smooth = phasors * _smoothed(amplitudes / phasors * weights) / total
    starts, within = _oscillator(frequency, len(pieces))
    pieces -= np.outer((smooth * starts).astype(np.complex64), within)


def _without_spurs(samples: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    pieces = np.pad(samples, (0, -samples.size % _PIECE)).reshape(-1, _PIECE)
    for frequency in frequencies:
        _subtract_tone(pieces, _refined(pieces, frequency))
    return pieces.ravel()[: samples.size]


def without_interference(samples: np.ndarray, residual: np.ndarray, scale: float) -> np.ndarray | None:
    """A cleaned copy of complex64 samples at 38.4 kHz, or None if there is nothing to clean.

    `residual` is the samples less their decoded bursts, divided by `scale`.
    """
    if samples.size < _LEAST_SAMPLES:
        return None
    rest, spectrum = residual, _steady_spectrum(residual)
    for _ in range(_ROUNDS):
        if not (spurs := _spurs(spectrum)).size:
            break
        rest = _without_spurs(rest, spurs)
        spectrum = _steady_spectrum(rest)
    cleaned = None if rest is residual else samples - scale * (residual - rest)
    if spectrum[_BESIDE].sum() > _NEIGHBOUR_RATIO * spectrum[~_BESIDE].sum():
        return band_limit(samples if cleaned is None else cleaned, _CUTOFF_HZ, SAMPLE_RATE_HZ)
    return cleaned
