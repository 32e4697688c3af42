"""Gzipped files."""

import gzip
import io
import zlib

DAMAGED_GZIP = "a gzip stream that is damaged or cut off"
FETCH_AGAIN = "fetch or compress the file again"
_MARK = b"\x1f\x8b"


def unpack(data: bytes, source: str, limit_bytes: int) -> tuple[bytes, bool]:
    """As much of a file's content as can be had, and whether that is all. Plain content is left as it is.

    A logger that was stopped leaves its stream unfinished.
    """
    if not data.startswith(_MARK):
        return data, True
    unpacked = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while block := file.read1(1 << 16):
                unpacked.write(block)
                if unpacked.tell() > limit_bytes:
                    raise ValueError(
                        f"{source} unpacks to over the limit of {limit_bytes / 1e6:g} MB; "
                        "cut it to the part that you need"
                    )
    except (EOFError, gzip.BadGzipFile, zlib.error):
        if b"\n" not in unpacked.getvalue():
            raise ValueError(f"{source} is {DAMAGED_GZIP}; {FETCH_AGAIN}") from None
        return unpacked.getvalue(), False
    return unpacked.getvalue(), True
