"""Detects a frame whose phase wanders too far within it for one prediction."""

import math
from dataclasses import replace

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.detection import Detection, Detector
from algorithms.detection.result import join
from algorithms.modulation import constellation, tolerated_turn
from nodes.base_station.estimators import Estimate
from nodes.protocol.framing import read_payload
from nodes.protocol.link import Link

_MARGIN = 6.0
"""Standard deviations of the phase that fit into the turn which spoils a decision."""


def run_length(link: Link, wander: float) -> float:
    """Return how many symbols can share a phase that changes by the variance ``wander`` in each."""
    if not wander:
        return math.inf
    return max(1, (tolerated_turn(link.modulation) / _MARGIN) ** 2 / wander)


def follow_phase(
    link: Link, detector: Detector, estimate: Estimate, samples: ComplexArray, noise: float
) -> tuple[Estimate, Detection]:
    """Detect short runs of symbols, each with the phase that the decisions before it showed.

    Return ``estimate`` with those phases, and the decisions. ``noise`` is in watts.
    """
    steady, length = estimate.steady(samples), int(run_length(link, estimate.wander))
    points, parts = constellation(link.modulation), []
    phasors, last = np.ones(len(samples), dtype=np.complex128), 1 + 0j
    for start in range(0, len(samples), length):
        run = steady[start : start + length]
        found = detector.detect(run * last.conjugate(), noise)
        parts.append(found)
        phasors[start : start + length] = last
        sent = points.modulate(found.user_bits[-1:], estimate.power)
        overlap = np.vdot(estimate.channel.receive(sent, found.ris_bits[-1:]), run[-1])
        # A weak symbol, as when all blocks are off, tells less than the phase before it.
        last = complex(
            np.exp(1j * np.angle(overlap + last * noise / (2 * length * estimate.wander)))
        )
    found = join(parts)
    if slip := slipped(link, found.user_llr):
        phasors *= 1j**slip
        found = detector.detect(steady * phasors.conj()[:, None, None], noise)
    rotation = phasors if estimate.rotation is None else phasors * estimate.rotation
    return replace(estimate, rotation=rotation, wander=0.0), found


def slipped(link: Link, llr: FloatArray) -> int:
    """Return by how many quarter turns the symbols must go back to pass their CRC, or 0.

    Decisions cannot tell that, so after one slip all frames would be lost until the next training.
    """
    bits = constellation(link.modulation).bits
    for quarters in range(0, 4, 1 if bits > 1 else 2):
        if read_payload(link, llr) is not None:
            return quarters
        if bits == 1:
            llr = -llr
        else:
            # The bits alternate between the axes, and each axis begins with its sign.
            turned = llr.reshape(-1, bits // 2, 2)[:, :, ::-1].copy()
            turned[:, 0, 1] *= -1
            llr = turned.reshape(llr.shape)
    return 0
