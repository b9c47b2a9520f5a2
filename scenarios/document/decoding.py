"""How the bytes of users' text files become characters."""

import codecs
import re

# UTF-32 comes first, as its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}

STRAY_BYTES = re.compile("[\udc80-\udcff]+")
"""Bytes that are not UTF-8, as the error handler `surrogateescape` leaves them."""


def marked_encoding(head: bytes) -> str | None:
    """The encoding that the byte-order mark at the start of a file declares, if it has one."""
    return next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)


def as_windows_1252(text: str) -> str:
    r"""Read the stray bytes as Windows-1252, and leave what was valid UTF-8.

    >>> as_windows_1252(b"\xb0C, \xc2\xb5s".decode("utf-8", "surrogateescape"))
    '°C, µs'
    """
    return text.translate(_WINDOWS_1252)
