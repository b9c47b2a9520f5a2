"""The physics of one transmission: from symbols and states to noisy samples."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from algorithms.arrays import ComplexArray
from algorithms.channels import Channel, Links
from algorithms.csi import Csi
from algorithms.estimation import pilot_symbols
from algorithms.mixing import add_noise
from algorithms.surface import Hardware, Reflector, WaveformReflector
from nodes.protocol.link import Link
from nodes.protocol.radio import Frame, Reception, Reflection


@dataclass(frozen=True, eq=False)
class Transmission:
    """The whole truth about one frame, which only the observer gets.

    Attributes:
        links: the channel that the frame's data met.
        signal_power: received per antenna, averaged over the K-1 subcarriers that are sent.
        noise_power: of the noise that was drawn, per antenna and subcarrier.
    """

    frame: Frame
    reflection: Reflection
    reception: Reception
    links: Links
    signal_power: float
    noise_power: float


class Radio:
    """Applies the channel, the surface and the noise. Each slot meets the channel at its start.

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
        self._kind: Callable[..., Reflector | WaveformReflector] = (
            partial(WaveformReflector, scheme=link.scheme, prefix=link.prefix)
            if waveform
            else partial(Reflector, scheme=link.scheme)
        )
        self._latest: tuple[Links, float, Links] | None = None
        self._reflector: tuple[tuple[bytes, int], Reflector | WaveformReflector] | None = None

    def csi(self, slot: int) -> Csi:
        """Return the exact CSI, with what the surface's data sheet tells of its losses."""
        return self._hardware.nominal(self._links(slot).csi)

    def transmit(self, frame: Frame, reflection: Reflection) -> Transmission:
        """Return what the base station receives, and the truth."""
        pilots = self._pilots(frame, reflection)
        links = self._links(frame.slot + frame.slots - 1)
        blocks = reflection.configuration.uplink.blocks
        reflector = self._reflect(
            links, reflection.configuration.theta * reflection.working, blocks
        )
        states = reflection.states
        if states is None:
            states = np.ones((len(frame.symbols), blocks * self._link.has_uplink), dtype=np.uint8)
        samples = np.ascontiguousarray(reflector.receive(frame.symbols, states))
        signal, noise = add_noise(samples, self._noise_rng, self._noise)
        reception = Reception(frame.slot, samples, frame.sounding, pilots)
        powers = signal / samples[:, 1:].size, noise / samples.size
        return Transmission(frame, reflection, reception, links, *powers)

    def _pilots(self, frame: Frame, reflection: Reflection) -> ComplexArray | None:
        patterns, hops = reflection.patterns, reflection.hops
        if patterns is None or hops is None:
            return None
        length = self._link.symbols_per_frame
        symbols = np.tile(
            math.sqrt(frame.power) * pilot_symbols(self._link.subcarriers), (length, 1)
        )
        received = []
        for index in range(frame.slots - 1):
            links, part = (
                self._links(frame.slot + index),
                slice(index * length, (index + 1) * length),
            )
            reflector = self._reflect(links, reflection.working.astype(np.complex128), 1)
            received.append(reflector.receive_patterns(symbols, patterns[part], hops[part]))
        samples = np.ascontiguousarray(np.concatenate(received))
        add_noise(samples, self._pilot_rng, self._noise)
        return samples

    def _links(self, slot: int) -> Links:
        """Return the links, blocked as they are now. All that was built on older ones is let go."""
        links = self._channel.at(self._link.clock.start(slot))
        if self._latest is None or self._latest[:2] != (links, self.direct_gain):
            self._latest = self._reflector = None
            self._latest = links, self.direct_gain, links.with_direct_gain(self.direct_gain)
        return self._latest[2]

    def _reflect(
        self, links: Links, coefficients: ComplexArray, blocks: int
    ) -> Reflector | WaveformReflector:
        """Return the reflector for the latest links, made anew only when the surface changes."""
        setting = coefficients.tobytes(), blocks
        if self._reflector is None or self._reflector[0] != setting:
            self._reflector = (
                setting,
                self._kind(links, self._hardware, coefficients, blocks=blocks),
            )
        return self._reflector[1]
