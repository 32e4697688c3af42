"""Decoded bursts as receptions, in users' units and with the CFO estimator that they chose."""

import math
from typing import Any, NamedTuple

import numpy as np

from receiver.bursts import BURST, payloads
from receiver.cancellation.subtraction import restore_frames
from receiver.clips import Decoded
from receiver.estimation.own import estimates_hz, in_band, standard_error_hz
from receiver.fourth_power import FLOOR_HZ, fourth_power_cfo
from receiver.options import Part
from receiver.reception import Reception
from waveforms.ais import BIT_RATE, SAMPLE_RATE_HZ, SAMPLES_PER_BIT, SLOT_SAMPLES

_SCALARS = [name for name in BURST.names or () if not BURST[name].shape]


class _Cfo(NamedTuple):
    hz: float
    sigma_hz: float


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


def _scalars(bursts: np.ndarray) -> list[dict[str, Any]]:
    """As plain Python values, which are far quicker to read than records."""
    return [dict(zip(_SCALARS, values, strict=True)) for values in bursts[_SCALARS].tolist()]


def to_receptions(
    decoded: Decoded, estimator: Part, channel: str, offset_s: float, time_s: float | None
) -> list[Reception]:
    """`offset_s` and `time_s` are those of the clip's first sample."""
    receptions = []
    for row, (payload, burst) in enumerate(
        zip(payloads(decoded.bursts), _scalars(decoded.bursts), strict=True)
    ):
        cfo = _Cfo(burst["frequency"] * SAMPLE_RATE_HZ, burst["frequency_sigma"] * SAMPLE_RATE_HZ)
        if estimator != "data-aided":
            cfo = _blind(decoded, row, cfo, estimator)
        middle = burst["start"] - decoded.span.start + SAMPLES_PER_BIT * burst["frame_bits"] / 2
        instant_s = middle / SAMPLE_RATE_HZ
        receptions.append(
            Reception(
                payload=payload,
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
