"""The one place where the bytes of a file become text."""

import codecs
import gzip
import io
import itertools
import os
import re
import zlib
from collections.abc import Iterator

from ..errors import FormatError
from ..machine import memory

MAX_BYTES = 2**30
# Split into lines and cells, text takes about this many times its size.
_EXPANSION = 20
_GZIP = b"\x1f\x8b"

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet: unpack it, or give it the extension .xlsx",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file: save it as .xlsx, CSV or plain text",
    _GZIP: "compressed twice with gzip: unpack it first",
    b"BZh91AY&SY": "compressed with bzip2: unpack it, or compress it with gzip",
    b"\xfd7zXZ": "compressed with xz: unpack it, or compress it with gzip",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard: unpack it, or compress it with gzip",
    b"\x93NUMPY": "a NumPy array: give it the extension .npy, and do not compress it",
    b"PAR1\x15": "a Parquet file: give it the extension .parquet",
    b"%PDF-": "a PDF document: save its content as plain text",
}
# Four bytes outside ASCII, other than those that pad and rule: no-break spaces, dashes and dots.
_FOREIGN_WORD = re.compile(rb"[^\x00-\x7f\xa0\x85\x96\x97]{4}")


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """The text of a file of at most 1 GiB, with no byte-order mark and every line end as "\\n".

    It may be compressed with gzip. A byte-order mark decides the encoding, and else `encoding`
    does. Without either, the file is UTF-16 if every other byte is zero, UTF-8 if it is valid as
    that, and else Windows-1252 if it could be in a Western language.
    """
    path = os.fspath(path)
    with open(path, "rb") as file:
        # A pipe has no size, so the reading is limited too.
        too_large = os.fstat(file.fileno()).st_size > MAX_BYTES
        data = bytearray()
        while not too_large and (block := file.read(2**20)):
            data += block
            too_large = len(data) > MAX_BYTES
    if too_large:
        raise FormatError(f"{path} is over the limit of {MAX_BYTES:,} bytes for a text file")
    if data.startswith(_GZIP):
        data = _unpacked(path, data)
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise FormatError(f"{path} is not text but {kind}")

    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ValueError(f"{encoding!r} is not the name of a text encoding") from None
    except UnicodeDecodeError as error:
        line = _unix_lines(data[: error.start].decode(encoding, "replace")).count("\n") + 1
        raise FormatError(
            f"{path}, line {line}: the byte 0x{data[error.start]:02x} is not valid in {encoding}. "
            "The file is damaged or has another encoding: save it as UTF-8"
        ) from None
    # Joined files have a mark at the start of each part, and DOS ends a file with Ctrl-Z.
    text = _unix_lines(text).replace("\n\ufeff", "\n").lstrip("\ufeff").removesuffix("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise FormatError(f"{path}, line {line}: a zero byte; the file is damaged or is not text")
    return text


def most_unpacked() -> int:
    """The most bytes that a compressed file may hold, whose own size tells nothing."""
    return min(MAX_BYTES, memory() // _EXPANSION)


def _unpacked(path: str, packed: bytearray) -> bytearray:
    def blocks() -> Iterator[bytes]:
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(packed)) as file:
                while block := file.read(2**20):
                    yield block
        except (OSError, EOFError, zlib.error) as error:
            raise FormatError(f"{path} is a damaged or incomplete gzip file: {error}") from None

    # It is measured first, so that a file over the limit takes no memory.
    limit = most_unpacked()
    if any(size > limit for size in itertools.accumulate(map(len, blocks()))):
        raise FormatError(
            f"{path} unpacks to over the limit of {limit:,} bytes for text. Split it, or save a "
            "table as Parquet"
        )
    return bytearray().join(blocks())


def _unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_encoding(data: bytearray) -> str:
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Windows-1252 fits almost any bytes, so it is not assumed against the evidence: some valid
        # UTF-8, or a whole word outside ASCII, which no Western language has.
        if data.decode("utf-8", "ignore").isascii() and not _FOREIGN_WORD.search(data):
            return "cp1252"
    return "utf-8"
