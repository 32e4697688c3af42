"""Open any recording: each setting comes from the options, else the header, else the file's name."""

import io
import os
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from numbers import Integral
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from waveforms.iq import audio
from waveforms.iq.antennas import join_antennas
from waveforms.iq.captures import lay_out
from waveforms.iq.containers import open_path, open_source
from waveforms.iq.file_names import read_file_name
from waveforms.iq.header import Header, Segment
from waveforms.iq.recording import Recording
from waveforms.iq.sample_formats import RAW_FORMATS
from waveforms.iq.source import STANDARD_INPUT, Source

File: TypeAlias = str | os.PathLike[str] | IO[bytes] | io.IOBase

_REQUIRED = {
    "sample_format": ("sample format", f"--sample-format {'|'.join(RAW_FORMATS)}"),
    "sample_rate_hz": ("sample rate", "--sample-rate HZ"),
    "center_freq_hz": ("centre frequency", "--center-freq HZ"),
}
_LARGEST_PPM = 1000.0
_LATEST_S = 7_258_118_400.0  # the year 2200
_ZONE_STEP_S = 900.0  # every zone is a whole number of these from UTC
_SAME_START_S = 2.0


def _choose(given: Header, header: Header, named: Header, source: Source) -> dict[str, Header]:
    """For each setting, the first origin that has it."""
    chosen = {}
    for setting in (*_REQUIRED, "start_time_s"):
        if found := [origin for origin in (given, header, named) if getattr(origin, setting) is not None]:
            chosen[setting] = found[0]
    if missing := [words for setting, words in _REQUIRED.items() if setting not in chosen]:
        if not header.sigmf:
            _refuse_audio(source, header, chosen)
        cause = f"{header.damage}, so nothing gives" if header.damage else "no header or file name gives"
        what, options = zip(*missing, strict=True)
        raise ValueError(f"{cause} its {' or '.join(what)}; add {' '.join(options)}")
    if header.damage:
        warnings.warn(f"{header.damage}; using the options and the file name instead", stacklevel=2)
    return chosen


def _refuse_audio(source: Source, header: Header, chosen: dict[str, Header]) -> None:
    """Audio has no centre frequency, so nobody should be sent to look for one."""
    sample_format, rate_hz = (
        getattr(chosen.get(setting, header), setting) for setting in list(_REQUIRED)[:2]
    )
    source.seek(header.data_offset)
    # A pipe may be slow, and is not waited for.
    stored = np.frombuffer(bytearray(source.read(audio.PROBE_BYTES if source.size else 0)), np.uint8)
    if audio.holds_audio(stored, sample_format, rate_hz, bool(header.sample_rate_hz)):
        raise ValueError(audio.AUDIO_REFUSAL)


def _reconcile(header: Header, named: Header) -> Header:
    """The start time from a header and a name that both have one. Either may be local, and either coarse."""
    if header.start_time_s is None or named.start_time_s is None:
        return header
    apart_s = header.start_time_s - named.start_time_s
    zone_s = _ZONE_STEP_S * round(apart_s / _ZONE_STEP_S)
    agree = abs(apart_s - zone_s) <= _SAME_START_S and abs(zone_s) < 86_400

    def both(start_s: float, step_s: float) -> Header:
        origin = f"{header.origin} and {named.origin}"
        return Header(origin, segments=(Segment(start_time_s=start_s),), time_step_s=step_s)

    if named.local_time:
        finer = agree and named.time_step_s < header.time_step_s and header.zone_known
        return both(named.start_time_s + zone_s, named.time_step_s) if finer else header
    where = f"the start time in the {header.origin} is {apart_s:+.0f} s from that in the {named.origin}"
    if agree and zone_s and not header.zone_known:
        if not named.origin.startswith("SDRangel"):  # which is known to do so
            warnings.warn(
                f"{where}; taking the first for local time, so give --start-time if it is not", stacklevel=2
            )
        return both(header.start_time_s - zone_s, min(header.time_step_s, named.time_step_s))
    if abs(apart_s) > 60:
        warnings.warn(f"{where}; using the first, so give --start-time if it is wrong", stacklevel=2)
    return header


def _open(
    file: File, name: str, skip_bytes: int, cleanup: ExitStack
) -> tuple[Header, Header, Source, Path | None]:
    """What the header and the name say, the samples, and the file that holds them."""
    named = read_file_name(Path(name).name)
    if isinstance(file, str | os.PathLike):
        header, source, path = open_path(Path(file), skip_bytes, named.start_time_s, cleanup)
        return header, read_file_name(path.name) if path else named, source, path
    header, source = open_source(
        Source.borrow(file), Path(name).suffix.lower(), skip_bytes, named.start_time_s, cleanup
    )
    return header, named, source, None


def _assemble(
    file: File, name: str, given: Header, ppm: float, swap_iq: bool, cleanup: ExitStack
) -> Recording:
    header, named, source, data_path = _open(file, name, given.data_offset, cleanup)
    chosen = _choose(given, header, named, source)
    sample_format, rate_hz, center_hz = (getattr(chosen[setting], setting) for setting in _REQUIRED)
    sample_format = sample_format._replace(antennas=header.antennas)
    if not 1 <= rate_hz < 1e12:
        origin = chosen["sample_rate_hz"].origin
        raise ValueError(f"a sample rate of {rate_hz:g} S/s ({origin}) is impossible; give --sample-rate HZ")
    if not abs(center_hz) < 1e12:
        origin = chosen["center_freq_hz"].origin
        raise ValueError(
            f"a centre frequency of {center_hz:g} Hz ({origin}) is impossible; give --center-freq HZ"
        )

    if chosen.get("start_time_s") is header:
        chosen["start_time_s"] = _reconcile(header, named)
    clock = chosen.get("start_time_s", given)
    start_time_s = None if clock is header else clock.start_time_s
    scale = 1 + 1e-6 * ppm
    captures = lay_out(
        name, header, source.size, sample_format.sample_bytes, scale * rate_hz, center_hz, start_time_s
    )
    if not all(0 <= each.start_time_s < _LATEST_S for each in captures if each.start_time_s is not None):
        raise ValueError(f"its start time ({clock.origin}) is not between 1970 and 2200; give --start-time")
    origins = {setting: origin.origin for setting, origin in chosen.items()}
    if "start_time_s" in chosen and clock.local_time:
        origins["start_time_s"] += ", taken to be in this computer's time zone"
    return Recording(
        name,
        sample_format,
        scale * rate_hz,
        tuple(each._replace(center_freq_hz=scale * each.center_freq_hz) for each in captures),
        origins,
        clock.time_step_s,
        ppm,
        swap_iq,
        header,
        data_path,
        source,
        cleanup,
    )


def _open_one(file: File, given: Header, ppm: float, swap_iq: bool) -> Recording:
    if isinstance(file, str | os.PathLike):
        name = "standard input" if str(file) == STANDARD_INPUT else os.fspath(file)
    elif hasattr(file, "read"):
        name = own if isinstance(own := getattr(file, "name", None), str) and own else "the open file"
    else:
        raise ValueError(
            f"path is of type {type(file).__name__}; give a file's name, an open file, or a list of them"
        )
    with ExitStack() as on_error:
        cleanup = on_error.enter_context(ExitStack())
        try:
            recording = _assemble(file, name, given, ppm, swap_iq, cleanup)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        on_error.pop_all()
    return recording


def open_recording(
    path: File | Sequence[File],
    *,
    sample_rate_hz: float | None = None,
    center_freq_hz: float | None = None,
    sample_format: str | None = None,
    start_time_s: float | None = None,
    ppm: float = 0.0,
    swap_iq: bool = False,
    skip_bytes: int = 0,
) -> Recording:
    """Open a SigMF, WAV, sdriq, NumPy, MATLAB or raw recording.

    `path` is its name, an open file, "-" for standard input, or a list with one for each coherent antenna.
    A setting given here overrides the file's own. `start_time_s` is that of the first sample, in Unix
    seconds. `ppm` is how fast the recorder's crystal runs, with the sign of `rtl_sdr -p`; it corrects
    both the centre frequency and the sample rate. `skip_bytes` passes over a header that is not known.
    """
    if sample_format is not None and sample_format not in RAW_FORMATS:
        raise ValueError(f"unknown sample format {sample_format!r}; choose {', '.join(RAW_FORMATS)}")
    if not abs(ppm) <= _LARGEST_PPM:
        raise ValueError(
            f"no crystal is {ppm:g} ppm off; give --ppm within ±{_LARGEST_PPM:g}, or check the centre"
        )
    if not isinstance(skip_bytes, Integral) or skip_bytes < 0:
        raise ValueError(f"skip_bytes is {skip_bytes!r}; give a whole number, 0 or more")
    segment = Segment(0, center_freq_hz, start_time_s)
    stored = RAW_FORMATS.get(sample_format or "")
    given = Header("option", stored, sample_rate_hz, (segment,), data_offset=int(skip_bytes))
    files: Sequence[Any] = path if isinstance(path, list | tuple) and path else [path]
    with ExitStack() as on_error:
        parts = [on_error.enter_context(_open_one(file, given, ppm, swap_iq)) for file in files]
        recording = join_antennas(parts) if parts[1:] else parts[0]
        on_error.pop_all()
    return recording
