import gzip

import pytest

from detector.tables.text import read_text

TEXT = "time,satellite\n12,Ørsted\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_endings(tmp_path, encoding, ending):
    (tmp_path / "t").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "t", 1000) == TEXT


def test_a_code_page_is_guessed_aloud(tmp_path):
    (tmp_path / "t").write_bytes(TEXT.encode("cp1252"))
    with pytest.warns(UserWarning, match="line 2 is not UTF-8"):
        assert read_text(tmp_path / "t", 1000) == TEXT


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04....", "workbook"),
        (gzip.compress(gzip.compress(b"time", mtime=0), mtime=0), "gunzip"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-4], "damaged or cut off"),
        (gzip.compress(b"x" * 1001, mtime=0), "unpacks to over the limit"),
        (bytes(range(256)), "binary"),
        (TEXT.encode("utf-16")[:-1], "cut off"),
        (b"x" * 1001, "over the limit of 0.001 MB"),
    ],
)
def test_what_is_not_text_is_named(tmp_path, data, cause):
    (tmp_path / "t").write_bytes(data)
    with pytest.raises(ValueError, match=cause):
        read_text(tmp_path / "t", 1000)
