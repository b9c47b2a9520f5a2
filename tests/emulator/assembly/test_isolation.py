"""A part that writes into what it was given, or has handed over, gets the same results."""

from dataclasses import fields, replace

import numpy as np
import pytest

from algorithms import Bmp, Links, PaperChannel, constellation, optimize_phases
from algorithms.arrays import Rows
from emulator import Parts, run
from nodes import BaseStation, EstimatedCsi, PerfectCsi, RisController, TrackedCsi, User
from nodes.protocol.messages import CsiReport, Illumination

SCENARIO = {
    "frames": 24,
    "ofdm": {"subcarriers": 16},
    "user": {"power": "-5 dBW"},
    "ris": {"elements": 16, "blocks": 4, "sensors": [{"name": "t", "interval": "5 ms"}]},
    "bs": {"antennas": 4, "csi_interval": "8 ms", "reoptimize": "periodic"},
    "output": {"sigmf": True},
}
SCENARIO["bs"]["reoptimize_period"] = "5 ms"


def spoil(*things):
    for thing in things:
        if isinstance(thing, np.ndarray | Rows):
            thing[...] = thing == 0 if thing.dtype.kind in "bu" else -3 * thing
        elif hasattr(thing, "__dataclass_fields__"):
            spoil(*(getattr(thing, field.name) for field in fields(thing)))


def results(parts, **keys):
    result = run(SCENARIO | keys, parts=parts)
    names = ("frames.csv", "phases.csv", "telemetry.csv", "sensor_truth.csv", "samples.sigmf-data")
    return {name: (result.folder / name).read_bytes() for name in names}


def assert_harmless(parts, **keys):
    """``parts`` builds the parts, given what they are to do to their arrays."""
    assert results(parts(spoil), **keys) == results(parts(lambda *_: None), **keys)


@pytest.mark.parametrize("csi", ["perfect", "estimated", "tracked"])
def test_an_optimizer(csi):
    def parts(write):
        def optimizer(csi, **link):
            found = optimize_phases(csi, **link)
            write(csi, link["start"])
            return found

        return Parts(optimizer=optimizer)

    assert_harmless(parts, bs=SCENARIO["bs"] | {"csi": csi})


def test_a_detector():
    def parts(write):
        class Detector:
            def __init__(self, channel, **link):
                arrays = {name: getattr(channel, name).copy() for name in ("direct", "stay", "hop")}
                self.inner, self.found = Bmp(replace(channel, **arrays), **link), None
                write(channel, constellation(link["modulation"]))

            def detect(self, samples, noise):
                last, self.found = self.found, self.inner.detect(samples, noise)
                write(samples, last)
                return self.found

        return Parts(detector=Detector)

    assert_harmless(parts)


@pytest.mark.parametrize(("csi", "kind"), [("estimated", EstimatedCsi), ("tracked", TrackedCsi)])
def test_an_estimator_s_copies_serve_like_the_originals(csi, kind):
    keys = {"bs": SCENARIO["bs"] | {"csi": csi, "block_pilot_interval": "3 ms"}}
    assert results(Parts(estimator=kind), **keys) == results(Parts(), **keys)


def test_an_estimator():
    def parts(write):
        class Estimator(PerfectCsi):
            def on_report(self, slot, report):
                arrays = {n: getattr(report.csi, n).copy() for n in ("direct", "stay", "hop")}
                super().on_report(slot, replace(report, csi=replace(report.csi, **arrays)))
                write(report)

            def predict(self, slot, configuration):
                theta = self.thetas.setdefault(configuration, configuration.theta.copy())
                write(configuration)
                return super().predict(slot, replace(configuration, theta=theta))

            def on_frame(self, reception, configuration, found, bits):
                write(reception, found, bits)

        Estimator.thetas = {}
        return Parts(estimator=Estimator)

    assert_harmless(parts)


def test_a_base_station():
    def parts(write):
        class Tap:
            def __init__(self, control):
                self.control = control

            def put(self, message):
                if configuration := getattr(message, "configuration", None):
                    own = replace(configuration, theta=configuration.theta.copy())
                    message = replace(message, configuration=own)
                self.control.put(message)
                write(message)

        class Station(BaseStation):
            def __init__(self, env, link, *, control, **keywords):
                super().__init__(env, replace(link), control=Tap(control), **keywords)
                write(link.default)

            def receive(self, message):
                if isinstance(message, CsiReport):
                    direct, message = message.csi.direct, replace(message, csi=replace(message.csi))
                    object.__setattr__(message.csi, "direct", direct.copy())
                    write(direct)
                super().receive(message)

            def decode(self, reception):
                decoded = super().decode(reception)
                write(reception)
                return decoded

        return Parts(base_station=Station)

    assert_harmless(parts)


def test_a_user_and_a_surface_that_reuse_what_they_have_sent():
    def parts(write):
        class Tap:
            def __init__(self, air):
                self.air = air

            def put(self, frame):
                self.air.put(frame)
                write(frame)

        class Sender(User):
            def __init__(self, env, link, *, air, **keywords):
                super().__init__(env, link, air=Tap(air), **keywords)
                write(link.default)

        class Surface(RisController):
            def reflect(self, light):
                shown = super().reflect(light)
                self.shown = replace(shown, working=shown.working.copy())
                return self.shown

            def receive(self, message):
                super().receive(message)
                if isinstance(message, Illumination):
                    write(self.shown.working, self.shown.states, self.shown.patterns)

        return Parts(user=Sender, ris=Surface)

    assert_harmless(parts, bs=SCENARIO["bs"] | {"csi": "estimated"})


def test_a_surface_that_turns_its_phases_in_place_does_not_tell_the_base_station():
    def surface(in_place):
        class Drifting(RisController):
            def reflect(self, light):
                theta = self.configuration.theta
                if in_place:
                    theta *= np.exp(0.2j)
                else:
                    self.configuration = replace(self.configuration, theta=theta * np.exp(0.2j))
                return super().reflect(light)

        return Parts(ris=Drifting)

    assert results(surface(True)) == results(surface(False))


@pytest.mark.parametrize(("doppler", "same_object"), [(None, True), (None, False), (50.0, False)])
def test_a_channel_that_reuses_its_arrays(doppler, same_object):
    class Reusing(PaperChannel):
        buffers = given = None

        def at(self, time_ns):
            links = super().at(time_ns)
            if links is not self.given:
                arrays = links.direct, links.user_ris, links.ris_bs
                self.buffers = self.buffers or tuple(np.empty_like(array) for array in arrays)
                for buffer, array in zip(self.buffers, arrays, strict=True):
                    buffer[...] = array
                if self.given is None or not same_object:
                    self.links = Links(*self.buffers)
                self.given = links
            return self.links

    sizes = {"subcarriers": 16, "antennas": 4, "elements": 16, "seed": 1, "doppler": doppler}
    reusing, fresh = (
        results(Parts(channel=lambda *_, kind=kind: kind(**sizes, coherence_ns=5_000_000)))
        for kind in (Reusing, PaperChannel)
    )
    assert reusing == fresh


def test_a_sensor_that_reuses_its_value():
    def counter(scenario, sensor, rng):
        value = np.array(0.0)
        for step in range(3):
            value += 1
            yield step * 0.001, value

    result = run(
        {"frames": 20, "ris": {"sensors": [{"name": "t"}]}}, parts=Parts(sensors={"t": counter})
    )
    assert result.telemetry["value"].tolist() == result.sensor_truth["value"].tolist() == [1, 2, 3]
