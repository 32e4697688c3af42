"""Read SigMF metadata, as forgivingly as real recorders need.

The sigmf library refuses some of what they write, and maps the whole dataset into memory.
"""

import json
import math
import re
from pathlib import Path
from typing import Any

from waveforms.ais import MAX_ANTENNAS
from waveforms.iq.formats.sigmf_writer import SATELLITE_KEY
from waveforms.iq.header import AUDIO_ADVICE, Header, Segment, SigmfMetadata
from waveforms.iq.sample_formats import SampleFormat
from waveforms.iq.timestamps import unix_time

LIMIT_BYTES = 256 << 20
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(_le|_be)?")


def _parse(text: bytes) -> dict[str, Any]:
    if len(text) > LIMIT_BYTES:
        raise ValueError(f"its SigMF metadata exceeds {LIMIT_BYTES >> 20} MB; remove annotations from it")
    try:
        try:
            document = json.loads(text)
        except UnicodeDecodeError:
            document = json.loads(text.decode("cp1252"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"its SigMF metadata is not valid JSON ({error}); correct it") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise ValueError('its SigMF metadata has no "global" object; correct it')
    for section in ("captures", "annotations"):
        entries = document.get(section) or []
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise ValueError(f'"{section}" in its SigMF metadata is not a list of objects; correct it')
    return document


def _refusal(fields: dict[str, Any], key: str, wanted: str) -> ValueError:
    return ValueError(f"{key} is {fields[key]!r:.60} in its SigMF metadata; make it {wanted}")


def _number(fields: dict[str, Any], key: str) -> float | None:
    if (value := fields.get(key)) is None:
        return None
    try:
        if not isinstance(value, bool) and math.isfinite(float(value)):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise _refusal(fields, key, "a number")


def read_count(fields: dict[str, Any], key: str, default: int = 0) -> int:
    """A field that holds a number of samples or bytes."""
    if (value := _number(fields, key)) is None:
        return default
    if not (0 <= value < 2**63 and value.is_integer()):
        raise _refusal(fields, key, "a whole number, 0 or more")
    return fields[key] if isinstance(fields[key], int) else int(value)


def _time(capture: dict[str, Any]) -> float | None:
    if (text := capture.get("core:datetime")) in (None, ""):
        return None
    try:
        return unix_time(text if isinstance(text, str) else "")
    except (ValueError, OverflowError):
        raise _refusal(capture, "core:datetime", "a time such as 2026-06-01T12:00:00.000Z") from None


def _sample_format(fields: dict[str, Any]) -> SampleFormat | None:
    if fields.get("core:datatype") is None:
        return None
    if not (match := _DATATYPE.fullmatch(str(fields["core:datatype"]).strip().lower())):
        raise _refusal(fields, "core:datatype", "a complex type such as cf32_le, ci16_le or cu8")
    if match[1] == "r":
        raise ValueError(
            f"its samples are real ({match[0]}), like demodulated audio, and not IQ; {AUDIO_ADVICE}"
        )
    bits = int(match[2][1:])
    return SampleFormat(match[2][0], bits, big_endian=match[3] == "_be" and bits > 8)


def _segments(captures: list[dict[str, Any]], first_index: int) -> tuple[Segment, ...]:
    segments: list[Segment] = []
    lead = None  # of the recorder's own count of samples over the dataset's
    for number, capture in enumerate(captures, 1):
        if segments and capture.get("core:sample_start") is None:
            raise ValueError(f"capture {number} in its SigMF metadata has no core:sample_start; add it")
        first = read_count(capture, "core:sample_start") - first_index
        if segments and first < segments[-1].first_sample:
            raise ValueError(
                f"capture {number} in its SigMF metadata is out of order; sort by core:sample_start"
            )
        previous, lead = lead, read_count(capture, "core:global_index", first + (lead or 0)) - first
        segments.append(
            Segment(
                first,
                _number(capture, "core:frequency"),
                _time(capture),
                read_count(capture, "core:header_bytes"),
                0 if previous is None else lead - previous,
            )
        )
    return tuple(segments)


def read_sigmf_metadata(text: bytes, path: Path | None) -> Header:
    """The settings in a SigMF document. The size of the dataset is left to the caller."""
    document = _parse(text)
    fields, captures = document["global"], document.get("captures") or [{}]
    if not 1 <= (antennas := read_count(fields, "core:num_channels", 1)) <= MAX_ANTENNAS:
        raise _refusal(fields, "core:num_channels", f"1 to {MAX_ANTENNAS}, by saving fewer antennas together")
    # Indices should count from core:offset, but some recorders count from zero all the same.
    offset = read_count(fields, "core:offset")
    first_index = offset if read_count(captures[0], "core:sample_start") >= offset else 0
    fractions = any(re.search(r"[.,]\d", str(capture.get("core:datetime"))) for capture in captures)
    satellite = fields.get(SATELLITE_KEY)
    return Header(
        "SigMF metadata",
        _sample_format(fields),
        _number(fields, "core:sample_rate"),
        _segments(captures, first_index),
        time_step_s=0.0 if fractions else 1.0,
        satellite=None if satellite is None else str(satellite),
        sigmf=SigmfMetadata(document, path, first_index),
        antennas=antennas,
    )
