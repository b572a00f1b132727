import bz2
import gzip

import pytest

from pointproc import FormatError
from pointproc.formats import text
from pointproc.formats.text import read_text

CONTENT = "time,place\n1,Zürich\n2,„Besançon“\xa0\xa0\xa0\xa0\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.txt"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends_give_one_text(path, encoding, newline):
    path.write_text(CONTENT, encoding, newline=newline)
    assert read_text(path) == CONTENT


@pytest.mark.parametrize(
    ("word", "encoding"), [("Москва", "cp1251"), ("東京", "cp932"), ("서울", "cp949")]
)
def test_another_code_page_is_not_taken_for_the_western_one(path, word, encoding):
    path.write_text(f"place\n{word}\n", encoding)
    with pytest.raises(FormatError, match=r"line 2.*another encoding"):
        read_text(path)
    assert read_text(path, encoding) == f"place\n{word}\n"


def test_a_byte_order_mark_overrules_the_given_encoding(path):
    path.write_text(CONTENT, "utf-16")
    assert read_text(path, "cp1251") == CONTENT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("é\n".encode() + b"\xeb\n", "line 2: the byte 0xeb"),
        (b"time\n1\n2\x00\n", "line 3: a zero byte"),
        (gzip.compress(b"1\n", mtime=0)[:-3], "incomplete gzip"),
        (bz2.compress(b"1\n"), "bzip2"),
        (b"PK\x03\x04", "spreadsheet"),
    ],
)
def test_what_is_not_text_is_refused(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(FormatError, match=cause):
        read_text(path)


def test_a_file_over_the_limit_is_refused(path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 10)
    path.write_text("1\n" * 6)
    with pytest.raises(FormatError, match="limit of 10 bytes"):
        read_text(path)


def test_gzip_is_unpacked_part_after_part(path):
    path.write_bytes(gzip.compress(CONTENT.encode("cp1252")) + gzip.compress(b"3,Bern\r\n"))
    assert read_text(path) == CONTENT + "3,Bern\n"


@pytest.mark.parametrize(("name", "value"), [("MAX_BYTES", 1000), ("memory", lambda: 20_000)])
def test_a_small_file_that_unpacks_to_too_much_is_refused(path, monkeypatch, name, value):
    monkeypatch.setattr(text, name, value)
    path.write_bytes(gzip.compress(b"1\n" * 501))
    with pytest.raises(FormatError, match="unpacks to over the limit of 1,000 bytes"):
        read_text(path)
