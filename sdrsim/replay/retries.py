"""Find settings under which an excerpt decodes, when those given found nothing."""

from collections.abc import Iterator
from itertools import islice
from statistics import median
from typing import NamedTuple

import numpy as np

from receiver.front_end.tuner import channels_in_band
from receiver.options import ReceiverOptions
from receiver.reception import Reception
from receiver.stream import receive_stream
from waveforms.ais import BIT_RATE, CHANNELS_HZ, SLOT_S
from waveforms.iq.conversion import fitting_gain, to_complex
from waveforms.iq.sample_formats import RAW_FORMATS, SampleFormat

# Those of sound cards, RTL-SDR, Airspy, SDRplay, HackRF and USRP, and what recorders decimate them to.
_COMMON_RATES_KHZ = (
    *(24, 25, 31.25, 32, 38.4, 44.1, 48, 50, 62.5, 64, 76.8, 96, 100, 125, 128, 192, 200, 240, 250, 256),
    *(288, 300, 384, 500, 512, 768, 912, 960, 1000, 1024, 1200, 1536, 1800, 1920, 2000, 2048, 2304, 2400),
    *(2500, 2560, 2880, 3000, 3200, 4000, 5000, 6000, 8000, 10_000, 20_000),
)
# The receiver's search covers a little more than half a step to either side.
_PPM_STEPS = (50, -50, 100, -100, 150, -150)
_LONGEST_S = 10.0
_MOST_HEADER_BYTES = 1 << 16
_ENOUGH_MESSAGES = 20
# Without list decoding, so that many tries do not make one false message likely.
_OPTIONS = ReceiverOptions(demodulator="coherent")


class Settings(NamedTuple):
    """One way to read the excerpt."""

    sample_format: SampleFormat
    sample_rate_hz: float
    center_freq_hz: float
    swap_iq: bool


class Success(NamedTuple):
    """Settings that work, and what they gave."""

    settings: Settings
    channel: str  # of the first message
    center_freq_hz: float  # at which the bursts lie on their channels


def excerpt_blocks(
    stored: np.ndarray, settings: Settings, block_samples: int = 1 << 17
) -> Iterator[np.ndarray]:
    """The excerpt's bytes as samples, a block at a time so that they take little memory."""
    sample_format, size = settings.sample_format, settings.sample_format.sample_bytes
    gain = fitting_gain(stored[: 1 << 16], sample_format) or 1.0
    longest = stored[: size * int(_LONGEST_S * settings.sample_rate_hz)]
    for first in range(0, longest.size, size * block_samples):
        yield to_complex(
            longest[first : first + size * block_samples], sample_format, gain, settings.swap_iq
        )[0]


def _loudest_burst_hz(stored: np.ndarray, given: Settings) -> float | None:
    """How far from the centre the strongest thing lies that comes and goes like a burst, if anything does."""
    rate_hz = given.sample_rate_hz
    bins = 2 ** round(np.log2(rate_hz / 1000))
    half_slot, window = bins * round(SLOT_S / 2 * rate_hz / bins), np.hanning(bins)
    spectra = [
        (np.abs(np.fft.fft(block.reshape(-1, bins) * window)) ** 2).mean(axis=0)
        for block in excerpt_blocks(stored, given, half_slot)
        if block.shape[-1] == half_slot
    ]
    if not spectra:
        return None
    power, reach = np.array(spectra), round(BIT_RATE / 2 * bins / rate_hz)
    in_burst = sum((1 - (k / (reach + 1)) ** 2) * np.roll(power, k, axis=1) for k in range(-reach, reach + 1))
    rise = np.max(in_burst, axis=0) - 3 * np.quantile(in_burst, 0.25, axis=0)
    return float(np.fft.fftfreq(bins, 1 / rate_hz)[np.argmax(rise)]) if rise.max() > 0 else None


def _alternatives(stored: np.ndarray, given: Settings) -> Iterator[Settings]:
    """Other tunings and rates, the likeliest first."""
    yield given._replace(swap_iq=not given.swap_iq)
    for ppm in _PPM_STEPS:
        yield given._replace(center_freq_hz=given.center_freq_hz * (1 + 1e-6 * ppm))
    if (burst_hz := _loudest_burst_hz(stored, given)) is not None:
        yield given._replace(center_freq_hz=CHANNELS_HZ["A"] - burst_hz)
    for rate_khz in sorted(_COMMON_RATES_KHZ, key=lambda khz: abs(np.log(1e3 * khz / given.sample_rate_hz))):
        yield given._replace(sample_rate_hz=float(round(1e3 * rate_khz)))


def decode_excerpt(stored: np.ndarray, settings: Settings, options: ReceiverOptions) -> list[Reception]:
    """The first few messages."""
    _, rate_hz, center_hz, _ = settings
    if not channels_in_band(rate_hz, center_hz):
        return []
    found = receive_stream(excerpt_blocks(stored, settings), rate_hz, center_hz, None, options, threads=False)
    return list(islice(found, _ENOUGH_MESSAGES))


def _other_formats(stored: np.ndarray, given: Settings) -> list[tuple[Settings, list[Reception]]]:
    """Each other format that decodes, and its messages."""
    others = (each._replace(antennas=given.sample_format.antennas) for each in RAW_FORMATS.values())
    formats = [given._replace(sample_format=each) for each in others if each != given.sample_format]
    return [(each, found) for each in formats if (found := decode_excerpt(stored, each, _OPTIONS))]


def _true_center_hz(stored: np.ndarray, settings: Settings, found: list[Reception]) -> float:
    """The centre that puts the median burst on its channel, counting those that the first try missed."""
    closer = settings._replace(center_freq_hz=settings.center_freq_hz - median(each.cfo_hz for each in found))
    again = decode_excerpt(stored, closer, _OPTIONS)
    return closer.center_freq_hz - median([each.cfo_hz for each in again] or [0.0])


def find_skip_bytes(stored: np.ndarray, given: Settings, spare_bytes: int) -> int | None:
    """The bytes to pass over, within one sample, after which the excerpt gives messages.

    Half a sample too many also decodes, with I and Q exchanged. So the `spare_bytes` at the file's end are
    tried first, and otherwise the best-fitting burst decides.
    """
    # A header's bytes, read as floats, can be so large as to drown the bursts near them.
    size = given.sample_format.sample_bytes
    stored = stored[min(stored.size // 16, _MOST_HEADER_BYTES) // size * size :]
    if spare_bytes and decode_excerpt(stored[spare_bytes:].copy(), given, _OPTIONS):
        return spare_bytes
    tries = ((skip, decode_excerpt(stored[skip:].copy(), given, _OPTIONS)) for skip in range(1, size))
    fits = {skip: min(each.cfo_sigma_hz for each in found) for skip, found in tries if found}
    return min(fits, key=fits.__getitem__, default=None)


def find_settings(stored: np.ndarray, given: Settings) -> Success | None:
    """Settings that differ from those given in one way, under which the excerpt gives messages.

    Strong bursts also survive a wrong format that keeps each value's sign, and one of the wrong width at
    twice or half the rate. So of the rate and the formats that work, the best-fitting burst decides.
    """
    working = []
    for settings in _alternatives(stored, given):
        if settings != given and (found := decode_excerpt(stored, settings, _OPTIONS)):
            if settings.sample_rate_hz == given.sample_rate_hz:
                return Success(settings, found[0].channel, _true_center_hz(stored, settings, found))
            working.append((settings, found))
            break
    working += _other_formats(stored, given)
    if not working:
        return None
    settings, found = min(working, key=lambda pair: min(each.cfo_sigma_hz for each in pair[1]))
    return Success(settings, found[0].channel, settings.center_freq_hz)
