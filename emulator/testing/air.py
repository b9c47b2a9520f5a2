"""An air channel that never changes and adds no noise."""

import numpy as np
import simpy

from algorithms.channels import PaperChannel
from algorithms.surface import Hardware
from emulator.medium.air import Air
from emulator.medium.radio import Radio
from emulator.testing.ports import Capture
from nodes.protocol.link import Link

_FOR_EVER = 2**62


class IdealAir(Air):
    """One draw of the paper's channel, with an ideal surface.

    Call ``connect(ris=..., base_station=...)`` and ``start()``. Unless the link has pilots, the
    first frame brings the base station exact CSI.
    """

    def __init__(
        self, env: simpy.Environment, link: Link, *, antennas: int = 8, seed: int = 1
    ) -> None:
        channel = PaperChannel(
            subcarriers=link.subcarriers,
            antennas=antennas,
            elements=link.elements,
            seed=seed,
            coherence_ns=_FOR_EVER,
        )
        rng = np.random.default_rng(seed)
        radio = Radio(link, channel, Hardware(), noise=0.0, noise_rng=rng, pilot_rng=rng)
        csi_interval = None if link.pilots else _FOR_EVER
        super().__init__(env, link, radio, csi_interval=csi_interval, observer=Capture())
