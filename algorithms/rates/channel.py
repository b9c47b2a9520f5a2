"""The channel that the rates are computed on."""

import numpy as np
from numpy.typing import ArrayLike

from algorithms.csi import Csi
from algorithms.signal import BlockChannel


def checked_channel(csi: Csi, theta: ArrayLike, blocks: int, scheme: str) -> BlockChannel:
    """Apply ``theta`` to ``csi``, or raise ValueError where no rate is defined."""
    require_subcarriers(csi)
    with np.errstate(invalid="ignore"):
        channel = BlockChannel.from_csi(csi, theta, blocks=blocks, scheme=scheme)
    if not all(np.isfinite(part).all() for part in (channel.direct, channel.stay, channel.hop)):
        raise ValueError("the CSI and theta must be finite")
    return channel


def require_subcarriers(csi: Csi) -> None:
    """Raise ValueError if no subcarrier carries a symbol."""
    if csi.subcarriers < 2:
        raise ValueError("the CSI needs at least 2 subcarriers, since the last is left blank")
