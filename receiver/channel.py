"""One channel's samples at 38.4 kHz to receptions."""

import math
from dataclasses import dataclass

import numpy as np

from receiver.data_aided import add_frame
from receiver.decoder import GUARD, decode
from receiver.demodulator import Frame
from receiver.fourth_power import FLOOR_HZ, fourth_power_cfo
from receiver.interference import without_interference
from receiver.options import DEMODULATORS, ReceiverOptions
from receiver.reception import Reception
from waveforms.ais import BIT_RATE, SAMPLE_RATE_HZ, SAMPLES_PER_BIT, SLOT_SAMPLES
from waveforms.jit import kernel
from waveforms.noise import NOISE_BANDWIDTH_HZ

# Enough silence for the decoder's guard, and for a slot centred on the shortest frame.
_PADDING = max(2 * GUARD, SLOT_SAMPLES // 2)
# Noise does not explain this share of a preamble's energy; a burst at Eb/N0 4 dB does.
_CLEAR_PREAMBLE = 0.5
_SLOT_BINS_HZ = np.fft.fftfreq(SLOT_SAMPLES, 1 / SAMPLE_RATE_HZ)


@dataclass(frozen=True)
class Decoded:
    """The frames in some samples, and what is left once they are subtracted."""

    frames: list[Frame]
    failure: Frame  # the failed attempt with the clearest preamble
    saw_preamble: bool  # whether that preamble was surely one
    residual: np.ndarray  # padded, and divided by `scale`
    scale: float

    def instant(self, frame: Frame) -> float:
        """The middle of a frame, in samples from the first."""
        return frame.estimate.start - _PADDING + SAMPLES_PER_BIT * frame.levels.size / 2


@kernel
def _normalise(parts: np.ndarray, padded: np.ndarray) -> float:
    """Copy floats, divided by their mean magnitude, so that any amplitude scale decodes alike."""
    total = 0.0
    for n in range(parts.size):
        total += abs(parts[n])
    scale = total / parts.size if total > 0 else 1.0
    for n in range(parts.size):
        padded[n] = parts[n] / scale
    return scale


@kernel
def _restore(residual: np.ndarray, frame: Frame) -> None:
    add_frame(residual, frame.levels, frame.estimate, 1.0)


def decode_samples(samples: np.ndarray, demodulator: str) -> Decoded:
    """Decode complex64 samples of any amplitude, with bursts up to their very edges."""
    residual = np.empty(samples.size + 2 * _PADDING, np.complex64)
    residual[:_PADDING] = residual[-_PADDING:] = 0
    scale = _normalise(samples.view(np.float32), residual[_PADDING:-_PADDING].view(np.float32))
    frames, failure, share = decode(residual, DEMODULATORS.index(demodulator))
    return Decoded(frames, failure, share > _CLEAR_PREAMBLE, residual, scale)


def decode_best(versions: list[np.ndarray], demodulator: str) -> Decoded:
    """Decode versions of the same samples, and each again without any steady interference.

    The one with the most frames and the least left over is kept, so cleaning can lose nothing on balance.
    """

    def shortfall(decoded: Decoded) -> tuple[int, float]:
        return -len(decoded.frames), decoded.scale * float(np.linalg.norm(decoded.residual))

    results = []
    for samples in versions:
        results.append(decoded := decode_samples(samples, demodulator))
        cleaned = without_interference(samples, decoded.residual[_PADDING:-_PADDING], decoded.scale)
        if cleaned is not None:
            results.append(decode_samples(cleaned, demodulator))
    return results[0] if len(results) == 1 else min(results, key=shortfall)


def _fourth_power(decoded: Decoded, frame: Frame) -> tuple[float, float]:
    """The fourth-power estimate and its sigma, from the slot around a frame with other bursts removed."""
    from scipy.fft import fft, ifft

    first = _PADDING + round(decoded.instant(frame)) - SLOT_SAMPLES // 2
    origin = min(first, math.floor(frame.estimate.start))
    alone = decoded.residual[
        origin : origin + max(SLOT_SAMPLES, SAMPLES_PER_BIT * frame.levels.size) + 4
    ].copy()
    _restore(alone, frame._replace(estimate=frame.estimate._replace(start=frame.estimate.start - origin)))
    slot = alone[first - origin :][:SLOT_SAMPLES]

    # The filter is centred on the burst, so that it does not clip one that is far off frequency.
    aided_hz = frame.estimate.frequency * SAMPLE_RATE_HZ
    spectrum = fft(slot)
    spectrum[np.abs(_SLOT_BINS_HZ - aided_hz) > NOISE_BANDWIDTH_HZ] = 0
    cfo_hz = float(fourth_power_cfo(ifft(spectrum, overwrite_x=True)))
    sigma_hz = math.hypot(FLOOR_HZ, frame.estimate.frequency_sigma * SAMPLE_RATE_HZ)
    # A weak burst or a wrong modulation index can make it pick the wrong peak; the sigma then says so.
    miss_hz = abs(cfo_hz - aided_hz)
    return cfo_hz, miss_hz if miss_hz > 3 * sigma_hz else sigma_hz


def to_reception(
    decoded: Decoded,
    frame: Frame,
    options: ReceiverOptions,
    channel: str,
    offset_s: float,
    time_s: float | None,
) -> Reception:
    """A frame in users' units. `offset_s` and `time_s` are those of the first decoded sample."""
    estimate = frame.estimate
    if options.estimator == "fourth-power":
        cfo_hz, sigma_hz = _fourth_power(decoded, frame)
    else:
        cfo_hz, sigma_hz = estimate.frequency * SAMPLE_RATE_HZ, estimate.frequency_sigma * SAMPLE_RATE_HZ
    instant_s = decoded.instant(frame) / SAMPLE_RATE_HZ
    return Reception(
        payload=frame.payload.tobytes(),
        channel=channel,
        offset_s=offset_s + instant_s,
        time_s=None if time_s is None else time_s + instant_s,
        duration_s=frame.levels.size / BIT_RATE,
        cfo_hz=cfo_hz,
        cfo_sigma_hz=sigma_hz,
        ebn0_db=10 * math.log10(estimate.ebn0),
        level_db=20 * math.log10(estimate.amplitude * decoded.scale),
        modulation_index=estimate.index,
        list_decoded=frame.repaired,
    )
