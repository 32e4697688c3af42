"""Arrays of samples as NumPy saves them, and the shapes that such an array may have."""

import io
import math
import warnings
from tokenize import TokenError
from typing import NamedTuple

import numpy as np

from waveforms.ais import MAX_ANTENNAS
from waveforms.iq.header import AUDIO_ADVICE, Header
from waveforms.iq.rearranged import rearranged, require_file
from waveforms.iq.sample_formats import SampleFormat
from waveforms.iq.source import Source

NPY_MARK = b"\x93NUMPY"
_MOST_HEADER_BYTES = 10_000  # NumPy's own limit


class Layout(NamedTuple):
    """An array as a long axis of time, and a short one of antennas or of I and Q."""

    sample_format: SampleFormat
    length: int
    lanes: int  # along the short axis
    time_first: bool


def array_layout(shape: tuple[int, ...], dtype: np.dtype) -> Layout:
    """Complex samples with an axis of up to four antennas either way round, or two real rows or columns."""
    if not math.prod(shape):
        raise ValueError("its array is empty; check what saved it")
    axes = [length for length in shape if length != 1] or [1]
    lanes, is_complex = min(axes) if axes[1:] else 1, dtype.kind == "c"
    kind, bits = ("f", 4 * dtype.itemsize) if is_complex else (dtype.kind, 8 * dtype.itemsize)
    if bits not in {"f": (32, 64), "i": (8, 16, 32), "u": (8, 16, 32)}.get(kind, ()):
        raise ValueError(f"its array holds {str(dtype)[:60]}; save the samples as complex64 or complex128")
    if lanes == 1 and not is_complex:
        raise ValueError(
            f"its array is real, like demodulated audio, and not IQ; {AUDIO_ADVICE}. If I and Q alternate "
            "in it, save it as two columns"
        )
    if len(axes) > 2 or min(shape, default=1) < 0 or lanes > (MAX_ANTENNAS if is_complex else 2):
        raise ValueError(
            f"its array of {dtype} has the shape {shape}; save complex samples in one row or column for "
            f"each of up to {MAX_ANTENNAS} antennas"
        )
    stored = SampleFormat(kind, bits, dtype.byteorder == ">", antennas=lanes if is_complex else 1)
    return Layout(stored, max(axes), lanes, axes[0] == max(axes))


def array_header(origin: str, layout: Layout, offset: int | None = None) -> Header:
    """Of samples that lie in order from `offset`, or without one, of samples that were rearranged."""
    return Header(
        origin,
        layout.sample_format,
        data_offset=offset or 0,
        data_bytes=layout.length * layout.sample_format.sample_bytes,
        antennas=layout.sample_format.antennas,
        in_place=offset is not None,
    )


def read_npy(source: Source) -> tuple[Header, Source]:
    """The header at the start of `source`, and its samples. Nothing is unpickled."""
    start = io.BytesIO(source.peek(_MOST_HEADER_BYTES))
    try:
        with warnings.catch_warnings(action="ignore"):
            old = np.lib.format.read_magic(start) == (1, 0)
            read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            shape, fortran_order, dtype = read(start)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError, MemoryError):
        raise ValueError("its NumPy header is cut off or damaged; save the array again") from None
    layout, offset = array_layout(shape[::-1] if fortran_order else shape, dtype), start.tell()
    if layout.time_first:
        return array_header("NumPy header", layout, offset), source
    lane_bytes = layout.length * dtype.itemsize
    if require_file(source, "an array with time along its rows") < offset + layout.lanes * lane_bytes:
        raise ValueError("it is cut off, so its last antenna or its Q is not whole; save the array again")

    def fetch(first: int, count: int) -> bytes:
        lanes = []
        for lane in range(layout.lanes):
            source.seek(offset + lane * lane_bytes + first * dtype.itemsize)
            lanes.append(np.frombuffer(source.read(count * dtype.itemsize), f"V{dtype.itemsize}"))
        return np.column_stack(lanes).tobytes()

    return array_header("NumPy header", layout), rearranged(
        fetch, layout.sample_format.sample_bytes, layout.length
    )
