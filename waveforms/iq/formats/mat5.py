"""The numeric matrices of a MAT-file before version 7.3 (MathWorks, "MAT-File Format", level 5).

SciPy reads these files too, but a damaged one can crash its process.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from waveforms.iq.source import Source

MOST_BYTES = 1 << 31  # of one matrix, which is held in memory. MATLAB has the same limit.
_MOST_VARIABLES = 10_000
_HEADER_BYTES, _TAG_BYTES, _HEAD_BYTES, _BLOCK_BYTES = 128, 8, 512, 1 << 14
_MATRIX, _COMPRESSED, _COMPLEX = 14, 15, 0x800
_CLASSES = {6: "f8", 7: "f4", 8: "i1", 9: "u1", 10: "i2", 11: "u2", 12: "i4", 13: "u4"}
# Values may be stored in a narrower type than their class.
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
DAMAGE = (struct.error, zlib.error, LookupError, ValueError)


@dataclass
class Matrix:
    """A variable, which is read when it is first indexed."""

    shape: tuple[int, ...]
    dtype: np.dtype
    _order: str  # of bytes
    _read: Callable[[int], memoryview]  # so many bytes of its element

    def __getitem__(self, index: Any) -> np.ndarray:
        values = self._parts[0][index].astype(self.dtype)
        if self.dtype.kind == "c":
            values.imag = self._parts[1][index]
        return values

    @cached_property
    def _parts(self) -> list[np.ndarray]:
        if math.prod(self.shape) * self.dtype.itemsize > MOST_BYTES:
            raise ValueError(
                f"its samples are over the limit of {MOST_BYTES} bytes, which -v7.3 does not have"
            )
        fields = _fields(self._read(_HEAD_BYTES + math.prod(self.shape) * 16), self._order)
        stored = [next(fields) for _ in range(4 + (self.dtype.kind == "c"))][3:]
        return [
            np.frombuffer(data, self._order + _TYPES[kind]).reshape(self.shape, order="F")
            for kind, data in stored
        ]


def matrices(source: Source, end: int) -> dict[str, Matrix]:
    """By name. A damaged file raises one of `DAMAGE`, here or when a matrix is indexed."""
    order = {b"IM": "<", b"MI": ">"}[source.read(_HEADER_BYTES)[-2:]]
    found: dict[str, Matrix] = {}
    position = _HEADER_BYTES
    for _ in range(_MOST_VARIABLES):
        if position + _TAG_BYTES > end:
            return found
        source.seek(position)
        kind, size = struct.unpack(f"{order}II", source.read(_TAG_BYTES))
        position += _TAG_BYTES + size
        if kind not in (_MATRIX, _COMPRESSED) or position > end:
            raise ValueError("it is cut off or damaged")
        read = partial(_unpacked if kind == _COMPRESSED else _plain, source, position - size, size)
        fields = _fields(read(_HEAD_BYTES), order)
        flags = struct.unpack_from(f"{order}I", next(fields)[1])[0] if size else 0
        if flags & 0xFF in _CLASSES:
            shape, dtype = np.frombuffer(next(fields)[1], f"{order}i4"), np.dtype(_CLASSES[flags & 0xFF])
            dtype = np.result_type(dtype, np.complex64) if flags & _COMPLEX else dtype
            found[bytes(next(fields)[1]).decode("latin-1")] = Matrix(
                tuple(shape.tolist()), dtype, order, read
            )
    raise ValueError(f"it is over the limit of {_MOST_VARIABLES} variables")


def _plain(source: Source, offset: int, size: int, most: int) -> memoryview:
    source.seek(offset)
    data = memoryview(bytearray(min(size, most)))
    return data[: source.read_into(data)]


def _unpacked(source: Source, offset: int, size: int, most: int) -> memoryview:
    source.seek(offset)
    stream, data = zlib.decompressobj(), io.BytesIO()
    while data.tell() < _TAG_BYTES + most and (
        block := source.read(min(_BLOCK_BYTES, offset + size - source.position))
    ):
        data.write(stream.decompress(block, _TAG_BYTES + most - data.tell()))
    return data.getbuffer()[_TAG_BYTES:]


def _fields(element: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each: flags, dimensions, name, real parts and imaginary parts."""
    while True:
        kind, size = struct.unpack_from(f"{order}II", element)
        if small := kind >> 16:  # up to four bytes, within the tag
            yield kind & 0xFFFF, element[4 : 4 + small]
            element = element[_TAG_BYTES:]
        else:
            yield kind, element[_TAG_BYTES : _TAG_BYTES + size]
            element = element[_TAG_BYTES + size + -size % 8 :]
