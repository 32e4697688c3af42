"""Text files in whichever encoding an editor or a spreadsheet chose."""

import codecs
import io
import os
import warnings
import zlib
from pathlib import Path
from typing import IO, Any, TypeAlias, cast

from detector.arguments import wrong_argument
from detector.tables.packing import DAMAGED_GZIP, FETCH_AGAIN, unpack

File: TypeAlias = str | os.PathLike[str] | IO[Any] | io.IOBase

_BLOCK_BYTES = 1 << 20
_MARKS = {  # UTF-32 first: its little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive; save or unpack it as text (CSV, for a table)",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as text (CSV, for a table)",
    b"\x1f\x8b": "compressed twice; unpack it with gunzip",
    b"\x28\xb5\x2f\xfd": "compressed; unpack it with unzstd",
    b"\xfd7zXZ": "compressed; unpack it with unxz",
    b"BZh9": "compressed; unpack it with bunzip2",
    b"PAR1": "a Parquet file; save it as CSV, or read it with pandas and use sdrsim.from_dataframe",
    b"\x89HDF": "an HDF5 file; give a text file",
    b"{\\rtf": "rich text; save it as plain text",
}


def name_of(file: File) -> str:
    """What to call a file in messages."""
    if isinstance(file, str | os.PathLike):
        return os.fspath(file)
    name = getattr(file, "name", None)
    return (
        "standard input" if name == "<stdin>" else name if isinstance(name, str) and name else "the open file"
    )


def read_text(file: File, limit_bytes: int) -> str:
    """The file's text, unpacked if gzipped, with no byte-order mark and with plain line feeds."""
    data, whole = unpack(read_bytes(file, limit_bytes), name := name_of(file), limit_bytes)
    if not whole:
        raise ValueError(f"{name} is {DAMAGED_GZIP}; {FETCH_AGAIN}")
    return decode_text(data, name)


def read_bytes(file: File, limit_bytes: int) -> bytes:
    """The content of a file, or the rest of an open one, unless it is over the limit."""
    if isinstance(file, str | os.PathLike):
        if (path := Path(file)).is_dir():
            raise ValueError(f"{path} is a folder; name a file in it")
        _check_size(file, path.stat().st_size, limit_bytes)
        with path.open("rb") as stream:
            return read_bytes(stream, limit_bytes)
    if not hasattr(file, "read"):
        raise wrong_argument("path", file, "a file's name, or an open file")
    data, read = io.BytesIO(), cast(IO[Any], file).read
    try:
        while block := read(_BLOCK_BYTES):
            data.write(block.encode(errors="replace") if isinstance(block, str) else block)
            _check_size(file, data.tell(), limit_bytes)
    except UnicodeError as error:
        raise ValueError(
            f"{name_of(file)} cannot be read as text ({error}); open it with mode 'rb'"
        ) from None
    except (EOFError, zlib.error):  # from gzip.open
        raise ValueError(f"{name_of(file)} is {DAMAGED_GZIP}; {FETCH_AGAIN}") from None
    return data.getvalue()


def _check_size(file: File, size: int, limit_bytes: int) -> None:
    if size > limit_bytes:
        raise ValueError(
            f"{name_of(file)} is over the limit of {limit_bytes / 1e6:g} MB; "
            "if it is the right file, split it"
        )


def decode_text(data: bytes, path: str | Path, strict: bool = True) -> str:
    """The text in a file's content. Unless `strict`, damaged bytes stay in it, to spoil only their line."""
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise ValueError(f"{path} is {kind}")
    text = _decode(data, path) if strict else _decode_anyhow(data)
    text = text.rstrip("\x00\x1a")  # padding after a crash, and DOS's end of file
    if strict and "\x00" in text:
        raise ValueError(f"{path} holds binary data; give a text file")
    text = text.replace("\ufeff", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decode(data: bytes, path: str | Path) -> str:
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise ValueError(
                f"{path} is cut off or is not {encoding.upper()} throughout; save it as UTF-8"
            ) from None
        if b"\x00" in data:
            raise ValueError(f"{path} holds binary data; give a text file") from None
        line = data.count(b"\n", 0, error.start) + 1
    warnings.warn(
        f"{path}, line {line} is not UTF-8, so the file was read as Windows-1252; "
        "if names look wrong, save it as UTF-8",
        stacklevel=4,
    )
    return _decode_legacy(data)


def _decode_anyhow(data: bytes) -> str:
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return _decode_legacy(data) if encoding == "utf-8" else data.decode(encoding, "replace")


def _decode_legacy(data: bytes) -> str:
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "backslashreplace")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of its Latin letters and digits.
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
