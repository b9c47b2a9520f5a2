"""The numeric arrays of MATLAB's level 5 format, which `save -v6` and `save -v7` write.

SciPy's reader is not used: it trusts the types and lengths in the file, so that one damaged
byte can crash the interpreter. Here each length is checked against the array's shape first.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from scenarios.channel_files.formats.variable import Variable

_FILE_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip
_NUMERIC_CLASSES = range(6, 16)
_OPAQUE_CLASS = 17
_OTHER_CLASSES = {1: "a cell array", 2: "a struct", 4: "text", 5: "a sparse matrix"}
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800
_LONGEST_HEADER_FIELD = 4096
_BLOCK = 2**16


def mat5_variables(file: BinaryIO, order: str) -> Iterator[Variable]:
    """The variables of a file whose byte ``order`` is ``<`` or ``>``."""
    start, end = _FILE_HEADER, file.seek(0, io.SEEK_END)
    while start < end:
        matrix = _Matrix(file, order, start)
        if matrix.end > end:
            raise EOFError(f"{matrix.name} ends early")
        decode = matrix.other_kind() or partial(_decode, file, order, start)
        if matrix.name:  # The storage behind strings, tables and other objects has no name.
            yield Variable(matrix.name, matrix.shape, decode)
        start = matrix.end


def _decode(file: BinaryIO, order: str, start: int) -> NDArray[Any]:
    return _Matrix(file, order, start).values()


class _Matrix:
    """One variable, read front to back: flags, shape and name at once, and the values on demand."""

    def __init__(self, file: BinaryIO, order: str, start: int) -> None:
        self._file, self._order = file, order
        file.seek(start)
        kind, length = struct.unpack(order + "II", file.read(8))
        self.end: int = start + 8 + length
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        if self._inflater:
            kind, _ = struct.unpack(order + "II", self._read(8))
        if kind != _MATRIX:
            raise ValueError(f"no variable starts at byte {start}")
        self._flags: int = struct.unpack_from(order + "I", self._element()[1])[0]
        self._class = self._flags & 0xFF
        sizes = b"" if self._class == _OPAQUE_CLASS else self._element()[1]
        self.shape: tuple[int, ...] = tuple(np.frombuffer(sizes, order + "u4").tolist())
        self.name = self._element()[1].decode("utf-8", "replace")

    def other_kind(self) -> str | None:
        """What the variable is, if it is not an array of numbers."""
        if self._class not in _NUMERIC_CLASSES:
            return _OTHER_CLASSES.get(self._class, "an object")
        return "booleans" if self._flags & _LOGICAL_FLAG else None

    def values(self) -> NDArray[Any]:
        values = self._numbers()
        if self._flags & _COMPLEX_FLAG:
            values = values.astype(np.complex128)
            values.imag = self._numbers()
        # Reaching the end of a compressed stream makes zlib verify its checksum.
        if self._inflater and (self._inflate(self._inflater, 8) or not self._inflater.eof):
            raise ValueError(f"{self.name} does not end where it should")
        return values.reshape(self.shape, order="F")

    def _numbers(self) -> NDArray[Any]:
        """The real or the imaginary parts, which MATLAB stores in the smallest type that fits."""
        count = math.prod(self.shape)
        kind, data = self._element(longest=8 * count)
        if kind not in _NUMBER_TYPES:
            raise ValueError(f"{self.name} has numbers of an unknown type")
        numbers = np.frombuffer(data, self._order + _NUMBER_TYPES[kind])
        if numbers.size != count:
            raise ValueError(f"{self.name} does not hold the {count} values that it declares")
        return numbers

    def _element(self, longest: int = _LONGEST_HEADER_FIELD) -> tuple[int, bytes]:
        """The type and the bytes of the next data element."""
        tag = self._read(8)
        kind, length = struct.unpack(self._order + "II", tag)
        if kind >> 16:  # Up to four bytes of data share the tag with their length.
            return kind & 0xFFFF, tag[4 : 4 + (kind >> 16)]
        if length > longest:
            raise ValueError(f"a field of {length} bytes is longer than it can be")
        data = self._read(length)
        self._read(-length % 8)
        return kind, data

    def _read(self, count: int) -> bytes:
        data = self._inflate(self._inflater, count) if self._inflater else self._stored(count)
        if len(data) < count:
            raise EOFError("a variable ends early")
        return data

    def _inflate(self, inflater: "zlib._Decompress", count: int) -> bytes:
        pieces = []
        while count and not inflater.eof:
            source = inflater.unconsumed_tail or self._stored(_BLOCK)
            piece = inflater.decompress(source, count)
            if not source and not piece:
                break
            pieces.append(piece)
            count -= len(piece)
        return b"".join(pieces)

    def _stored(self, count: int) -> bytes:
        return self._file.read(min(count, self.end - self._file.tell()))
