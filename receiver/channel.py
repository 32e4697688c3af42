"""One channel's samples at 38.4 kHz to receptions."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from receiver.bursts import as_dicts
from receiver.cancellation.subtraction import restore_frames
from receiver.decoder import decode
from receiver.demodulation.demodulator import Demodulator
from receiver.estimation.own import estimates_hz, in_band, standard_error_hz
from receiver.fourth_power import FLOOR_HZ, fourth_power_cfo
from receiver.front_end.interference import without_interference
from receiver.options import Part
from receiver.padding import pad
from receiver.reception import Reception
from waveforms.ais import BIT_RATE, SAMPLE_RATE_HZ, SAMPLES_PER_BIT, SLOT_SAMPLES

# Noise does not explain this share of a preamble's energy; a burst at Eb/N0 4 dB does.
_CLEAR_PREAMBLE = 0.5


class Decoded(NamedTuple):
    """The bursts in one clip, and what is left once they are subtracted."""

    bursts: np.ndarray
    saw_preamble: bool  # whether an attempt failed on what was surely a preamble
    residual: np.ndarray  # [antenna, sample]: of the whole batch, in which the bursts' starts count
    span: slice  # the clip's part of that
    scale: float  # what it was divided by

    def shortfall(self) -> tuple[int, float]:
        """Least for the try with the most frames and the least left over."""
        return -self.bursts.size, self.scale * float(np.linalg.norm(self.residual[:, self.span]))


class _Cfo(NamedTuple):
    hz: float
    sigma_hz: float


def _decode(clips: list[np.ndarray], demodulator: Demodulator) -> Iterator[Decoded]:
    if not clips:
        return
    outcome = decode(padded := pad(clips), demodulator)
    owners, clear = padded.clips_of(outcome.decoded), outcome.failures["preamble_share"] > _CLEAR_PREAMBLE
    for k, (origin, scale) in enumerate(zip(padded.origins.tolist(), padded.scales.tolist(), strict=True)):
        span = slice(origin, origin + clips[k].shape[1])
        yield Decoded(outcome.decoded[owners == k], bool(clear[k]), padded.samples, span, scale)


def _cleaned(samples: np.ndarray, decoded: Decoded) -> np.ndarray | None:
    """Without the steady interference that decoding has left; None if there is none."""
    left = decoded.residual[:, decoded.span]
    cleaned = [without_interference(*pair, decoded.scale) for pair in zip(samples, left, strict=True)]
    if all(each is None for each in cleaned):
        return None
    return np.array([own if each is None else each for own, each in zip(samples, cleaned, strict=True)])


def decode_best(clips: Sequence[list[np.ndarray]], demodulator: Demodulator) -> list[Decoded]:
    """Decode each clip's versions of [antenna, sample], and each again without any steady interference.

    Its best try is kept, so cleaning can lose nothing on balance.
    """
    tries: list[list[Decoded]] = [[] for _ in clips]
    owners = [own for own, versions in zip(tries, clips, strict=True) for _ in versions]
    versions, again = list(chain.from_iterable(clips)), []
    for own, samples, decoded in zip(owners, versions, _decode(versions, demodulator), strict=True):
        own.append(decoded)
        if (cleaned := _cleaned(samples, decoded)) is not None:
            again.append((own, cleaned))
    for (own, _), decoded in zip(again, _decode([each for _, each in again], demodulator), strict=True):
        own.append(decoded)
    return [own[0] if len(own) == 1 else min(own, key=Decoded.shortfall) for own in tries]


def _blind(decoded: Decoded, row: int, aided: _Cfo, estimator: Part) -> _Cfo:
    """The fourth-power estimate or a user's, from the slot around a burst with the other bursts removed."""
    burst = decoded.bursts[row : row + 1].copy()
    start, length = burst["start"].item(), SAMPLES_PER_BIT * burst["frame_bits"].item()
    first = round(start + length / 2) - SLOT_SAMPLES // 2
    origin = min(first, math.floor(start))
    alone = decoded.residual[:, origin : origin + max(SLOT_SAMPLES, length) + SAMPLES_PER_BIT].copy()
    burst["start"] = start - origin
    restore_frames(alone, burst)
    slot = burst["weights"][0, : len(alone)].conj() @ alone[:, first - origin :][:, :SLOT_SAMPLES]

    slot = in_band(slot, aided.hz)
    if isinstance(estimator, str):
        cfo_hz, floor_hz = float(fourth_power_cfo(slot)), FLOOR_HZ
    else:
        cfo_hz = estimates_hz(estimator, slot[None] / burst["amplitude"].item()).item()
        floor_hz = standard_error_hz(estimator, 10 * math.log10(burst["ebn0"].item()))
    sigma_hz = math.hypot(floor_hz, aided.sigma_hz)
    # A weak burst or a wrong modulation index can make it pick the wrong peak; the sigma then says so.
    miss_hz = abs(cfo_hz - aided.hz)
    return _Cfo(cfo_hz, miss_hz if miss_hz > 3 * sigma_hz else sigma_hz)


def to_receptions(
    decoded: Decoded, estimator: Part, channel: str, offset_s: float, time_s: float | None
) -> list[Reception]:
    """The bursts in users' units. `offset_s` and `time_s` are those of the first decoded sample."""
    receptions = []
    for row, burst in enumerate(as_dicts(decoded.bursts)):
        cfo = _Cfo(burst["frequency"] * SAMPLE_RATE_HZ, burst["frequency_sigma"] * SAMPLE_RATE_HZ)
        if estimator != "data-aided":
            cfo = _blind(decoded, row, cfo, estimator)
        middle = burst["start"] - decoded.span.start + SAMPLES_PER_BIT * burst["frame_bits"] / 2
        instant_s = middle / SAMPLE_RATE_HZ
        receptions.append(
            Reception(
                payload=burst["payload"],
                channel=channel,
                offset_s=offset_s + instant_s,
                time_s=None if time_s is None else time_s + instant_s,
                duration_s=burst["frame_bits"] / BIT_RATE,
                cfo_hz=cfo.hz,
                cfo_sigma_hz=cfo.sigma_hz,
                ebn0_db=10 * math.log10(burst["ebn0"]),
                level_db=20 * math.log10(burst["amplitude"] * decoded.scale),
                modulation_index=burst["modulation_index"],
                list_decoded=burst["list_decoded"],
                bit_rate_error_ppm=1e6 * burst["bit_rate_error"],
                start_sigma_s=burst["start_sigma"] / SAMPLE_RATE_HZ,
            )
        )
    return receptions
