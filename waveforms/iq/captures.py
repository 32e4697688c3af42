"""Lay a header's segments over the bytes that are really there."""

import warnings

from waveforms.iq.header import Header, Segment
from waveforms.iq.recording import Capture


def _times_s(segments: list[Segment], rate_hz: float, start_time_s: float | None) -> list[float | None]:
    """Each segment's time, counting from `start_time_s` if given. One that states none follows on."""
    stated_s = None  # of the recording's first sample, by the first segment that has a time
    elapsed_s, previous, offsets_s = 0.0, 0, []
    for segment in segments:
        elapsed_s += (segment.first_sample - previous + segment.lost_samples) / rate_hz
        previous = segment.first_sample
        if segment.start_time_s is not None:
            stated_s = segment.start_time_s - elapsed_s if stated_s is None else stated_s
            elapsed_s = segment.start_time_s - stated_s
        offsets_s.append(elapsed_s)
    origin_s = stated_s if start_time_s is None else start_time_s
    return [None if origin_s is None else origin_s + offset_s for offset_s in offsets_s]


def _end_of_samples(header: Header, file_bytes: int | None) -> tuple[int | None, bool]:
    """Where the samples end, and whether the header promises more."""
    if file_bytes is None or header.data_bytes is None:
        return file_bytes, False
    promised = header.data_offset + header.data_bytes
    return min(promised, file_bytes), promised > file_bytes


def lay_out(
    name: str,
    header: Header,
    file_bytes: int | None,
    sample_bytes: int,
    rate_hz: float,
    center_freq_hz: float,
    start_time_s: float | None,
) -> list[Capture]:
    """The captures that hold samples. The first gets the given centre and start; the rest move with it."""
    end, cut_off = _end_of_samples(header, file_bytes)
    shift_hz = 0.0 if header.center_freq_hz is None else center_freq_hz - header.center_freq_hz
    segments = list(header.segments)
    if segments[0].first_sample:
        # Nothing describes the samples before the first segment, so they are taken to lead up to it.
        segments.insert(0, Segment(center_freq_hz=header.center_freq_hz))
    nexts = [*(segment.first_sample for segment in segments[1:]), None]
    captures, skipped, stated_hz = [], header.data_offset, None
    for segment, following, time_s in zip(
        segments, nexts, _times_s(segments, rate_hz, start_time_s), strict=True
    ):
        first = segment.first_sample
        skipped += segment.header_bytes
        stated_hz = stated_hz if segment.center_freq_hz is None else segment.center_freq_hz
        offset = skipped + first * sample_bytes
        count = None if following is None else following - first
        if end is not None:
            present = (end - offset) // sample_bytes
            cut_off |= present < (count or 0) or (count is None and (end - offset) % sample_bytes > 0)
            count = present if count is None else min(count, present)
        if count is None or count > 0:
            center_hz = center_freq_hz if stated_hz is None else stated_hz + shift_hz
            captures.append(Capture(first, count, center_hz, time_s, offset, stated_hz))
    if not captures:
        raise ValueError("it holds no samples; check that the recorder wrote to it")
    if cut_off:
        count = captures[-1].first_sample + (captures[-1].sample_count or 0)
        doubt = "" if header.sample_format else ". If it has a header instead, give --skip-bytes"
        warnings.warn(f"{name} is cut off after {count} whole samples; reading those{doubt}", stacklevel=2)
    return captures
