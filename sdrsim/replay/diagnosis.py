"""Say why a recording gave no message, or fewer than it should, and what to try."""

import warnings

import numpy as np

from receiver.front_end.tuner import channels_in_band
from receiver.options import ReceiverOptions
from receiver.stream import Tally
from sdrsim.replay.retries import (
    Settings,
    Success,
    decode_excerpt,
    excerpt_blocks,
    find_settings,
    find_skip_bytes,
)
from waveforms.ais import CHANNELS_HZ, SLOT_S
from waveforms.iq.header import AUDIO_ADVICE
from waveforms.iq.recording import Capture, Recording
from waveforms.iq.sample_formats import SampleFormat

_EXCERPT_BYTES = 16 << 20
# Doppler from low orbit and a ship's oscillator together stay within this.
_PLAUSIBLE_CFO_HZ = 4600.0
_LARGEST_CRYSTAL_PPM = 200.0
# A sine wave at full scale has a mean magnitude of 0.64.
_SATURATED = 0.75
_WILD, _MOST_HEADER_SAMPLES = 1e4, 8192


class Excerpt:
    """The first bytes at one centre frequency, kept to try other settings: a pipe gives them only once."""

    def __init__(self, center_freq_hz: float) -> None:
        self.center_freq_hz = center_freq_hz
        self._blocks: list[np.ndarray] = []
        self._size = 0

    def keep(self, capture: Capture, stored: np.ndarray) -> None:
        """Add a block, if there is room and it is not the silence before a recorder's first samples."""
        wanted = self._size < _EXCERPT_BYTES and capture.center_freq_hz == self.center_freq_hz
        if wanted and (self._blocks or stored.any()):
            self._blocks.append(stored)
            self._size += stored.size

    def stored(self) -> np.ndarray:
        """All that was kept."""
        return np.concatenate([np.empty(0, np.uint8), *self._blocks])


def warn_if_saturated(samples: np.ndarray, sample_format: SampleFormat) -> None:
    """Bytes of the wrong signedness crowd at full scale. Strong bursts still decode, hiding the fault."""
    if sample_format.bits == 8 and np.abs(samples.view(np.float32)).mean() > _SATURATED:
        other = "cs8" if sample_format.kind == "u" else "cu8"
        warnings.warn(
            f"the first samples crowd at full scale; try --sample-format {other}, or record with less gain",
            stacklevel=2,
        )


def warn_if_header(samples: np.ndarray, recording: Recording) -> None:
    """An unknown header of whole samples keeps the rest in step, but can drown the first seconds."""
    sizes, edge = abs(samples.ravel()), min(samples.size // 4, _MOST_HEADER_SAMPLES)
    wild = np.flatnonzero(sizes[:edge] > _WILD * max(float(sizes[edge:].max()), 1))
    if wild.size and not recording.header.sample_format:
        length = recording.header.data_offset + (wild[-1] + 1) * recording.sample_format.sample_bytes
        warnings.warn(
            f"the first {length} bytes of {recording.name} are far larger than its samples, and can hide "
            "the messages of its first seconds; if they are a header, give its length with --skip-bytes",
            stacklevel=2,
        )


def warn_if_mistuned(mean_cfo_hz: float, recording: Recording) -> None:
    """Bursts at the edge of the receiver's search mean that others lie beyond it."""
    if abs(mean_cfo_hz) > _PLAUSIBLE_CFO_HZ:
        ppm = recording.ppm - 1e6 * mean_cfo_hz / recording.captures[0].center_freq_hz
        warnings.warn(
            f"the messages lie {mean_cfo_hz:+.0f} Hz from their channels on average, at the edge of the "
            f"receiver's search, so others may have been missed; try --ppm {ppm:.0f}",
            stacklevel=2,
        )


def _tuning_advice(success: Success, given: Settings, recording: Recording) -> str:
    center_hz = success.center_freq_hz
    ppm = recording.ppm + 1e6 * (center_hz / given.center_freq_hz - 1)
    if abs(ppm) <= _LARGEST_CRYSTAL_PPM:
        return (
            f"its bursts lie {(given.center_freq_hz - center_hz) / 1e3:+.1f} kHz from their channel, outside "
            f"the receiver's search; try --ppm {ppm:.0f}, or --center-freq {round(center_hz, -2):.0f} "
            "if it is the centre that is wrong"
        )
    burst_hz = CHANNELS_HZ[success.channel] - center_hz
    choices = (f"{round(CHANNELS_HZ[name] - burst_hz, -2):.0f} for channel {name}" for name in "AB")
    return (
        f"there are bursts {burst_hz / 1e3:+.1f} kHz from its centre frequency, where no channel should be; "
        f"try --center-freq {', or '.join(choices)}"
    )


def _advice_from_retries(stored: np.ndarray, given: Settings, recording: Recording) -> str | None:
    """What to change, if some other setting works. A rate or a format that proves wrong is bad input."""
    if (success := find_settings(stored, given)) is None:
        return None
    found, origins = success.settings, recording.origins
    if found.sample_rate_hz != given.sample_rate_hz:
        raise ValueError(
            f"{recording.name}: nothing decodes at a sample rate of {given.sample_rate_hz:.9g} S/s "
            f"({origins['sample_rate_hz']}), but messages do with --sample-rate {found.sample_rate_hz:.0f}"
        )
    if found.sample_format != given.sample_format:
        raise ValueError(
            f"{recording.name}: nothing decodes in the sample format {given.sample_format.name} "
            f"({origins['sample_format']}), but messages do with --sample-format {found.sample_format.name}"
        )
    if found.swap_iq != given.swap_iq:
        return f"its spectrum is inverted; {'add' if found.swap_iq else 'leave out'} --swap-iq"
    return _tuning_advice(success, given, recording)


def _refuse_misaligned(stored: np.ndarray, given: Settings, recording: Recording) -> None:
    """An unknown header puts the values out of step with their bytes."""
    if recording.header.sample_format or not (skip := find_skip_bytes(stored, given, recording.spare_bytes)):
        return
    raise ValueError(
        f"{recording.name}: nothing decodes, but messages do with a header passed over; give its length with "
        f"--skip-bytes. That is {recording.header.data_offset + skip} plus a multiple of "
        f"{given.sample_format.sample_bytes}, and too little can hide the first seconds' messages"
    )


def _is_one_signal(samples: np.ndarray) -> bool:
    """Whether I and Q are copies of each other, or one of them is silent."""
    weaker, stronger = np.linalg.eigvalsh(np.cov(samples.real, samples.imag))
    return bool(weaker < 1e-3 * stronger)


def _cause(recording: Recording, options: ReceiverOptions, tally: Tally, excerpt: Excerpt) -> str:
    stored, rate_hz = excerpt.stored(), recording.sample_rate_hz
    given = Settings(recording.sample_format, rate_hz, excerpt.center_freq_hz, recording.swap_iq)
    if options != (best := ReceiverOptions(options.estimator)) and decode_excerpt(stored, given, best):
        return f"its bursts are too weak for the {options.demodulator} demodulator; leave out --demodulator"
    recording.refuse_audio(stored)
    if recording.spare_bytes:
        _refuse_misaligned(stored, given, recording)
    if advice := _advice_from_retries(stored, given, recording):
        return advice
    if not recording.spare_bytes:
        _refuse_misaligned(stored, given, recording)
    if recording.invalid_values:
        values = 2 * tally.samples * given.sample_format.antennas
        cause = (
            f"{recording.invalid_values} of its {values} values are NaN, infinite or far out of "
            f"scale; check that its sample format is {given.sample_format.name}, and what wrote it"
        )
        if 2 * recording.invalid_values >= values:
            raise ValueError(f"{recording.name}: {cause}")
        return cause
    if tally.samples < SLOT_S / 2 * rate_hz:
        return f"its {tally.samples} samples are too few for a burst; check that the sample rate is right"
    samples = next(excerpt_blocks(stored, given, 1 << 20), np.zeros(1, np.complex64)).ravel()
    if (samples == samples[0]).all():
        return "its first samples never change; check that the radio was running"
    if _is_one_signal(samples):
        return f"its I and Q hold one signal, so it is demodulated audio and not IQ; {AUDIO_ADVICE}"
    tried = "Other common sample rates, formats and ppm offsets did no better on its first seconds"
    if tally.saw_preamble:
        return (
            f"the search found preambles, but no frame passed its CRC. {tried}; the bursts may be too weak, "
            "overlapping or cut off, or the sample rate a little wrong"
        )
    channels = " or ".join(channels_in_band(rate_hz, excerpt.center_freq_hz))
    return (
        f"the search found no burst on channel {channels}. {tried}; look for bursts with --spectrogram, and "
        "check that it is IQ and not audio, then the sample rate, the "
        "centre frequency, the antenna and the gain"
    )


def explain_silence(recording: Recording, options: ReceiverOptions, tally: Tally, excerpt: Excerpt) -> None:
    """Warn of the stage that found nothing, or raise ValueError if the samples were misread."""
    if not tally.samples:
        raise ValueError(f"{recording.name}: it holds no samples; check that the recorder wrote to it")
    warnings.warn(
        f"no message in {recording.name}: {_cause(recording, options, tally, excerpt)}", stacklevel=2
    )
