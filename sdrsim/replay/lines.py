"""Messages and settings as lines of text."""

import json
import math
import warnings

from detector.geodesy import ORBITAL_SPEED_MPS
from detector.orbits.names import UNNAMED
from receiver.front_end.tuner import channels_in_band
from receiver.nmea import tag_block
from receiver.reception import Reception
from sdrsim.tables.observing import NEGLIGIBLE_CLOCK_ERROR_S
from waveforms.iq.recording import Recording
from waveforms.iq.timestamps import iso_time


def _rounded(value: float | None, digits: int) -> float | None:
    return round(value, digits) if value is not None and math.isfinite(value) else None


def _json(reception: Reception, sentences: list[str]) -> str:
    return json.dumps(
        {
            "offset_s": round(reception.offset_s, 7),
            "time": None if reception.time_s is None else iso_time(reception.time_s),
            "channel": reception.channel,
            "nmea": sentences,
            "mmsi": reception.mmsi,
            "type": reception.message_type,
            "cfo_hz": _rounded(reception.cfo_hz, 4),
            "cfo_sigma_hz": _rounded(reception.cfo_sigma_hz, 6),
            "ebn0_db": _rounded(reception.ebn0_db, 2),
            "level_db": _rounded(reception.level_db, 2),
            "modulation_index": _rounded(reception.modulation_index, 4),
            "duration_s": round(reception.duration_s, 7),
            "list_decoded": bool(reception.list_decoded),
            "toa_us": _rounded(reception.toa_us, 2),
            "toa_sigma_us": _rounded(reception.toa_sigma_us, 3),
        }
    )


class MessageText:
    """Turns messages into NMEA or JSON lines, and counts them. `tag_source` asks for tag blocks."""

    def __init__(self, as_json: bool, tag_source: str | None) -> None:
        self._as_json, self._tag_source = as_json, tag_source
        self._sequence = self._messages = self._list_decoded = 0

    def of(self, reception: Reception) -> str:
        """The lines of one message, each ending in a newline."""
        sentences = reception.nmea(self._sequence)
        self._sequence += len(sentences) > 1
        self._messages += 1
        self._list_decoded += reception.list_decoded
        if self._tag_source is not None:
            tags = tag_block(
                reception.time_s, self._tag_source, reception.cfo_hz, self._tag_source != UNNAMED
            )
            sentences = [tags + sentence for sentence in sentences]
        return (_json(reception, sentences) if self._as_json else "\n".join(sentences)) + "\n"

    def summary(self) -> str:
        """How many there were."""
        listed = f", {self._list_decoded} of them by list decoding" if self._list_decoded else ""
        return f"{self._messages} message{'s' * (self._messages != 1)}{listed}"


def warn_if_tags_mislead(recording: Recording, clock_error_s: float | None) -> None:
    """Tag blocks have no field for the error of the clock, which the detector would take for a lie."""
    error_s = recording.time_step_s if clock_error_s is None else clock_error_s
    if recording.captures[0].start_time_s is not None and error_s >= NEGLIGIBLE_CLOCK_ERROR_S:
        warnings.warn(
            f"the times may all be {error_s:g} s off, which tag blocks cannot say; to judge them, give "
            f"detect --orbit-error-km {error_s * ORBITAL_SPEED_MPS / 1e3:g}, or the table that -o writes",
            stacklevel=2,
        )


def describe_settings(recording: Recording) -> str:
    """Each setting, and where it came from."""
    rate_hz, start_s, count = (
        recording.sample_rate_hz,
        recording.captures[0].start_time_s,
        recording.sample_count,
    )
    centers_hz = sorted({capture.center_freq_hz for capture in recording.captures})
    centers = ", ".join(f"{hz / 1e6:.10g}" for hz in centers_hz[:4]) + (
        ", ..." if len(centers_hz) > 4 else ""
    )
    corrected = f", corrected by {recording.ppm:+g} ppm" if recording.ppm else ""
    channels = sorted({name for hz in centers_hz for name in channels_in_band(rate_hz, hz)})
    origins = recording.origins
    length = "a stream" if count is None else f"{count} samples, {count / rate_hz:.6g} s"
    captures = f" in {len(recording.captures)} captures" if len(recording.captures) > 1 else ""
    swapped = ", I and Q swapped" if recording.swap_iq else ""
    antennas = f", {recording.header.antennas} antennas" if recording.header.antennas > 1 else ""
    start = "unknown" if start_s is None else f"{iso_time(start_s)} ({origins['start_time_s']})"
    return "\n".join(
        [
            f"{recording.name}: {length}{captures}",
            f"  format    {recording.sample_format.name} ({origins['sample_format']}){antennas}{swapped}",
            f"  rate      {rate_hz:.10g} S/s ({origins['sample_rate_hz']}{corrected})",
            f"  centre    {centers} MHz ({origins['center_freq_hz']}{corrected})",
            f"  start     {start}",
            f"  channels  {', '.join(channels) or 'none'}",
        ]
    )
