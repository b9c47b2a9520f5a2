"""Exports the received samples as a SigMF recording."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from algorithms.surface import to_time_domain
from emulator.results.record_file import RecordFile
from nodes.protocol.messages import Reception
from scenarios.files import write_whole


class SigmfWriter:
    """Writes one channel per antenna. Silence is left out, and starts a new capture."""

    def __init__(self, folder: Path, *, spacing: float, prefix: int, carrier: float | None) -> None:
        self._folder = folder
        self._spacing = spacing
        self._prefix = prefix
        self._tuning = {} if carrier is None else {"core:frequency": carrier}
        self._data = RecordFile(folder / "samples.sigmf-data")
        self._captures: list[dict[str, Any]] = []
        self._written = 0
        self._next_index: int | None = None
        self._shape = (0, 0)

    def append(self, reception: Reception) -> None:
        """Add one frame, after its pilots."""
        parts = [part for part in (reception.pilot_samples, reception.samples) if part is not None]
        stream = to_time_domain(np.concatenate(parts), self._prefix)
        symbols, subcarriers, antennas = reception.samples.shape
        index = reception.slot * symbols * (subcarriers + self._prefix)
        if index != self._next_index:
            start = {"core:sample_start": self._written, "core:global_index": index}
            self._captures.append(start | self._tuning)
        self._data.add(stream.astype("<c8").tobytes())
        self._written += len(stream)
        self._next_index = index + len(stream)
        self._shape = subcarriers, antennas

    def close(self) -> None:
        self._data.close()
        if not self._written:
            return
        subcarriers, antennas = self._shape
        description = (
            f"Emulated OFDM, one channel per base station antenna. {subcarriers} subcarriers "
            f"in FFT bins 0 and up, unitary FFT, a prefix of {self._prefix} samples."
        )
        meta = {
            "global": {
                "core:datatype": "cf32_le",
                "core:version": "1.2.0",
                "core:sample_rate": subcarriers * self._spacing,
                "core:num_channels": antennas,
                "core:recorder": "frm-emulator",
                "core:description": description,
            },
            "captures": self._captures,
            "annotations": [],
        }
        write_whole(self._folder / "samples.sigmf-meta", json.dumps(meta, indent=2) + "\n")
