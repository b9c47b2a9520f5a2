"""Compares what the base station decoded with what was sent."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import simpy

from algorithms.arrays import BitArray
from algorithms.signal import block_of, block_starts
from emulator.medium.radio import Transmission
from emulator.results.recorder import Recorder
from emulator.results.tables import FrameRow, TelemetryRow, TruthRow
from emulator.scoring.diagnosis import Diagnosis
from emulator.scoring.ledger import Ledger, Sample
from emulator.scoring.ratios import decibels, ratio
from emulator.scoring.recovery import Recovery
from emulator.scoring.sampling import Counts, Sampling
from nodes.base_station.estimators import Estimate
from nodes.base_station.station import Decoded
from nodes.protocol.control import ClockCorrection, Command, Configuration, Feedback
from nodes.protocol.framing import frame_bits
from nodes.protocol.link import Link
from nodes.protocol.packets import DataPacket, Reading
from nodes.ris.controller import Released, Sampled
from nodes.timing import MICROSECOND, SECOND

_LONGEST_PACKET = 65_536
_EXACT_DB = -100.0
"""The floor of the CSI's error, below which there is only rounding."""


class Measured(NamedTuple):
    """To the observer, from the source itself: the sensor of this index measured ``value``."""

    sensor: int
    value: float


class Observer:
    """A port for the truth from the air and the sensors, and for what the nodes make of it.

    Nothing flows back from it to the nodes.

    Args:
        sampling: says what each frame counts for. By default each counts once.
        on_frame: is called when a frame has been scored.
        on_reading: is called when a sensor takes a sample, and when the RIS queues a reading.

    Attributes:
        frames: how many have been scored, and ``last_frame`` the last one's row.
    """

    def __init__(
        self,
        env: simpy.Environment,
        link: Link,
        recorder: Recorder,
        sampling: Sampling | None = None,
        on_frame: Callable[[], None] = lambda: None,
        on_reading: Callable[[], None] = lambda: None,
    ) -> None:
        self.frames = 0
        self.last_frame: FrameRow | None = None
        self._on_frame = on_frame
        self._on_reading = on_reading
        self.recovery = Recovery()
        self._env = env
        self._link = link
        self._recorder = recorder
        self._sampling = sampling or Sampling(link)
        self._ledger = Ledger(link, self._sampling.start)
        self._diagnosis = Diagnosis(link)
        self._starts: deque[int] = deque(maxlen=_LONGEST_PACKET)
        self._record_bits = 0
        self._waited: int | None = 0
        self._exact: tuple[Estimate | None, int, float] | None = None
        self._sent: list[Transmission] = []
        self._active: Configuration | None = None

    def put(self, message: object) -> None:
        now = int(self._env.now)
        match message:
            case Transmission():
                self._sent.append(message)
            case Decoded():
                self._score(now, self._sent.pop(0), message)
                self._on_frame()
            case Measured(sensor, value):
                self._on_reading()
                self._truth(
                    sensor, self._ledger.measured(now, sensor, now - now % MICROSECOND, value)
                )
            case Sampled(reading, value):
                self._on_reading()
                if extra := self._ledger.queued(now, reading, value):
                    self._truth(reading.sensor, extra)
            case Released(reading, reason):
                self._ledger.released(now, reading, reason)
            case Command():
                self.recovery.control_arrived(now)
                self._diagnosis.command_arrived()
            case Feedback() | ClockCorrection():
                self.recovery.control_arrived(now)

    def summary(
        self, held: Iterable[Reading], control: dict[str, int], backlog: int | None = None
    ) -> dict[str, Any]:
        """Return the figures so far, given what the RIS and user hold, and the control counts."""
        link, now = self._link, int(self._env.now)
        totals, measured = self._sampling.totals(now), self._sampling.measured_time(now)

        def stream(bits: float, errors: float, payload_bits: float) -> dict[str, Any]:
            return {
                "bits": round(bits),
                "bit_errors": round(errors),
                "ber": ratio(errors, bits),
                "payload_bits": round(payload_bits),
                "throughput_bps": payload_bits * SECOND / max(measured, 1),
            }

        payload_bits = (totals.frames - totals.lost_frames) * link.payload_bits
        user = stream(totals.frames * link.frame_bits, totals.user_bit_errors, payload_bits)
        ris = stream(totals.ris_bits, totals.ris_bit_errors, self._record_bits)
        user["frame_error_rate"] = ratio(totals.lost_frames, totals.frames)
        # A pause leaves out the frames that would have queued.
        is_whole = not self._sampling.windows
        user["backlog"] = backlog if is_whole else None
        is_known = is_whole and self._waited is not None
        user["waiting_s"] = ratio((self._waited or 0) / SECOND, totals.frames) if is_known else None
        figures = {
            "measured_s": measured / SECOND,
            "left_out": {"frames": self._sampling.left_out, "readings": self._ledger.left_out()},
            "frames": round(totals.frames),
            "snr_db": decibels(totals.signal, totals.noise),
            "pilot_share": ratio(totals.slots - totals.frames, totals.slots),
            "wrong_belief_frames": round(totals.wrong_belief),
            "user": user,
            "ris": {**ris, "packets": round(totals.packets)},
            "telemetry": self._ledger.summary(now, held),
            "recovery": self.recovery.summary(),
            "control": control,
        }
        air_share = link.clock.start(round(totals.slots)) / max(measured, 1)
        return figures | {"limited_by": self._diagnosis.summary(figures, air_share)}

    def _truth(self, sensor: int, sample: Sample) -> None:
        name = self._link.sensors[sensor].name
        self._recorder.row(TruthRow(name, sample.sequence, sample.time / SECOND, sample.value))

    def _score(self, now: int, sent: Transmission, decoded: Decoded) -> None:
        active, start = sent.reflection.configuration, self._link.clock.start(sent.frame.slot)
        if active is not self._active:
            self._active = active
            self._recorder.phases(start / SECOND, active)
        for reading in decoded.readings:
            self._deliver(now, reading)
        row = self._row(start, sent, decoded)
        has_data = isinstance(decoded.packet, DataPacket)
        mistaken = row.theta_believed != row.theta_active
        counts = Counts(
            frames=1,
            slots=sent.frame.slots,
            user_bit_errors=row.user_bit_errors,
            lost_frames=1 - row.user_crc_ok,
            ris_bits=row.ris_bits,
            ris_bit_errors=row.ris_bit_errors,
            packets=has_data,
            wrong_belief=mistaken,
            signal=sent.signal_power,
            noise=sent.noise_power,
        )
        weight = self._sampling.add(sent.frame.slot + sent.frame.slots, counts)
        self.last_frame = row = row if weight == 1 else row._replace(weight=weight)
        self.frames += 1
        if start >= self._sampling.start:
            self._count(sent, decoded, row, weight)
        self._recorder.row(row)
        self._recorder.transmission(start / SECOND, sent)
        self._recorder.frame_event(now / SECOND, row)

        steered = self._link.scheme == "none" or (active.sequence and not mistaken)
        span = active.uplink.frames(self._link.symbols_per_frame) if self._link.has_uplink else 1
        self._starts.append(self._link.clock.start(sent.reception.data_slot))
        good = row.user_crc_ok and steered and has_data == self._link.has_uplink
        self.recovery.frame(
            self._starts[-min(span, len(self._starts))] if good else None, now, span
        )

    def _count(self, sent: Transmission, decoded: Decoded, row: FrameRow, weight: int) -> None:
        before, waited = self._waited, sent.frame.waited
        self._waited = None if before is None or waited is None else before + weight * waited
        self._record_bits += decoded.record_bits
        if weight:
            self._diagnosis.frame(sent, decoded, not row.user_crc_ok, row.ris_ber or 0.0, weight)

    def _row(self, start: int, sent: Transmission, decoded: Decoded) -> FrameRow:
        link, frame, states = self._link, sent.frame, sent.reflection.states
        active, seconds = sent.reflection.configuration, frame.slots * link.clock.slot_seconds
        user_errors = int(np.count_nonzero(decoded.detection.user_bits != frame.bits))
        wrong = (
            active.uplink.live(self._ris_errors(states, decoded.detection.ris_bits))
            if states is not None
            else np.zeros(0)
        )
        ris_bits, ris_errors = wrong.size, int(np.count_nonzero(wrong))
        passed = decoded.payload is not None and self._is_sent(decoded.payload, frame.bits)
        return FrameRow(
            frame=self.frames,
            time_s=start / SECOND,
            user_bits=frame.bits.size,
            user_bit_errors=user_errors,
            user_ber=user_errors / frame.bits.size,
            user_throughput_bps=passed * link.payload_bits / seconds,
            ris_bits=ris_bits,
            ris_bit_errors=ris_errors,
            ris_ber=ratio(ris_errors, ris_bits),
            ris_throughput_bps=decoded.record_bits / seconds,
            air_time_s=seconds,
            pilot_symbols=(frame.slots - 1) * link.symbols_per_frame,
            user_crc_ok=int(passed),
            snr_db=decibels(sent.signal_power, sent.noise_power),
            theta_active=active.sequence,
            theta_believed=decoded.believed.sequence,
            ris_blocks=active.uplink.width * link.has_uplink,
            ris_code=active.uplink.code,
            ris_repetition=active.uplink.repetition,
            queue_depth=self._ledger.depth,
            csi_error_db=self._csi_error_db(sent, decoded.estimate),
            ris_lateness_s=round(sent.lateness, 12) + 0.0,
        )

    def _csi_error_db(self, sent: Transmission, estimate: Estimate | None) -> float | None:
        """Return the power of the signal that ``estimate`` gets wrong, over the signal's."""
        case = estimate, sent.changes, sent.frame.power
        if case == self._exact:
            return _EXACT_DB
        truth = sent.noiseless
        if truth is None or estimate is None or (expected := sent.expected(estimate)) is None:
            return None
        error = estimate.steady(truth) - expected
        wrong, whole = (float(np.vdot(part, part).real) for part in (error, truth))
        if wrong > whole * 10 ** (_EXACT_DB / 10):
            return decibels(wrong, whole)
        self._exact = (
            case if (sent.reflection.states is not None) == self._link.has_uplink else None
        )
        return _EXACT_DB

    def _is_sent(self, payload: BitArray, bits: BitArray) -> bool:
        """The base station's word that a payload is right is not taken for it."""
        if self._link.user_code == "none" or len(payload) != self._link.payload_bits:
            return _equal(payload, bits.ravel()[: self._link.payload_bits])
        return _equal(frame_bits(self._link, payload), bits)

    def _ris_errors(self, states: BitArray, found: BitArray) -> BitArray:
        """If the block count was misjudged, a block is judged by its first element's verdict."""
        if found.shape != states.shape:
            elements = self._link.elements
            firsts = block_starts(elements, states.shape[1])
            found = found[:, block_of(elements, found.shape[1])[firsts]]
        return found ^ states

    def _deliver(self, now: int, reading: Reading) -> None:
        sensor = self._link.sensors[reading.sensor]
        sample = self._ledger.delivered(now, reading) or Sample(
            reading.sequence, reading.sampled, 0
        )
        self._recorder.row(
            TelemetryRow(
                sensor=sensor.name,
                sequence=sample.sequence,
                sampled_s=sample.time / SECOND,
                delivered_s=now / SECOND,
                value=sensor.value(reading.steps),
                alarm=int(reading.alarm),
            )
        )


def _equal(bits: BitArray, others: BitArray) -> bool:
    return np.shape(bits) == others.shape and not np.count_nonzero(bits != others)
