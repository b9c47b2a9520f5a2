"""NumPy's .npz: a zip archive of .npy arrays. Nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any, BinaryIO

from numpy.lib import format as npy
from numpy.typing import NDArray

from scenarios.channel_files.formats.variable import Variable

_LONGEST_HEADER = 10_000
_NOT_NUMBERS = {"O": "Python objects", "U": "text", "S": "text", "V": "a struct", "b": "booleans"}


def npz_variables(file: BinaryIO, stack: ExitStack) -> Iterator[Variable]:
    """The arrays of an archive, which stays open until ``stack`` closes."""
    archive = stack.enter_context(zipfile.ZipFile(file))
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            yield _describe(archive, member)


def _describe(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Variable:
    name = member.filename.removesuffix(".npy")
    # zipfile puts no bound on what one read of the other methods expands to.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return Variable(name, (), "compressed by a method that NumPy does not use")
    with archive.open(member) as stream:
        header = io.BytesIO(stream.read(_LONGEST_HEADER))
    is_first_version = npy.read_magic(header) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(header)
    if dtype.kind not in "iufc":
        return Variable(name, shape, _NOT_NUMBERS.get(dtype.kind, f"of type {dtype}"))
    size = header.tell() + math.prod(shape) * dtype.itemsize
    if size != member.file_size or min(shape, default=0) < 0:
        raise ValueError(f"{name} does not hold the {shape} values that it declares")
    return Variable(name, shape, partial(_decode, archive, member))


def _decode(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> NDArray[Any]:
    with archive.open(member) as stream:
        return npy.read_array(stream, allow_pickle=False)
