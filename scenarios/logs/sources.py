"""What every kind of file offers, the limits on all of them, and the decoding of text files."""

import gzip
import io
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import BinaryIO, Protocol

from scenarios.document.decoding import STRAY_BYTES, as_windows_1252, marked_encoding
from scenarios.errors import InputError

Row = tuple[int, list[str]]
"""The line on which a row starts, counted from 1, and its cells."""

MAX_FILE_BYTES = 2**30
MAX_LINES = 10_000_000
MAX_ROW_CHARACTERS = 2**20
MAX_COLUMNS = 16_384
SAMPLE_ROWS = 500
SAMPLE_CELLS = 50_000
SAMPLE_CHARACTERS = 2**21


class Source(Protocol):
    """A table that can be read from its start more than once."""

    delimiter: str
    """The character between cells, if there is one."""

    unfinished_line: int | None
    """The last line, once it has been read, if it lacks its line end."""

    def rows(self) -> Iterator[Row]:
        """Every row, with its cells stripped of spaces."""

    def describe(self) -> str:
        """How the file was taken apart."""


def take_sample(rows: Iterable[Row], header: int | None) -> list[Row]:
    """The first rows that hold anything, from the header on if its line is known."""
    sample = []
    cells = characters = 0
    for line, row in rows:
        if line >= (header or 0) and any(row):
            sample.append((line, row))
            cells += len(row)
            characters += sum(map(len, row))
            if len(sample) == SAMPLE_ROWS or cells > SAMPLE_CELLS or characters > SAMPLE_CHARACTERS:
                break
    return sample


@contextmanager
def unpacked(file: BinaryIO) -> Iterator[io.BufferedReader | gzip.GzipFile]:
    """The file's bytes from its start, unpacked as they are read if gzip packed them."""
    with open(file.fileno(), "rb", closefd=False) as raw:
        raw.seek(0)
        try:
            yield gzip.GzipFile(fileobj=raw) if raw.peek().startswith(b"\x1f\x8b") else raw
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            fault = "is cut short" if isinstance(error, EOFError) else "is damaged"
            raise InputError(f"is a gzip archive that {fault}. Copy or pack it again.") from None


_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\ufeff\u200b\u200e\u200f\x1a]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")
_HEAD_BYTES = 4096


class TextFile:
    """Lines of text, whatever their encoding and line ends.

    A byte-order mark settles the encoding, then the `encoding` key, then the zero bytes of
    UTF-16. Anything else is UTF-8, and bytes that are not valid in it are Windows-1252. Digits
    and separators are alike in all such code pages, so a wrong one garbles only names.
    """

    def __init__(self, file: BinaryIO, encoding: str | None) -> None:
        self._file = file
        with unpacked(file) as stream:
            head = stream.read(_HEAD_BYTES)
        marked = marked_encoding(head)
        self._encoding = marked or encoding or _unmarked_encoding(head)
        self._errors = "strict" if encoding and not marked else "replace"
        if self._encoding == "utf-8" and self._errors != "strict":
            self._errors = "surrogateescape"
        self._legacy = False
        self._check_size()

    def describe(self) -> str:
        """The encoding of the lines read so far."""
        return "Windows-1252 (assumed)" if self._legacy else self._encoding.upper()

    def lines(self) -> Iterator[str]:
        """Each line with its line end, as a line feed."""
        with unpacked(self._file) as stream:
            text = io.TextIOWrapper(stream, self._encoding, self._errors)
            try:
                for line in iter(partial(text.readline, MAX_ROW_CHARACTERS + 1), ""):
                    if not line.isascii() or "\0" in line or "\x1b" in line or "\x1a" in line:
                        line = self._clean(line)
                    yield line
            except UnicodeError:
                raise InputError(f"is not {self._encoding} text. Check `encoding`.") from None

    def _clean(self, line: str) -> str:
        if len(line) > MAX_ROW_CHARACTERS:
            return line
        if STRAY_BYTES.search(line):
            self._legacy = True
            line = as_windows_1252(line)
        # Zero bytes inside a line are lost data: the pieces must not join into one number.
        line = re.sub(r"(?<=[\d.])\0+(?=[\d.])", "\ufffd", line).replace("\0", "")
        return _SURROGATE.sub("\ufffd", _INVISIBLE.sub("", line))

    def _check_size(self) -> None:
        """Reading to the end also proves an archive whole, before any of its rows is used."""
        feeds = returns = 0
        with unpacked(self._file) as stream:
            while block := stream.read(2**20):
                feeds += block.count(b"\n")
                returns += block.count(b"\r")
                if max(feeds, returns) > MAX_LINES:
                    raise InputError(f"has more than {MAX_LINES:,} lines. Split or thin the log.")
                if stream.tell() > MAX_FILE_BYTES:
                    raise InputError(
                        f"unpacks to more than {MAX_FILE_BYTES:,} bytes. Split or thin the log."
                    )


def _unmarked_encoding(head: bytes) -> str:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "replace")
        if 2 * sum("\t" <= char <= "~" for char in text) > len(text):
            return encoding
    if 50 * len(_CONTROL.findall(head.decode("latin-1"))) > len(head):
        raise InputError(
            "is neither text nor an xlsx workbook. Unpack it or export it as CSV; if it is text, "
            "set `encoding`."
        )
    return "utf-8"
