"""MATLAB's files: the arrays of a MAT-file, and the Communications Toolbox's baseband file."""

import math
import struct
import warnings
import zlib
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from waveforms.ais import MAX_ANTENNAS
from waveforms.iq.arrays import array_header, array_layout
from waveforms.iq.header import Header, Segment
from waveforms.iq.rearranged import rearranged, require_file
from waveforms.iq.sample_formats import RAW_FORMATS
from waveforms.iq.source import Source

MAT_MARK, BASEBAND_MARK = b"MATLAB ", b"BasebandVer"
_HDF5_MARK = b"MATLAB 7.3"
# Files before version 7.3 are read whole.
MOST_VALUES = 1 << 27
_NUMERIC = {"double", "single", "int8", "uint8", "int16", "uint16", "int32", "uint32"}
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
    require_file(source, "a MAT-file")
    is_hdf5 = source.peek(len(_HDF5_MARK)) == _HDF5_MARK
    array = _the_samples(_open_hdf5(source, cleanup) if is_hdf5 else _load(source))
    dtype = _plain(array[:1, :1]).dtype
    layout = array_layout(array.shape, dtype)

    def fetch(first: int, count: int) -> bytes:
        span = slice(first, first + count)
        try:
            return _plain(array[span] if array.shape[0] == layout.length else array[:, span].T).tobytes()
        except OSError as error:
            raise _damaged(error) from None

    return array_header("MAT-file", layout), rearranged(
        fetch, layout.sample_format.sample_bytes, layout.length
    )


def _damaged(error: Exception) -> ValueError:
    return ValueError(f"it is not a readable MAT-file ({str(error)[:80]}); save it again")


def _is_long(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and min(shape) <= MAX_ANTENNAS and max(shape) >= _LEAST_SAMPLES


def _load(source: Source) -> dict[str, Any]:
    from scipy.io import matlab

    file = source.rewound()
    try:
        with warnings.catch_warnings(action="ignore"):
            found = matlab.whosmat(file)
            shapes = {name: shape for name, shape, kind in found if kind in _NUMERIC and _is_long(shape)}
            if sum(map(math.prod, shapes.values())) <= MOST_VALUES:
                loaded = matlab.loadmat(file, variable_names=list(shapes)) if shapes else {}
                return {name: loaded[name] for name in shapes if isinstance(loaded[name], np.ndarray)}
    except (
        matlab.MatReadError,
        zlib.error,
        ValueError,
        TypeError,
        LookupError,
        OSError,
        ArithmeticError,
        MemoryError,
        NotImplementedError,
    ) as error:
        raise _damaged(error) from None
    raise ValueError(
        f"its arrays are over the limit of {MOST_VALUES} values; save it with -v7.3, which has none"
    )


def _open_hdf5(source: Source, cleanup: ExitStack) -> dict[str, Any]:
    import h5py

    try:
        file = cleanup.enter_context(h5py.File(source.rewound(), "r"))
        own = {name: file[name] for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)}
        return {
            name: array
            for name, array in own.items()
            if isinstance(array, h5py.Dataset)
            and _is_long(array.shape or ())
            and not (array.external or array.is_virtual)
        }
    except (OSError, KeyError, ValueError, RuntimeError, OverflowError) as error:
        raise _damaged(error) from None


def _is_complex(dtype: np.dtype) -> bool:
    return dtype.kind == "c" or dtype.names == ("real", "imag")


def _plain(values: np.ndarray) -> np.ndarray:
    """HDF5 has no complex type, so MATLAB stores pairs."""
    return values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values


def _the_samples(arrays: Mapping[str, Any]) -> Any:
    """A complex array comes before real ones, which may be a time axis or a window."""
    names = [name for name, array in arrays.items() if _is_complex(array.dtype)] or list(arrays)
    if not names:
        raise ValueError(
            f"it holds no array of {_LEAST_SAMPLES} samples or more in up to {MAX_ANTENNAS} rows or columns; "
            "save the samples as a variable of their own, outside any struct or cell"
        )
    if len(names) > 1:
        listed = ", ".join(name[:40] for name in names[:6])
        raise ValueError(
            f"it holds several arrays that could be the samples ({listed}); save one complex array alone"
        )
    return arrays[names[0]]
