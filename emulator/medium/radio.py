"""The physics of one transmission: from symbols and states to noisy samples."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.channels.links import Channel, Links, MovingChannel
from algorithms.csi import Csi
from algorithms.mixing import add_noise
from algorithms.surface import Hardware, Reflector, WaveformReflector
from algorithms.surface.motion import TOLERANCE, Motion
from nodes.base_station.estimators import Estimate
from nodes.protocol.link import Link
from nodes.protocol.messages import Frame, Reception, Reflection
from nodes.protocol.sounding import user_pilots

_NEGLIGIBLE = 1e-3
"""An error in the signal of this share of the noise's power changes no result."""

_SLOTS_PER_BUDGET = 64


class SlotState(NamedTuple):
    """What the user, the surface and a blockage were doing when a slot began."""

    frame: Frame
    reflection: Reflection
    direct_gain: float


@dataclass(frozen=True, eq=False)
class Transmission:
    """The whole truth about one frame, which only the observer gets.

    Attributes:
        links: returns the channel at the start of the frame's data.
        signal_power: received per antenna, averaged over the K-1 subcarriers that are sent.
        noise_power: of the noise that was drawn, per antenna and subcarrier.
        noiseless: the data's samples before the noise, (S, K, M).
        changes: rises whenever the channel or the surface's setting is not what it was.
    """

    frame: Frame
    reflection: Reflection
    reception: Reception
    links: Callable[[], Links]
    signal_power: float
    noise_power: float
    noiseless: ComplexArray | None = None
    changes: int = 0

    def expected(self, estimate: Estimate) -> ComplexArray | None:
        """Return the noiseless samples, (S, K, M), if the channel were ``estimate``.

        None if the estimate is for another block count.
        """
        frame, channel, states = self.frame, estimate.channel, self.reflection.states
        if states is None:
            states = np.ones((len(frame.symbols), channel.blocks), dtype=np.uint8)
        if states.shape[1] != channel.blocks:
            return None
        return channel.receive(frame.symbols * math.sqrt(estimate.power / frame.power), states)


class _Setting(NamedTuple):
    """All that a reflector depends on."""

    links: tuple[Links, ...]
    direct_gain: float
    coefficients: bytes
    blocks: int


class Radio:
    """Applies the channel, the surface and the noise.

    A channel that fades continuously changes from sample to sample. Any other is held from the
    start of each slot.

    Args:
        noise_rng: for data symbols. Pilots have their own, so they do not move this one.
        waveform: compute in the time domain.

    Attributes:
        direct_gain: the amplitude that a blockage leaves of the direct link.
    """

    def __init__(
        self,
        link: Link,
        channel: Channel,
        hardware: Hardware,
        *,
        noise: float,
        noise_rng: np.random.Generator,
        pilot_rng: np.random.Generator,
        waveform: bool = False,
    ) -> None:
        self.direct_gain = 1.0
        self._link = link
        self._channel = channel
        self._hardware = hardware
        self._noise = noise
        self._noise_rng = noise_rng
        self._pilot_rng = pilot_rng
        self._waveform = waveform
        self._motion: Motion | None = None
        if isinstance(channel, MovingChannel):
            sizes = {"subcarriers": link.subcarriers, "symbols": link.symbols_per_frame}
            self._motion = Motion(channel, prefix=link.prefix, **sizes)
        self._best_gain = -1, 0.0
        self._changes = 0
        self._latest: tuple[Links, float, Links] | None = None
        self._reflector: tuple[_Setting, Sequence[Reflector | WaveformReflector]] | None = None

    def csi(self, slot: int, working: NDArray[np.bool_]) -> Csi:
        """Return the exact CSI of the ``working`` elements, as the surface's data sheet has it.

        It shares no array with the channel.
        """
        links = self._links(slot, self.direct_gain)
        csi = Csi.from_links(links.direct.copy(), links.user_ris * working, links.ris_bs)
        return self._hardware.nominal(csi)

    def transmit(self, slots: Sequence[SlotState]) -> Transmission:
        """Return what the base station receives, and the truth, given each slot of a frame."""
        frame, reflection, direct_gain = slots[-1]
        pilots, slot = self._pilots(slots[:-1]), frame.slot + frame.slots - 1
        theta, blocks = reflection.configuration.theta, reflection.configuration.uplink.blocks
        states = reflection.states
        if states is None:
            states = np.ones((len(frame.symbols), blocks * self._link.has_uplink), dtype=np.uint8)
        setting = direct_gain, theta * reflection.working, blocks
        samples = self._receive(slot, frame.power, setting, _data, frame.symbols, states)
        noiseless = samples.copy()
        signal, noise = add_noise(samples, self._noise_rng, self._noise)
        reception = Reception(frame.slot, samples, frame.sounding, pilots)
        powers = signal / samples[:, 1:].size, noise / samples.size
        links = partial(self._links, slot, direct_gain)
        return Transmission(frame, reflection, reception, links, *powers, noiseless, self._changes)

    def _pilots(self, slots: Sequence[SlotState]) -> ComplexArray | None:
        length, received = self._link.symbols_per_frame, []
        for index, (frame, reflection, direct_gain) in enumerate(slots):
            if reflection.patterns is None or reflection.hops is None or frame.sounding is None:
                return None
            pilot = math.sqrt(frame.power) * user_pilots(
                self._link, frame.slot, frame.sounding, index
            )
            part = slice(index * length, (index + 1) * length)
            sent = pilot, reflection.patterns[part], reflection.hops[part]
            slot, setting = frame.slot + index, (direct_gain, reflection.working.astype(complex), 1)
            received.append(self._receive(slot, frame.power, setting, _patterns, *sent))
        if not received:
            return None
        samples = np.concatenate(received)
        add_noise(samples, self._pilot_rng, self._noise)
        return samples

    def _receive(
        self,
        slot: int,
        power: float,
        setting: tuple[float, ComplexArray, int],
        method: Callable[[Reflector | WaveformReflector], Callable[..., ComplexArray]],
        *sent: np.ndarray,
    ) -> ComplexArray:
        """Return one slot's noiseless samples from the reflector's ``method``.

        Args:
            setting: the direct gain, the elements' coefficients and the block count.
            sent: the method's arguments, each with a row for each symbol.
        """

        def frozen(links: tuple[Links, ...], rows: IntArray, blend: FloatArray) -> ComplexArray:
            receivers = [method(one) for one in self._reflectors(links, *setting)]
            if self._waveform:
                at_instants = np.array([receive(*sent)[rows] for receive in receivers])
                return np.asarray(np.einsum("ri,irkm->rkm", blend, at_instants))
            return np.asarray(receivers[0](*(part[rows] for part in sent), blend))

        start, end = self._link.clock.start(slot), self._link.clock.start(slot + 1)
        if self._motion is not None and self._motion.doppler(start, end):
            return np.ascontiguousarray(
                self._motion.receive(start, end, frozen, self._tolerance(slot, power))
            )
        (reflector,) = self._reflectors((self._channel.at(start),), *setting)
        return np.ascontiguousarray(method(reflector)(*sent))

    def _tolerance(self, slot: int, power: float) -> float:
        """Return the share of the amplitude that is lost in the noise, even in a perfect beam."""
        if self._best_gain[0] != (period := slot // _SLOTS_PER_BUDGET):
            gains = self._channel.gains(self._link.clock.start(period * _SLOTS_PER_BUDGET))
            self._best_gain = period, gains.direct + self._link.elements**2 * gains.cascade
        return max(TOLERANCE, math.sqrt(_NEGLIGIBLE * self._noise / (power * self._best_gain[1])))

    def _links(self, slot: int, direct_gain: float) -> Links:
        """Return the links at the start of ``slot``: the same object while nothing changes."""
        links = self._channel.at(self._link.clock.start(slot))
        if self._latest is None or self._latest[:2] != (links, direct_gain):
            self._latest = links, direct_gain, links.with_direct_gain(direct_gain)
        return self._latest[2]

    def _reflectors(
        self, links: tuple[Links, ...], direct_gain: float, coefficients: ComplexArray, blocks: int
    ) -> Sequence[Reflector | WaveformReflector]:
        """Return one reflector for all of ``links``, or in the time domain one for each."""
        setting = _Setting(links, direct_gain, coefficients.tobytes(), blocks)
        if self._reflector is None or self._reflector[0] != setting:
            self._reflector = None  # It may hold gigabytes of old links.
            self._changes += 1
            blocked = [instant.with_direct_gain(direct_gain) for instant in links]
            surface, scheme = (self._hardware, coefficients), self._link.scheme
            if self._waveform:
                kind = partial(WaveformReflector, scheme=scheme, prefix=self._link.prefix)
                self._reflector = setting, [kind(one, *surface, blocks=blocks) for one in blocked]
            else:
                floor = _NEGLIGIBLE * self._noise
                reflector = Reflector(
                    blocked, *surface, blocks=blocks, scheme=scheme, negligible=floor
                )
                self._reflector = setting, [reflector]
        return self._reflector[1]


def _data(reflector: Reflector | WaveformReflector) -> Callable[..., ComplexArray]:
    return reflector.receive


def _patterns(reflector: Reflector | WaveformReflector) -> Callable[..., ComplexArray]:
    return reflector.receive_patterns
