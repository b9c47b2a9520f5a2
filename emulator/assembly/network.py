"""Wires a scenario's nodes, channels and observer, and steps them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import tee
from typing import Any

import numpy as np
import simpy

from algorithms.surface import Hardware
from emulator.assembly.air_time import user_traffic
from emulator.assembly.environment import Environment
from emulator.assembly.parts import ChosenParts
from emulator.assembly.plan import RunPlan
from emulator.assembly.timeline import EventPlayer
from emulator.fast_forward.skipper import Skipper
from emulator.fast_forward.warm_up import WarmUpPlan
from emulator.medium.air import Air
from emulator.medium.control import ControlChannel, Loss
from emulator.medium.radio import Radio
from emulator.results.recorder import Recorder
from emulator.results.tables import FrameRow
from emulator.scoring.observer import Measured, Observer
from emulator.scoring.sampling import Sampling
from nodes.base_station.station import BaseStation
from nodes.protocol.link import Link
from nodes.ris.controller import RisController
from nodes.ris.sensors import Source, sample_time
from nodes.timing import SECOND, Moment, Process, Turn
from nodes.user import User
from scenarios.clocks import oscillator
from scenarios.schema.scenario import Scenario
from scenarios.schema.timeline import Event
from scenarios.streams import generator
from scenarios.units import nanoseconds


class Network:
    """The nodes, channels and observer of one run of a checked scenario.

    With no recorder, only the summary is kept. ``tick`` below is called ten times a second,
    between events, and may raise to stop the run.

    Attributes:
        finished: whether the run has reached its end.
        warm_up: what fast-forwarding emulates before each instant that counts, or None.
    """

    def __init__(
        self, plan: RunPlan, parts: ChosenParts | None = None, recorder: Recorder | None = None
    ) -> None:
        self._scenario = scenario = plan.scenario
        self.parts = parts or ChosenParts(scenario)
        self.env = env = Environment(self.parts.warn)
        self.link = link = plan.link
        self.finished = False
        self._out_of_band_share = plan.out_of_band_share
        self._recorder = recorder = recorder or Recorder()
        self._end = nanoseconds(scenario.duration) if scenario.duration else None
        self._sampling = Sampling(link, start=nanoseconds(scenario.measure_after))
        self._observer = Observer(
            env, link, recorder, self._sampling, self._frame_scored, self._reading_taken
        )

        radio = self._radio(plan.hardware)
        perfect = plan.csi_interval if link.pilots is None else None
        air = Air(env, link, radio, csi_interval=perfect, observer=self._observer)
        self.user, self.ris = self._user(air), self._ris_controller(air)
        self._control = self._control_channel()
        self.base_station = self._base_station()
        air.connect(ris=self.ris, base_station=self.base_station)
        for node in (air, self._control, self.base_station, self.ris, self.user):
            node.start()
        self._timeline = EventPlayer(
            env,
            link,
            user=self.user,
            ris=self.ris,
            radio=radio,
            control=self._control,
            observer=self._observer,
            power_of=scenario.per_subcarrier,
            log=recorder.log(env, "timeline"),
        )
        self.warm_up = self._warm_up(plan) if scenario.fast_forward else None
        self._skipper = self.warm_up and self._start_skipping(self.warm_up)
        for event in scenario.timeline:
            self.add_event(event)
        if self._end is not None:
            self._finish_at(self._end)

    @property
    def progress(self) -> float:
        """The share of the run that is done."""
        if self._end is not None:
            return self.env.now / self._end
        return self._observer.frames / (self._scenario.frames or 1)

    @property
    def control_bits(self) -> int:
        """The bits that the base station has given to the control channel."""
        return self._control.counts["bits"]

    def add_event(self, event: Event) -> None:
        """Let a checked event happen at its time, which must not be past."""
        self._timeline.add(event)
        if self._skipper:
            start = nanoseconds(event.at)
            for time in {start, start + nanoseconds(event.length or 0)}:
                self._skipper.expect_event(time)

    def run(self, tick: Callable[[], None] | None = None, until: int | None = None) -> None:
        """Run to the end, or to ``until`` nanoseconds.

        A frame that ends just then is finished, and nothing else at that instant has happened.
        """
        if until is None or until == self._end:
            self.env.run_while(lambda: not self.finished, tick)
            return
        pause = Moment(self.env, until, Turn.PAUSE)
        self.env.run_while(lambda: not (self.finished or pause.processed), tick)
        if self._observer.frames == self._scenario.frames:
            self.run(tick)

    def step(self, tick: Callable[[], None] | None = None) -> FrameRow | None:
        """Run to the end of the next frame and return its row, or None if the run ends first."""
        observer, before = self._observer, self._observer.frames
        self.env.run_while(lambda: not self.finished and observer.frames == before, tick)
        if observer.frames == before:
            return None
        self.run(tick, int(self.env.now))
        return observer.last_frame

    def summary(self) -> dict[str, Any]:
        """Return the figures so far."""
        held, control = self.ris.held_readings(), dict(self._control.measured)
        figures = self._observer.summary(held, control, self.user.backlog)
        figures["ris"]["out_of_band_share"] = self._out_of_band_share
        sampled = self._sampled() if self._scenario.fast_forward else None
        return {"duration_s": self.env.now / SECOND, **figures, "fast_forward": sampled}

    def _sampled(self) -> dict[str, Any]:
        skipper = self._skipper
        for text in skipper.doubts() if skipper and self.finished else ():
            self.parts.warn(text)
        return {
            "dead_s": skipper.dead_time / SECOND if skipper else 0.0,
            "resolution_s": skipper.resolution / SECOND if skipper else 0.0,
            **self._sampling.summary(int(self.env.now)),
        }

    def _reading_taken(self) -> None:
        if self._skipper:
            self._skipper.on_reading()

    def _frame_scored(self) -> None:
        if self._skipper and (frame := self._observer.last_frame):
            self._skipper.on_frame(frame)
        if self._observer.frames == self._scenario.frames:
            self._finish_at(int(self.env.now))

    def _finish_at(self, time: int) -> None:
        """A frame that ends just then still counts. A sample or an event then could not act."""

        def finish(_: simpy.Event) -> None:
            self.finished = True

        Moment(self.env, time, Turn.PAUSE).callbacks.append(finish)

    def _warm_up(self, plan: RunPlan) -> WarmUpPlan:
        return WarmUpPlan(
            self.base_station,
            (self.user, self.ris),
            losses=self._control.longest_loss(),
            frame_time=round(plan.air_time.frame_time),
            csi_period=plan.csi_period,
            least=nanoseconds(self._scenario.sampling.warm_up or 0),
            start=self._sampling.start,
            duration=self._end or 0,
        )

    def _start_skipping(self, warm_up: WarmUpPlan) -> Skipper | None:
        scenario, parts = self._scenario, self.parts
        windows = warm_up.windows(scenario.sampling.windows, self._rng("windows"))
        for text in warm_up.doubts():
            parts.warn(text)
        if not windows:
            return None
        if parts.may_remember and not scenario.sampling.warm_up:
            parts.warn(
                "fast_forward cannot tell how long your own node, estimator or policy remembers. "
                "Set sampling.warm_up to at least that time."
            )
        self._sampling.sample(windows)
        skipper = Skipper(
            self.env,
            warm_up,
            self._sampling,
            user=self.user,
            ris=self.ris,
            base_station=self.base_station,
            control=self._control,
            recovery=self._observer.recovery,
            rng=self._rng("warm-up"),
            warn=parts.warn,
        )
        skipper.expect_event(nanoseconds(scenario.ris.boot_time))
        return skipper

    def _own_link(self) -> Link:
        """Return the link for one node, with a default θ that it shares with no other."""
        return replace(self.link)

    def _rng(self, name: str) -> np.random.Generator:
        return generator(self._scenario.seed, name)

    def _radio(self, hardware: Hardware) -> Radio:
        scenario = self._scenario
        return Radio(
            self.link,
            self.parts.channel,
            hardware,
            noise=scenario.noise,
            noise_rng=self._rng("noise"),
            pilot_rng=self._rng("pilot noise"),
            waveform=scenario.channel.waveform,
            oscillator=oscillator(scenario, self.link.prefix),
            clock_error=scenario.ris.clock_error / 1e6,
        )

    def _user(self, air: Air) -> User:
        return self.parts.user(
            self.env,
            self._own_link(),
            air=air,
            rng=self._rng("payload"),
            traffic=user_traffic(self._scenario),
            log=self._recorder.log(self.env, "user"),
        )

    def _ris_controller(self, air: Air) -> RisController:
        parts, sources = self.parts, {}
        for index, (name, source) in enumerate(parts.sources.items()):
            truth, sources[name] = tee(source)
            self.env.process(self._measure(index, truth))
        return parts.ris(
            self.env,
            self._own_link(),
            surface=air,
            sources=sources,
            monitor=self._observer,
            log=self._recorder.log(self.env, "ris"),
            **ris_options(self._scenario),
        )

    def _measure(self, sensor: int, source: Source) -> Process:
        """Give the observer each sample, just before the RIS gets it and may alter it."""
        for seconds, value in source:
            if self._skipper:
                self._skipper.expect_reading(sample_time(seconds))
            yield Moment(self.env, sample_time(seconds))
            self._observer.put(Measured(sensor, value))

    def _control_channel(self) -> ControlChannel:
        control = self._scenario.control
        return ControlChannel(
            self.env,
            self.link,
            receivers=(self.ris, self._observer),
            latency=nanoseconds(control.latency),
            jitter=nanoseconds(control.jitter),
            loss=Loss(control.loss, control.burst, self._rng("control loss")),
            rng=self._rng("control jitter"),
            measure_after=self._sampling.start,
            log=self._recorder.log(self.env, "control"),
        )

    def _base_station(self) -> BaseStation:
        return self.parts.base_station(
            self.env,
            self._own_link(),
            control=self._control,
            output=self._observer,
            log=self._recorder.log(self.env, "bs"),
            **base_station_options(self._scenario, self.parts),
        )


def ris_options(scenario: Scenario) -> dict[str, Any]:
    """Return the keywords of `RisController` that are neither ports nor sources.

    Args:
        scenario: a checked one.
    """
    return {"boot_time": nanoseconds(scenario.ris.boot_time), "on_failure": scenario.ris.on_failure}


def base_station_options(scenario: Scenario, parts: ChosenParts) -> dict[str, Any]:
    """Return the keywords of `BaseStation` that are not ports.

    Args:
        scenario: a checked one.
        parts: its algorithms.
    """
    return {
        "rng": generator(scenario.seed, "optimizer"),
        "noise": scenario.noise,
        "detector": parts.detector,
        "optimizer": parts.optimizer,
        "policy": parts.policy,
        "optimize_time": nanoseconds(scenario.bs.optimize_time),
        "adaptive": scenario.ris.adaptive,
        # A subclass with a constructor of its own need not know this keyword.
        **({"estimator": parts.estimator} if parts.estimator else {}),
    }
