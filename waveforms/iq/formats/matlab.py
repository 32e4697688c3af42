"""MATLAB's files: the arrays of a MAT-file, and the Communications Toolbox's baseband file."""

import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from waveforms.ais import MAX_ANTENNAS
from waveforms.iq.formats import mat5
from waveforms.iq.formats.arrays import array_header, array_layout
from waveforms.iq.header import Header, Segment
from waveforms.iq.rearranged import rearranged, require_file
from waveforms.iq.sample_formats import RAW_FORMATS
from waveforms.iq.source import Source

MAT_MARK, BASEBAND_MARK = b"MATLAB ", b"BasebandVer"
_HDF5_MARK = b"MATLAB 7.3"
_DAMAGE = (*mat5.DAMAGE, OSError, RuntimeError, OverflowError, TypeError)
_LEAST_SAMPLES = 256  # a shorter array is a setting or a filter

_BASEBAND = struct.Struct("<20xd8xd")  # the rate and the centre
# The format is not published. This is where the samples of a file without metadata begin.
_BASEBAND_SAMPLES_AT = 61


def read_baseband(source: Source, skip_bytes: int) -> Header:
    """The header of a .bb file, whose samples begin at `skip_bytes` if that is given."""
    start, offset, stored = (
        source.peek(_BASEBAND.size),
        skip_bytes or _BASEBAND_SAMPLES_AT,
        RAW_FORMATS["cf32"],
    )
    if len(start) < _BASEBAND.size:
        raise ValueError("it ends within its baseband header; copy or record it again")
    if offset < _BASEBAND_SAMPLES_AT:
        raise ValueError(f"its baseband header has {_BASEBAND_SAMPLES_AT} bytes or more; skip them all")
    if not skip_bytes and source.size and (source.size - offset) % stored.sample_bytes:
        raise ValueError(
            f"it is cut off, or its baseband header is not of the usual {offset} bytes; give the header's "
            "length with --skip-bytes, or save the samples in a MAT-file"
        )
    rate_hz, center_hz = _BASEBAND.unpack(start)
    return Header("baseband header", stored, rate_hz, (Segment(0, center_hz or None),), data_offset=offset)


def read_mat(source: Source, cleanup: ExitStack) -> tuple[Header, Source]:
    """The one array of samples in a MAT-file."""
    end, is_hdf5 = require_file(source, "a MAT-file"), source.peek(len(_HDF5_MARK)) == _HDF5_MARK
    with _naming_damage():
        arrays = _datasets(source, cleanup) if is_hdf5 else mat5.matrices(source, end)
        arrays = {name: array for name, array in arrays.items() if _is_long(array.shape or ())}
        complexes = [name for name, array in arrays.items() if _is_complex(array.dtype)]
    # A complex array comes before real ones, which may be a time axis or a window.
    array = arrays[_only(complexes or list(arrays))]
    with _naming_damage():
        dtype = _plain(array[:1, :1]).dtype
    layout = array_layout(array.shape, dtype)

    def fetch(first: int, count: int) -> bytes:
        span = slice(first, first + count)
        with _naming_damage():
            return _plain(array[span] if array.shape[0] == layout.length else array[:, span].T).tobytes()

    samples = rearranged(fetch, layout.sample_format.sample_bytes, layout.length)
    return array_header("MAT-file", layout), samples


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except _DAMAGE as error:
        raise ValueError(f"it is not a readable MAT-file ({str(error)[:100]}); save it again") from None


def _is_long(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and 0 < min(shape) <= MAX_ANTENNAS and max(shape) >= _LEAST_SAMPLES


def _datasets(source: Source, cleanup: ExitStack) -> dict[str, Any]:
    """Those of version 7.3 whose values are in this very file."""
    import h5py

    file = cleanup.enter_context(h5py.File(source.rewound(), "r"))
    own = {name: file[name] for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)}
    return {
        str(name): array
        for name, array in own.items()
        if isinstance(array, h5py.Dataset) and not (array.external or array.is_virtual)
    }


def _is_complex(dtype: np.dtype) -> bool:
    return dtype.kind == "c" or dtype.names == ("real", "imag")


def _plain(values: np.ndarray) -> np.ndarray:
    """HDF5 has no complex type, so MATLAB stores pairs."""
    return values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values


def _only(names: list[str]) -> str:
    if not names:
        raise ValueError(
            f"it holds no array of {_LEAST_SAMPLES} samples or more in up to {MAX_ANTENNAS} rows or columns; "
            "save the samples as a variable of their own, outside any struct or cell"
        )
    if len(names) > 1:
        listed = ", ".join(ascii(name[:40]) for name in names[:6])
        raise ValueError(
            f"it holds several arrays that could be the samples ({listed}); save one complex array alone"
        )
    return names[0]
