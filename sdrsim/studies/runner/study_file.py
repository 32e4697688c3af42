"""The HDF5 study file. docs/studies.md lays the format out; every release must read version 1."""

import io
import json
import os
from pathlib import Path

import h5py
import numpy as np

from detector.tables.text import File, name_of, read_bytes
from sdrsim.output.safe_write import new_file
from sdrsim.studies.study import StudyResult

_MOST_OPEN_BYTES = 1 << 30
FORMAT = "sdrsim-study"
FORMAT_VERSION = 1


def write_sums(result: StudyResult, path: Path, replace: bool) -> None:
    """Store the result in one step: whatever happens, `path` holds the old file or the new one."""
    # HDF5 writes to memory only, because the library does not recover from a failed write.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs["format"] = FORMAT
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["package_version"] = result.package_version
        file.attrs["kind"] = result.kind
        file.attrs["seed"] = np.int64(result.seed)
        file["settings"] = json.dumps(result.settings)
        file["points"] = json.dumps(result.points)
        file["counters"] = np.array(result.counters, h5py.string_dtype())
        file["totals"] = result.totals
        file["chunks_done"] = result.chunks_done
        file["finished"] = result.finished.astype(np.uint8)
    with new_file(path, replace) as scratch:
        scratch.write_bytes(image.getbuffer())


def _text(value: str | bytes) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _read_version_1(file: h5py.File) -> StudyResult:
    result = StudyResult(
        kind=_text(file.attrs["kind"]),
        settings=dict(json.loads(file["settings"][()])),
        seed=int(file.attrs["seed"]),
        package_version=_text(file.attrs["package_version"]),
        points=[dict(point) for point in json.loads(file["points"][()])],
        counters=[_text(name) for name in file["counters"][()]],
        totals=np.array(file["totals"], np.float64),
        chunks_done=np.array(file["chunks_done"], np.int64),
        finished=np.array(file["finished"], bool),
    )
    size = len(result.points)
    shapes = (result.totals.shape, result.chunks_done.shape, result.finished.shape)
    if shapes != ((size, len(result.counters)), (size,), (size,)):
        raise ValueError("its datasets differ in length")
    return result


def read_sums(stored: File) -> StudyResult:
    """A stored study, finished or not."""
    path = name_of(stored)
    if isinstance(stored, str | os.PathLike):
        Path(path).open("rb").close()  # says plainly why, if the file cannot be opened
        is_hdf5 = h5py.is_hdf5(path)
    else:
        stored = io.BytesIO(read_bytes(stored, _MOST_OPEN_BYTES))
        is_hdf5 = stored.getvalue().startswith(b"\x89HDF")
    if not is_hdf5:
        raise ValueError(f"{path} is not a study file; give the .h5 file that a study wrote")
    try:
        # A study file is replaced but never changed, so it needs no lock, which some file systems lack.
        with h5py.File(stored, "r", locking=False) as file:
            ours = _text(file.attrs.get("format", "")) == FORMAT
            version = int(file.attrs["format_version"]) if ours else None
            if version == FORMAT_VERSION:
                return _read_version_1(file)
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise ValueError(f"{path} is damaged ({error}); restore it, or delete it and run again") from error
    if version is None:
        raise ValueError(f"{path} is an HDF5 file but not a study; give the .h5 file that a study wrote")
    raise ValueError(f"{path} has format version {version}, which is newer than this release; upgrade sdrsim")
