import numpy as np
import pytest

from scenarios import InputError, Scenario, load_scenario
from scenarios.checks.pairs import idle_keys
from scenarios.clocks import frequency_error

TRACKED = {"bs": {"csi": "tracked"}, "channel": {"carrier": "3.5 GHz"}}


@pytest.mark.parametrize(
    ("written", "hertz"),
    [("0.1 ppm", 350), ("-50ppb", -175), ("-1.5 kHz", -1500), (20, 20), ("0 ppm", 0)],
)
def test_a_frequency_error_is_a_share_of_the_carrier_or_in_hertz(written, hertz):
    keys = {"user.frequency_error": written, "user.phase_noise": "TR38803"}
    scenario = load_scenario(TRACKED, keys | {"ris.clock_error": "-20 ppm"})
    assert frequency_error(scenario) == pytest.approx(hertz)
    assert (scenario.user.phase_noise, scenario.ris.clock_error) == ("tr38803", -20)
    assert Scenario.model_validate(scenario.model_dump(mode="json")) == scenario


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"user.frequency_error": "10 Hz", "bs.csi": "perfect"}, "Set bs.csi to tracked"),
        ({"user.phase_noise": "10 Hz", "bs.csi": "estimated"}, "Set bs.csi to tracked"),
        ({"ris.clock_error": "1 ppm", "bs.csi": "perfect"}, "Set bs.csi to tracked"),
        ({"ris.clock_error": "1 ppm", "scheme": "orm"}, "from the hop"),
        ({"user.frequency_error": "-1 ppm"}, "3.5 kHz is more than the 3 kHz"),
        ({"user.frequency_error": "1 s"}, "not a unit.*like 0.1 ppm"),
        ({"user.phase_noise": "-1 Hz"}, "negative"),
        ({"user.phase_noise": "tr38901"}, "like tr38803"),
        ({"ris.clock_error": "20 Hz"}, "Use one of ppm"),
        ({"ris.clock_error": "-300 ppm"}, "ris.clock_error"),
    ],
    ids=str,
)
def test_an_error_that_nothing_could_correct_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario(TRACKED, keys)


@pytest.mark.parametrize(
    ("key", "value"), [("user.frequency_error", "0.1 ppm"), ("user.phase_noise", "tr38803")]
)
def test_a_file_has_no_carrier_to_scale_by(tmp_path, key, value):
    file = tmp_path / "h.npz"
    np.savez(file, direct=np.ones((16, 1)), user_ris=np.ones((16, 20)), ris_bs=np.ones((16, 1, 20)))
    stored = {"bs": {"csi": "tracked"}, "channel": {"model": "file", "file": str(file)}}
    with pytest.raises(InputError, match=r"depends on the carrier.*in Hz"):
        load_scenario(stored, {key: value})
    assert load_scenario(stored, {key: "10 Hz"})


def test_without_a_surface_its_clock_is_idle():
    scenario = load_scenario({"scheme": "none", "ris": {"clock_error": "20 ppm"}})
    assert list(idle_keys(scenario)) == ["ris.clock_error has no effect under the scheme none."]
