"""Writes snapshots of the channel to an .npz file that reads back with no options."""

import math
import tempfile
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Self

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike

from scenarios.errors import InputError
from scenarios.files import replacing

_TYPES = {"time_s": "<f8", "direct": "<c16", "user_ris": "<c16", "ris_bs": "<c16"}
_UNIX = 3


class ChannelWriter:
    """Streams snapshots to nameless files beside ``path``, and packs them when it is closed.

    It holds one snapshot in memory. ``path`` appears only once it is whole, and not at all if no
    snapshot was appended. The same snapshots give the same bytes.
    """

    def __init__(self, path: str | Path) -> None:
        self._path = Path(path)
        if self._path.exists():
            raise InputError(f"{path}: this file exists already. Remove it or choose another name")
        self._count = 0
        self._shapes: dict[str, tuple[int, ...]] = {}
        with ExitStack() as stack:
            self._spools = {
                name: stack.enter_context(tempfile.TemporaryFile(dir=self._path.parent))
                for name in _TYPES
            }
            self._cleanup = stack.pop_all()

    def append(
        self, time_s: float, direct: ArrayLike, user_ris: ArrayLike, ris_bs: ArrayLike
    ) -> None:
        """Add one snapshot, with its links shaped (K, M), (K, N) and (K, M, N)."""
        given = zip(_TYPES.items(), (time_s, direct, user_ris, ris_bs), strict=True)
        arrays = {name: np.asarray(values, dtype) for (name, dtype), values in given}
        shapes = {name: array.shape for name, array in arrays.items()}
        full = shapes["ris_bs"]
        if len(full) != 3 or list(shapes.values()) != [(), full[:2], full[::2], full]:
            raise ValueError(f"the links must be shaped (K, M), (K, N), (K, M, N); got {shapes}")
        if self._count and shapes != self._shapes:
            raise ValueError(f"the snapshots so far are shaped {self._shapes}; got {shapes}")
        self._shapes = shapes
        for name, array in arrays.items():
            self._spools[name].write(array.tobytes())
        self._count += 1

    def close(self) -> None:
        """Write the file. Closing again does nothing."""
        count, self._count = self._count, 0
        with self._cleanup:
            if not count:
                return
            with replacing(self._path) as file, zipfile.ZipFile(file, "w") as archive:
                for name in _TYPES:
                    member = zipfile.ZipInfo(f"{name}.npy")  # It is dated 1980, not now.
                    member.create_system = _UNIX
                    with archive.open(member, "w", force_zip64=True) as stream:
                        self._copy(name, count, stream)

    def _copy(self, name: str, count: int, stream: IO[bytes]) -> None:
        """Copy whole snapshots only, in case an interrupt cut the last ``append`` short."""
        shape, dtype = self._shapes[name], _TYPES[name]
        header = {"descr": dtype, "fortran_order": False, "shape": (count, *shape)}
        npy.write_array_header_1_0(stream, header)
        size = math.prod(shape) * np.dtype(dtype).itemsize
        with self._spools[name] as spool:
            spool.seek(0)
            for _ in range(count):
                stream.write(spool.read(size))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
