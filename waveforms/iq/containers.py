"""Tell what a file is, by its content before its name, so that no known header is read as samples."""

import json
import re
from contextlib import ExitStack
from pathlib import Path

from waveforms.iq.formats import arrays, kiwi, matlab, sdriq, sigmf_files, wav
from waveforms.iq.formats.sigmf_writer import DATA_SUFFIX, META_SUFFIX
from waveforms.iq.header import AUDIO_ADVICE, Header
from waveforms.iq.sample_formats import RAW_FORMATS
from waveforms.iq.source import Source

_PROBE_BYTES = 512
_RTL_TCP_MARK, _RTL_TCP_BYTES = b"RTL0\0\0\0", 12
_COLLECTION_SUFFIX, _MOST_COLLECTION_BYTES = ".sigmf-collection", 1 << 20
# What we know and do not read: its first bytes, its suffixes, and what to say.
_FOREIGN = (
    (
        rb"fLaC|OggS|ID3[\x02-\x04]\0|....ftyp",
        (".mp3", ".flac", ".ogg", ".opus", ".m4a", ".aac"),
        f"it is compressed audio and not IQ; {AUDIO_ADVICE}",
    ),
    (
        rb"PK\x03\x04.{26}[^/]{1,200}?\.npy",
        (".npz",),
        "it is a NumPy archive; save the samples alone with numpy.save",
    ),
    (
        rb"\x1f\x8b\x08|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd|PK\x03\x04|7z\xbc\xaf|ZIQ_",
        (".gz", ".xz", ".bz2", ".zst", ".zip", ".7z", ".ziq"),
        "it is compressed; unpack it, or pipe the unpacked samples to standard input",
    ),
    (rb".{257}ustar", (), "it is a tar archive; unpack it, or if it is SigMF, end its name in .sigmf"),
    (
        rb"RIFX|riff\x2e\x91|FORM....AIF|\.snd\0|caff\0",
        (),
        "it is a sound file of another kind than WAV; if it holds I and Q, convert it to WAV",
    ),
    (rb"\x89HDF\r\n", (), "it is an HDF5 file; save the samples as .npy, or in a MAT-file"),
    (rb"BLUE(EEEI|IEEE)", (), "it is a Midas BLUE file; convert it to SigMF"),
    (
        rb"\x89PNG|%PDF-|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)",
        (),
        "it is a picture; name a recording of IQ samples",
    ),
    (
        rb"(\xef\xbb\xbf)?\s*\{\s*\"(global|captures|annotations)\"",
        (),
        f"it is SigMF metadata; name it as a file that ends in {META_SUFFIX}, beside its samples",
    ),
    (
        rb"[ -~\s]*?![A-Z]{2}VD[MO],",
        (),
        "it holds NMEA sentences, which are decoded already; name a recording of IQ samples",
    ),
    (rb"", (".mat",), "it has no header of a MAT-file; save it again with -v7 or -v7.3"),
    (rb"", (".npy",), "it has no NumPy header; if it holds bare samples, end its name in .cf32 or the like"),
)


def open_path(
    path: Path, skip_bytes: int, near_s: float | None, cleanup: ExitStack
) -> tuple[Header, Source, Path | None]:
    """The header, the samples, and the file that holds them unless it is a pipe."""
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
        found = open_source(source, path.suffix.lower(), skip_bytes, near_s, cleanup)
        return *found, None if source.size is None else path
    cleanup.callback(source.close)
    if skip_bytes:
        raise ValueError("its SigMF metadata says where the samples begin; leave out --skip-bytes")
    return header, source, path


def open_source(
    source: Source, suffix: str, skip_bytes: int, near_s: float | None, cleanup: ExitStack
) -> tuple[Header, Source]:
    """The header and the samples of one file or pipe. `near_s` is roughly when it starts, if known."""
    start = source.peek(_PROBE_BYTES)
    if not start:
        raise ValueError("it is empty; check that the recorder wrote to it")
    if start.startswith(matlab.BASEBAND_MARK):
        return matlab.read_baseband(source, skip_bytes), source
    try:
        found = _by_header(source, start, suffix, near_s, cleanup)
    except ValueError:
        if not skip_bytes:  # which is the way past a header that is damaged or foreign
            raise
        found = None
    if found is None:
        if skip_bytes and skip_bytes >= (source.size or skip_bytes + 1):
            raise ValueError(f"it has only {source.size} bytes; give a smaller --skip-bytes")
        return Header("header", data_offset=skip_bytes), source
    if skip_bytes not in (0, found[0].data_offset):
        raise ValueError(f"its {found[0].origin} says where the samples begin; leave out --skip-bytes")
    return found


def _by_header(
    source: Source, start: bytes, suffix: str, near_s: float | None, cleanup: ExitStack
) -> tuple[Header, Source] | None:
    if start.startswith(arrays.NPY_MARK):
        return arrays.read_npy(source)
    if start.startswith(matlab.MAT_MARK):
        return matlab.read_mat(source, cleanup)
    if start.startswith(_RTL_TCP_MARK):
        return Header("rtl_tcp header", RAW_FORMATS["cu8"], data_offset=_RTL_TCP_BYTES), source
    if sdriq.is_sdriq(start):
        return sdriq.read_sdriq(source), source
    if not wav.is_wav(start):
        _refuse_foreign(source, start, suffix)
    if wav.is_wav(start) or suffix == ".wav":
        header = wav.read_wav(source)
        return (header, source) if header.in_place else kiwi.read_chunks(source, header, near_s)
    return (sdriq.read_sdriq(source), source) if suffix == ".sdriq" else None


def _refuse_foreign(source: Source, start: bytes, suffix: str) -> None:
    if suffix == _COLLECTION_SUFFIX or re.match(rb'\s*\{\s*"collection"', start):
        raise ValueError(
            f"it is a SigMF collection, which only lists recordings; name one of them{_members(source)}, or "
            "several if they are the coherent antennas of one receiver"
        )
    by_content = (words for mark, _, words in _FOREIGN if mark and re.match(mark, start, re.DOTALL))
    by_name = (words for _, suffixes, words in _FOREIGN if suffix in suffixes)
    if words := next(by_content, None) or next(by_name, None):
        raise ValueError(words)


def _members(source: Source) -> str:
    """The first few that a collection lists, in brackets. Before SigMF 1.2 each was a pair, not an object."""
    try:
        streams = json.loads(source.peek(_MOST_COLLECTION_BYTES))["collection"]["core:streams"]
        names = [each["name"] if isinstance(each, dict) else each[0] for each in streams[:4]]
    except (ValueError, LookupError, TypeError, RecursionError):
        return ""
    return f" ({', '.join(repr(f'{name!s:.80}{META_SUFFIX}') for name in names)})" if names else ""
