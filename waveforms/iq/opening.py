"""Open any recording: each setting comes from the options, else the header, else the file's name."""

import warnings
from contextlib import ExitStack
from pathlib import Path

from waveforms.iq import sdriq, sigmf_files, wav
from waveforms.iq.captures import lay_out
from waveforms.iq.file_names import read_file_name
from waveforms.iq.header import AUDIO_ADVICE, Header, Segment
from waveforms.iq.recording import Recording
from waveforms.iq.sample_formats import RAW_FORMATS
from waveforms.iq.sigmf_writer import DATA_SUFFIX, META_SUFFIX
from waveforms.iq.source import STANDARD_INPUT, Source

_REQUIRED = {
    "sample_format": ("sample format", f"--sample-format {'|'.join(RAW_FORMATS)}"),
    "sample_rate_hz": ("sample rate", "--sample-rate HZ"),
    "center_freq_hz": ("centre frequency", "--center-freq HZ"),
}
_LARGEST_PPM = 1000.0
_LATEST_S = 7_258_118_400.0  # the year 2200
_AUDIO_SUFFIXES = (".mp3", ".flac", ".ogg", ".opus", ".m4a", ".aac")
_PACKED_SUFFIXES = (".gz", ".xz", ".bz2", ".zst", ".zip", ".7z", ".ziq")


def _read_header(source: Source, suffix: str) -> Header:
    """The header of a single file or a pipe, known by its content before its name."""
    start = source.peek(sdriq.HEADER_BYTES)
    if not start:
        raise ValueError("it is empty; check that the recorder wrote to it")
    if wav.is_wav(start) or suffix == ".wav":
        return wav.read_wav(source)
    if sdriq.is_sdriq(start) or suffix == ".sdriq":
        return sdriq.read_sdriq(source)
    if suffix in _AUDIO_SUFFIXES:
        raise ValueError(f"it is compressed audio and not IQ; {AUDIO_ADVICE}")
    if suffix in _PACKED_SUFFIXES:
        raise ValueError("it is compressed; unpack it, or pipe the unpacked samples to standard input")
    if start.startswith((b"!AIVD", b"\\s:")):
        raise ValueError("it holds NMEA sentences, which are decoded already; name a recording of IQ samples")
    return Header("header")


def _open(path: Path, cleanup: ExitStack) -> tuple[Header, Source, Path]:
    """The header, the samples and the file that holds them."""
    beside = Path(f"{path}{META_SUFFIX}")
    if path.suffix == DATA_SUFFIX and path.with_suffix(META_SUFFIX).exists():
        path = path.with_suffix(META_SUFFIX)
    elif not path.exists() and beside.exists():
        path = beside
    if path.suffix.lower() == META_SUFFIX:
        header, source, path = sigmf_files.open_pair(path)
    elif path.name.lower().endswith(sigmf_files.ARCHIVE_SUFFIXES):
        header, source = sigmf_files.open_archive(path)
    else:
        source = Source.open(path)
        cleanup.callback(source.close)
        return _read_header(source, path.suffix.lower()), source, path
    cleanup.callback(source.close)
    return header, source, path


def _choose(given: Header, header: Header, named: Header) -> dict[str, Header]:
    """For each setting, the first origin that has it."""
    chosen = {}
    for setting in (*_REQUIRED, "start_time_s"):
        if found := [origin for origin in (given, header, named) if getattr(origin, setting) is not None]:
            chosen[setting] = found[0]
    if missing := [words for setting, words in _REQUIRED.items() if setting not in chosen]:
        cause = f"{header.damage}, so nothing gives" if header.damage else "no header or file name gives"
        what, options = zip(*missing, strict=True)
        raise ValueError(f"{cause} its {' or '.join(what)}; add {' '.join(options)}")
    if header.damage:
        warnings.warn(f"{header.damage}; using the options and the file name instead", stacklevel=2)
    return chosen


def _warn_of_two_times(header: Header, named: Header) -> None:
    """Some recorders put local time in the header and UTC in the name."""
    if header.start_time_s is None or named.start_time_s is None or named.local_time:
        return
    if abs(apart_s := header.start_time_s - named.start_time_s) > 60:
        warnings.warn(
            f"the start time in the {header.origin} is {apart_s:+.0f} s from that in the {named.origin}; "
            "using the first, so give --start-time if it is wrong",
            stacklevel=2,
        )


def _assemble(
    name: str, path: Path, given: Header, ppm: float, swap_iq: bool, cleanup: ExitStack
) -> Recording:
    header, source, data_path = _open(path, cleanup)
    named = read_file_name(data_path.name)
    chosen = _choose(given, header, named)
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

    clock = chosen.get("start_time_s", given)
    start_time_s = None if clock is header else clock.start_time_s
    scale = 1 + 1e-6 * ppm
    captures = lay_out(
        name, header, source.size, sample_format.sample_bytes, scale * rate_hz, center_hz, start_time_s
    )
    if not all(0 <= each.start_time_s < _LATEST_S for each in captures if each.start_time_s is not None):
        raise ValueError(f"its start time ({clock.origin}) is not between 1970 and 2200; give --start-time")
    if clock is header:
        _warn_of_two_times(header, named)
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
        None if source.size is None else data_path,
        source,
    )


def open_recording(
    path: str | Path,
    *,
    sample_rate_hz: float | None = None,
    center_freq_hz: float | None = None,
    sample_format: str | None = None,
    start_time_s: float | None = None,
    ppm: float = 0.0,
    swap_iq: bool = False,
) -> Recording:
    """Open a SigMF, WAV, sdriq or raw recording, or standard input for "-".

    A setting given here overrides the file's own. `start_time_s` is that of the first sample, in Unix
    seconds. `ppm` is how fast the recorder's crystal runs, with the sign of `rtl_sdr -p`; it corrects
    both the centre frequency and the sample rate.
    """
    if sample_format is not None and sample_format not in RAW_FORMATS:
        raise ValueError(f"unknown sample format {sample_format!r}; choose {', '.join(RAW_FORMATS)}")
    if not abs(ppm) <= _LARGEST_PPM:
        raise ValueError(
            f"no crystal is {ppm:g} ppm off; give --ppm within ±{_LARGEST_PPM:g}, or check the centre"
        )
    segment = Segment(0, center_freq_hz, start_time_s)
    given = Header("option", RAW_FORMATS.get(sample_format or ""), sample_rate_hz, (segment,))
    name = "standard input" if str(path) == STANDARD_INPUT else str(path)
    with ExitStack() as cleanup:
        try:
            recording = _assemble(name, Path(path), given, ppm, swap_iq, cleanup)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        cleanup.pop_all()
    return recording
