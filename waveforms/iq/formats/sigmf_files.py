"""Find the metadata and the samples of a SigMF recording: a pair of files, or an archive."""

import gzip
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from waveforms.iq.formats.sigmf_metadata import LIMIT_BYTES, read_count, read_sigmf_metadata
from waveforms.iq.formats.sigmf_writer import DATA_SUFFIX, META_SUFFIX
from waveforms.iq.header import Header
from waveforms.iq.source import Source

ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
# What a damaged archive raises, be it while it is opened or while its samples are read.
ARCHIVE_ERRORS = (
    tarfile.TarError,
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    lzma.LZMAError,
    zlib.error,
    EOFError,
)


def _dataset_name(header: Header, meta_name: str) -> str:
    assert header.sigmf
    named = header.sigmf.document["global"].get("core:dataset")
    # The standard allows no folder here, so metadata cannot point at files elsewhere.
    return (
        PurePosixPath(str(named).replace("\\", "/")).name
        if named
        else meta_name[: -len(META_SUFFIX)] + DATA_SUFFIX
    )


def _placed(header: Header, offset: int, size: int | None) -> Header:
    assert header.sigmf
    trailing = read_count(header.sigmf.document["global"], "core:trailing_bytes")
    return replace(header, data_offset=offset, data_bytes=None if size is None else max(size - trailing, 0))


def open_pair(meta_path: Path) -> tuple[Header, Source, Path]:
    """The header, the samples and the dataset's path."""
    with meta_path.open("rb") as stream:
        header = read_sigmf_metadata(stream.read(min(meta_path.stat().st_size, LIMIT_BYTES) + 1), meta_path)
    data_path = meta_path.parent / _dataset_name(header, meta_path.name)
    if not os.path.isfile(data_path):
        raise ValueError(
            f"its samples should be in {data_path}, which is missing; keep the two files together"
        )
    return _placed(header, 0, data_path.stat().st_size), Source.open(data_path), data_path


def _only_metadata(names: Iterable[str]) -> str:
    # macOS adds a "._" twin of every file.
    found = [
        name for name in names if name.endswith(META_SUFFIX) and not PurePosixPath(name).name.startswith("._")
    ]
    if not found:
        raise ValueError(f"the archive holds no {META_SUFFIX} file, or is cut off before it; copy it again")
    if len(found) > 1:
        raise ValueError(
            f"the archive holds {len(found)} recordings; unpack it, and name one {META_SUFFIX} file"
        )
    return found[0]


def _dataset_member(header: Header, meta_member: str, names: Iterable[str]) -> str:
    folder, slash, meta_name = meta_member.rpartition("/")
    for name in (_dataset_name(header, meta_name), meta_name[: -len(META_SUFFIX)] + DATA_SUFFIX):
        if folder + slash + name in names:
            return folder + slash + name
    raise ValueError(f"the archive holds no samples for {meta_member}; copy it again")


def _open_zip(path: Path) -> tuple[Header, Source]:
    with zipfile.ZipFile(path) as archive:
        meta_member = _only_metadata(archive.namelist())
        with archive.open(meta_member) as stream:
            header = read_sigmf_metadata(stream.read(LIMIT_BYTES + 1), None)
        data = archive.getinfo(_dataset_member(header, meta_member, archive.namelist()))
        return _placed(header, 0, data.file_size), Source(archive.open(data), data.file_size)


def _open_tar(path: Path, start: bytes) -> tuple[Header, Source]:
    opener: Any = gzip.open if start.startswith(b"\x1f\x8b") else lzma.open if start == b"\xfd7zX" else open
    with ExitStack() as on_error:
        stream = on_error.enter_context(opener(path, "rb"))
        members = {}
        # An archive that is cut off within its samples still gives those before the cut.
        with tarfile.open(fileobj=stream, mode="r:") as archive, suppress(tarfile.ReadError):
            for member in archive:
                if member.isfile():
                    members[member.name] = member
        meta = members[_only_metadata(members)]
        stream.seek(meta.offset_data)
        header = read_sigmf_metadata(stream.read(min(max(meta.size, 0), LIMIT_BYTES + 1)), None)
        data = members[_dataset_member(header, meta.name, members)]
        if data.issparse():
            raise ValueError(
                f"the archive holds its samples as a sparse file; unpack it, and name {meta.name}"
            )
        header = _placed(header, data.offset_data, data.size)
        stream.seek(0)
        on_error.pop_all()
    return header, Source(stream, path.stat().st_size if opener is open else data.offset_data + data.size)


def open_archive(path: Path) -> tuple[Header, Source]:
    """The header and the samples of an archive with one recording. Nothing is unpacked to disk."""
    with path.open("rb") as stream:
        start = stream.read(4)
    if not start:
        raise ValueError("it is empty; check that the recorder wrote to it")
    try:
        return _open_zip(path) if start == b"PK\x03\x04" else _open_tar(path, start)
    except (*ARCHIVE_ERRORS, OSError, RuntimeError, OverflowError) as error:
        raise ValueError(f"it is not a readable SigMF archive ({error}); copy it again") from None
