"""The physics of one transmission: from symbols and states to noisy samples."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.arrays import BitArray, ComplexArray, FloatArray, IntArray
from algorithms.channels.links import Channel, Links, MovingChannel
from algorithms.csi import Csi
from algorithms.mixing import add_noise
from algorithms.oscillator import Oscillator
from algorithms.signal import block_of
from algorithms.surface import Hardware, Reflector, WaveformReflector
from algorithms.surface.motion import TOLERANCE, Motion
from algorithms.surface.reflector import Shown
from nodes.base_station.estimators import Estimate
from nodes.protocol.control import ClockSetting
from nodes.protocol.link import Link
from nodes.protocol.messages import Frame, Reception, Reflection
from nodes.protocol.sounding import user_pilots
from nodes.timing import SECOND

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
        lateness: of the surface's clock at the start of the data, in seconds.
    """

    frame: Frame
    reflection: Reflection
    reception: Reception
    links: Callable[[], Links]
    signal_power: float
    noise_power: float
    noiseless: ComplexArray | None = None
    changes: int = 0
    lateness: float = 0.0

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


class _FrameSlot(NamedTuple):
    """Slot number ``place`` of a frame, whose last slot holds the data."""

    state: SlotState
    place: int

    @property
    def number(self) -> int:
        return self.state.frame.slot + self.place

    @property
    def is_data(self) -> bool:
        return self.place == self.state.frame.slots - 1


class Radio:
    """Applies the user's oscillator, the channel, the surface and the noise.

    A channel that fades continuously changes from sample to sample. Any other is held from the
    start of each slot.

    Args:
        noise_rng: for data symbols. Pilots have their own, so they do not move this one.
        waveform: compute in the time domain.
        oscillator: the user's, or None for a perfect one.
        clock_error: the share of the time by which the surface's clock falls behind.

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
        oscillator: Oscillator | None = None,
        clock_error: float = 0.0,
    ) -> None:
        self.direct_gain = 1.0
        self._link = link
        self._channel = channel
        self._hardware = hardware
        self._noise = noise
        self._noise_rng = noise_rng
        self._pilot_rng = pilot_rng
        self._waveform = waveform
        self._oscillator = oscillator
        self._clock_error = clock_error
        self._previous: _FrameSlot | None = None
        self._motion: Motion | None = None
        if isinstance(channel, MovingChannel):
            sizes = {"subcarriers": link.subcarriers, "symbols": link.symbols_per_frame}
            self._motion = Motion(channel, prefix=link.prefix, **sizes)
        self._best_gain = -1, 0.0
        self._changes = 0
        self._latest: tuple[Links, float, Links] | None = None
        self._reflector: tuple[_Setting, Reflector] | None = None

    def csi(self, slot: int, working: NDArray[np.bool_]) -> Csi:
        """Return the exact CSI of the ``working`` elements, as the surface's data sheet has it.

        It shares no array with the channel.
        """
        links = self._links(slot, self.direct_gain)
        csi = Csi.from_links(links.direct.copy(), links.user_ris * working, links.ris_bs)
        return self._hardware.nominal(csi)

    def transmit(self, slots: Sequence[SlotState]) -> Transmission:
        """Return what the base station receives, and the truth, given each slot of a frame."""
        (frame, reflection, direct_gain), previous = slots[-1], self._previous
        own = [_FrameSlot(state, place) for place, state in enumerate(slots)]
        is_joined = previous is not None and previous.number == frame.slot - 1
        row, self._previous = [previous if is_joined else None, *own, None], own[-1]
        is_sounded = all(
            not (state.reflection.patterns is None or state.reflection.hops is None)
            for state in slots[:-1]
        )
        *first, samples = (
            self._receive(slot, row[slot.place], row[slot.place + 2])
            for slot in (own if is_sounded else own[-1:])
        )
        pilots = np.concatenate(first) if first else None
        if pilots is not None:
            add_noise(pilots, self._pilot_rng, self._noise)
        noiseless = samples.copy()
        signal, noise = add_noise(samples, self._noise_rng, self._noise)
        return Transmission(
            frame,
            reflection,
            Reception(frame.slot, samples, frame.sounding, pilots),
            partial(self._links, own[-1].number, direct_gain),
            signal / samples[:, 1:].size,
            noise / samples.size,
            noiseless,
            self._changes,
            float(self._lateness(own[-1].number, reflection.clock)[0]) / self._link.spacing,
        )

    def _receive(
        self, slot: _FrameSlot, before: _FrameSlot | None, after: _FrameSlot | None
    ) -> ComplexArray:
        """Return one slot's noiseless samples. The slots next to it are None if they are silent."""
        link, number, (frame, reflection, direct_gain) = self._link, slot.number, slot.state
        symbols, lateness = self._symbols(slot), self._lateness(number, reflection.clock)
        drift = lateness - self._hardware.timing_offset
        shown = cache(partial(self._around, slot, before, after))
        pilots = self._pilot_rows(slot)
        if pilots is None:
            configuration = reflection.configuration
            setting = configuration.theta * reflection.working, configuration.uplink.blocks
        else:
            setting = reflection.working.astype(complex), 1

        def frozen(
            links: tuple[Links, ...], rows: IntArray, blend: FloatArray | None
        ) -> ComplexArray:
            reflector = self._reflector_for(links, direct_gain, *setting)
            if self._waveform:
                waves = [self._sampled(one, direct_gain, symbols, shown(), drift) for one in links]
                shares = np.ones((len(rows), 1)) if blend is None else blend
                return np.asarray(np.einsum("ri,irkm->rkm", shares, np.array(waves)[:, rows]))
            x, moved = symbols[rows], drift[rows] if drift.any() else None
            if pilots is None:
                samples = reflector.receive(x, self._states(slot)[rows], blend, moved)
            else:
                patterns, hops = pilots
                samples = reflector.receive_patterns(x, patterns[rows], hops[rows], blend, moved)
            if not reflector.is_inside(lateness, link.prefix):
                three = shown().rows(rows), shown().rows(rows + 1), shown().rows(rows + 2)
                samples += reflector.interference(x, three, lateness[rows], link.prefix, blend)
            return samples

        start, end = link.clock.start(number), link.clock.start(number + 1)
        if self._motion is not None and self._motion.doppler(start, end):
            samples = self._motion.receive(start, end, frozen, self._tolerance(number, frame.power))
        else:
            samples = frozen((self._channel.at(start),), np.arange(len(symbols)), None)
        if self._oscillator is not None:
            samples = self._oscillator.received(number, samples)
        return np.ascontiguousarray(samples)

    def _symbols(self, slot: _FrameSlot) -> ComplexArray:
        frame = slot.state.frame
        symbols = frame.symbols
        if frame.sounding is not None and not slot.is_data:
            pilots = user_pilots(self._link, frame.slot, frame.sounding, slot.place)
            symbols = math.sqrt(frame.power) * pilots
        return self._oscillator.sent(slot.number, symbols) if self._oscillator else symbols

    def _states(self, slot: _FrameSlot) -> BitArray:
        """Return the blocks' bits in the frame's data. A RIS that sends nothing stays."""
        reflection, link = slot.state.reflection, self._link
        if reflection.states is not None:
            return reflection.states
        blocks = reflection.configuration.uplink.blocks * link.has_uplink
        return np.ones((link.symbols_per_frame, blocks), dtype=np.uint8)

    def _pilot_rows(self, slot: _FrameSlot) -> tuple[ComplexArray, NDArray[np.bool_]] | None:
        """Return the slot's patterns and what hops in them, or None if it has no pilots."""
        reflection, length = slot.state.reflection, self._link.symbols_per_frame
        if slot.is_data or reflection.patterns is None or reflection.hops is None:
            return None
        part = slice(slot.place * length, (slot.place + 1) * length)
        return reflection.patterns[part], reflection.hops[part]

    def _shown(self, slot: _FrameSlot) -> Shown:
        """Return what the elements do in each symbol of ``slot``."""
        link, reflection = self._link, slot.state.reflection
        shape, theta = (link.symbols_per_frame, link.elements), reflection.configuration.theta
        if pilots := self._pilot_rows(slot):
            coefficients, hops = pilots[0], np.asarray(pilots[1], bool).reshape(shape[0], -1)
        elif link.has_uplink:
            states = self._states(slot)
            stays = np.not_equal(states, 0)[:, block_of(link.elements, states.shape[1])]
            hops = ~stays & (link.scheme == "frm")
            coefficients = theta * (stays | hops)
        else:
            coefficients, hops = theta, np.zeros(shape, bool)
        coefficients = coefficients * reflection.working
        return Shown(np.broadcast_to(coefficients, shape), np.broadcast_to(hops, shape))

    def _around(
        self, slot: _FrameSlot, before: _FrameSlot | None, after: _FrameSlot | None
    ) -> Shown:
        """Return the slot's symbols with one more on each side. Between frames, elements stay."""
        reflection = slot.state.reflection
        theta = reflection.configuration.theta * reflection.working
        rest = Shown(theta[None], np.zeros((1, len(theta)), bool))
        parts = (
            self._shown(before).rows(slice(-1, None)) if before else rest,
            self._shown(slot),
            self._shown(after).rows(slice(1)) if after else rest,
        )
        coefficients, hops = zip(*parts, strict=True)
        return Shown(np.concatenate(coefficients), np.concatenate(hops))

    def _lateness(self, slot: int, clock: ClockSetting) -> FloatArray:
        """Return how late the surface is in each symbol of ``slot``, as shares of T, (S,).

        It takes the tick of its symbol clock that is nearest to the middle of the prefix.
        """
        link, start = self._link, self._link.clock.start(slot)
        period = 1 + link.prefix / link.subcarriers
        moved = self._clock_error * (start - clock.booted) + clock.delay_at(start)
        first = self._hardware.timing_offset + moved / SECOND * link.spacing
        first -= period * math.floor((first + 0.5) / period)
        middles = period * (np.arange(link.symbols_per_frame) + 1) - 0.5
        return np.asarray(first + (self._clock_error + clock.rate) * middles)

    def _sampled(
        self,
        links: Links,
        direct_gain: float,
        symbols: ComplexArray,
        shown: Shown,
        drift: FloatArray,
    ) -> ComplexArray:
        """Return the samples by the waveform. ``shown`` has one more symbol on each side."""
        link = self._link
        reflector = WaveformReflector(
            links.with_direct_gain(direct_gain),
            self._hardware,
            np.ones(link.elements),
            blocks=1,
            scheme=link.scheme,
            prefix=link.prefix,
            drift=np.pad(drift, 1, mode="edge"),
        )
        return reflector.receive_patterns(np.pad(symbols, ((1, 1), (0, 0))), *shown)[1:-1]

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

    def _reflector_for(
        self, links: tuple[Links, ...], direct_gain: float, coefficients: ComplexArray, blocks: int
    ) -> Reflector:
        """Return the reflector for all of ``links``: the same one while nothing changes."""
        setting = _Setting(links, direct_gain, coefficients.tobytes(), blocks)
        if self._reflector is None or self._reflector[0] != setting:
            self._reflector = None  # It may hold gigabytes of old links.
            self._changes += 1
            reflector = Reflector(
                [instant.with_direct_gain(direct_gain) for instant in links],
                self._hardware,
                coefficients,
                blocks=blocks,
                scheme=self._link.scheme,
                negligible=_NEGLIGIBLE * self._noise,
            )
            self._reflector = setting, reflector
        return self._reflector[1]
