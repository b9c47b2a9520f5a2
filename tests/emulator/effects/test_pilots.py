"""What the surface does during pilots, and what that costs."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from emulator import Parts, load_scenario, run
from emulator.advice.foresight import warnings
from emulator.assembly.plan import resolve
from nodes import RisController

SMALL = {
    "frames": 30,
    "ofdm": {"subcarriers": 16},
    "user": {"power": "15 dBW"},
    "bs": {"antennas": 2, "block_pilot_interval": "10 ms", "csi_interval": "40 ms"},
    "ris": {"elements": 13, "blocks": 3},
}


def changing(change):
    class Surface(RisController):
        def reflect(self, light):
            shown = super().reflect(light)
            return shown if shown.patterns is None else change(shown) or shown

    return Parts(ris=Surface)


@pytest.mark.parametrize("scheme", ["frm", "orm", "ris"])
@pytest.mark.parametrize("csi", ["estimated", "tracked"])
@pytest.mark.parametrize("bits", [1, 2])
def test_the_surface_takes_only_phases_that_it_has(scheme, csi, bits):
    taken, thetas = [], set()

    class Surface(RisController):
        def reflect(self, light):
            shown = super().reflect(light)
            thetas.add(shown.configuration.theta.tobytes())
            taken.append(shown.configuration.theta[None])
            taken.extend([np.asarray(shown.patterns)] if light.sounding else [])
            return shown

    keys = {"scheme": scheme, "bs.csi": csi, "ris.phase_bits": bits, "bs.pilot_repeats": bits}
    keys["timeline"] = [{"at": "40 ms", "event": "reboot", "duration": "3 ms"}]
    run(load_scenario(SMALL, keys), parts=Parts(ris=Surface))
    coefficients = np.concatenate(taken)
    on = coefficients[coefficients != 0] if scheme == "orm" else coefficients
    assert len(thetas) > 1
    assert len(coefficients) > 100
    np.testing.assert_allclose(on ** (2**bits), 1, atol=1e-9)


@pytest.mark.parametrize("csi", ["estimated", "tracked"])
def test_memory_grows_in_step_with_the_elements(csi):
    def peak(elements):
        keys = {"frames": 1, "ofdm.subcarriers": 4, "bs.antennas": 1, "bs.optimizer": "random"}
        keys |= {"bs.csi": csi, "ris.elements": elements, "ris.boot_time": "2 ms"}
        keys["channel.coherence_time"] = "10 s"
        tracemalloc.start()
        try:
            run(load_scenario(SMALL, keys))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(20)  # This loads the libraries.
    small, large = peak(400), peak(1600)
    assert large < 4.5 * small
    assert large < 2 * 1600**2, "the hop flags alone would take as many bytes"


def by_item(shown):
    shown.patterns[:, 0] = 0


def by_view(shown):
    for start in range(0, len(shown.patterns), 5):
        shown.patterns[start : start + 5][:, 0] = 0


def by_row(shown):
    for row in shown.patterns:
        row[0] = 0


def by_operator(shown):
    patterns = shown.patterns
    patterns *= np.arange(patterns.shape[1]) > 0


def by_function(shown):
    patterns = np.where(np.arange(13) > 0, shown.patterns.copy(), 0)
    return replace(shown, patterns=patterns, hops=~~shown.hops.astype(bool))


@pytest.mark.parametrize("csi", ["estimated", "tracked"])
def test_a_node_may_treat_the_patterns_as_an_array(csi):
    def errors(change):
        scenario = load_scenario(SMALL, {"bs.csi": csi, "frames": 2})
        return run(scenario, parts=changing(change)).frames["csi_error_db"].tolist()

    untouched, changed = errors(lambda shown: None), errors(by_function)
    assert errors(lambda shown: replace(shown, patterns=np.array(shown.patterns))) == untouched
    assert changed != untouched
    for change in (by_item, by_view, by_row, by_operator):
        assert errors(change) == changed


@pytest.mark.parametrize(
    ("scheme", "bits", "steps", "warned"),
    [
        *[("frm", 1, None, True), ("frm", 2, 8, True), ("frm", 2, 3, True), ("frm", 16, 3, True)],
        *[("frm", 1, 2, False), ("frm", 3, 4, False), ("frm", None, 3, False)],
        ("orm", 1, None, False),
    ],
)
def test_a_ramp_that_the_surface_cannot_make_is_warned_of(scheme, bits, steps, warned):
    def found(ramp_steps):
        keys = {"scheme": scheme, "ris.phase_bits": bits, "ris.ramp_steps": ramp_steps}
        return [text for text in warnings(resolve(load_scenario({}, keys))) if "ramp" in text]

    assert len(found(steps)) == warned
    for text in found(steps):
        assert text.endswith(f"Set ris.ramp_steps to {2**bits}.")
        assert not found(2**bits)


def late_error_db(result):
    return result.frames["csi_error_db"][-8:].max()


@pytest.mark.parametrize(("steps", "min_amplitude"), [(2, 1), (4, 1), (4, 0.2), (8, 1)])
@pytest.mark.parametrize("block_pilots", [None, "5 ms"])
def test_estimated_csi_has_the_harmonics(emulate, steps, min_amplitude, block_pilots):
    keys = {"channel": {"model": "physical", "direct_loss": "60 dB"}, "bs": {"csi": "estimated"}}
    keys |= {"ofdm.subcarriers": 48, "bs.antennas": 2, "bs.block_pilot_interval": block_pilots}
    keys |= {"ris.ramp_steps": steps, "ris.min_amplitude": min_amplitude, "frames": 16}
    keys |= {"user.power": "60 dBm", "ris.timing_offset": "1 us"}
    result = emulate(SMALL, **keys)
    if block_pilots and min_amplitude < 1:
        assert late_error_db(result) == pytest.approx(-27, abs=1)
    else:
        assert late_error_db(result) < -35
    assert not any("floor" in text for text in result.summary["warnings"])


def test_block_pilots_mend_a_blockage_whatever_the_amplitudes(emulate):
    keys = {"bs.csi": "estimated", "bs.csi_interval": "100 ms", "ris.min_amplitude": 0.2}
    keys |= {"user.power": "50 dBW", "scheme": "orm"}
    keys["timeline"] = [{"at": "12 ms", "event": "block_direct", "loss": "10 dB"}]
    with_them = emulate(SMALL, **keys)
    without = emulate(SMALL, bs__block_pilot_interval=None, **keys)
    assert late_error_db(with_them) < -35 < -5 < late_error_db(without)


def test_the_floor_of_block_pilots_in_a_long_channel_is_warned_of(emulate):
    keys = {"bs.csi": "estimated", "ofdm.subcarriers": 32, "ris.ramp_steps": 2}
    keys |= {"user.power": "50 dBW", "frames": 16, "bs.optimizer": "random"}
    keys["timeline"] = [{"at": 0, "event": "block_direct"}]
    warned = emulate(SMALL, **keys)
    advised = emulate(SMALL, bs__block_pilot_interval=None, **keys)
    assert "no such floor. Remove bs.block_pilot_interval." in " ".join(warned.summary["warnings"])
    assert "floor" not in " ".join(advised.summary["warnings"])
    assert late_error_db(advised) < late_error_db(warned) - 4
