"""Bytes to text, as editors and spreadsheets save them."""

import codecs
import gzip
import re
import unicodedata
from pathlib import Path

from .._errors import InputError
from .._limits import check_unpacked_size

_MARKS = (  # the UTF-32 mark begins with the UTF-16 one, so it goes first
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)


def read_text(path: Path, encoding: str | None) -> str:
    """Return a file's text, unpacked and decoded."""
    return decode(read_unpacked(path), encoding)


def read_unpacked(path: Path) -> bytes:
    """Return a file's bytes, unpacked if they are gzip's."""
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        # Measure first: gzip's own record of the size is not to be trusted.
        with gzip.open(path) as stream:
            while stream.read(2**22):
                check_unpacked_size(stream.tell())
        data = gzip.decompress(data)
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode, and make every line end in a plain newline."""
    try:
        text = data.decode(encoding or _marked_encoding(data) or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding or _marked_encoding(data):
            raise InputError(f"{error}. Name the right encoding (--encoding).") from error
        if _is_mostly_utf8(data):
            raise InputError(
                f"it is UTF-8 but for a stray byte ({error}). Save it again, or name its "
                "encoding (--encoding)."
            ) from error
        # A wrong single-byte code page misspells names, but keeps them apart.
        declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([-\w]+)""", data)
        try:
            text = data.decode(declared[1].decode() if declared else "cp1252")
        except (UnicodeError, LookupError):
            text = data.decode("latin-1")
    if "\0" in text:
        raise InputError("it is not text. Name its format (--format) or encoding (--encoding).")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)  # or "é" has two spellings, and so two nodes
        text = text.replace("\ufeff", "")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a")


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return 2 * text.count("\ufffd") < beyond_ascii


def _marked_encoding(data: bytes) -> str | None:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 8:  # UTF-16 with no mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
