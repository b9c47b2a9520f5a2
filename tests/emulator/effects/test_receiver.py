"""Faults that the receiver and the protocol must get through."""

import pytest

SENSOR = [{"name": "t", "interval": "10 ms"}]


def delivered(result):
    return result.summary["telemetry"]["delivered"]


@pytest.mark.parametrize(
    ("dead", "keys"),
    [
        (4, {}),
        (4, {"bs.csi": "estimated"}),
        (4, {"bs.csi": "tracked"}),
        (40, {"ris.adaptive": True}),
    ],
)
def test_telemetry_survives_dead_blocks_that_no_report_can_cross(emulate, dead, keys):
    fault = {"at": "60 ms", "event": "fail_elements", "elements": list(range(dead))}
    keys = {"user.power": "25 dBW", "ris.code": "none", "ris.sensors": SENSOR, **keys}
    result = emulate(duration="295 ms", timeline=[fault], **keys)
    assert delivered(result) >= 29
    if "ris.adaptive" not in keys:
        assert result.frames[["ris_blocks", "ris_bit_errors"]][-1].tolist() == (19, 0)


def test_perfect_csi_knows_of_failed_elements(emulate):
    fault = {"at": "50 ms", "event": "fail_elements", "elements": list(range(0, 80, 2))}
    keys = {"user": {"power": "15 dBW", "modulation": "16qam"}, "bs.optimizer": "lbfgs"}
    perfect, estimated = (
        emulate(duration="400 ms", scheme="ris", timeline=[fault], bs__csi=csi, **keys).summary[
            "user"
        ]
        for csi in ("perfect", "estimated")
    )
    assert perfect["frame_error_rate"] == pytest.approx(50 / 400, abs=0.003)
    assert perfect["frame_error_rate"] <= estimated["frame_error_rate"]


def test_a_change_of_format_keeps_the_block_estimate(emulate):
    keys = {"duration": "400 ms", "ris.sensors.0.speedup": 30_000}
    fixed, adaptive = (emulate("estimated-csi", ris__adaptive=on, **keys) for on in (False, True))
    assert len(set(adaptive.frames[["ris_blocks", "ris_code"]].tolist())) > 1
    assert adaptive.summary["user"]["ber"] <= max(fixed.summary["user"]["ber"], 5e-5)
    assert delivered(adaptive) >= delivered(fixed) - 3 >= 190


def test_a_flat_channel_is_estimated_as_well_as_a_nearly_flat_one(emulate):
    keys = {"frames": 60, "user.power": "-10 dBm", "bs": {"csi": "estimated"}}
    flat, nearly = (
        emulate(
            channel={"model": "physical", "direct_loss": "30 dB", "delay_spread": spread}, **keys
        )
        for spread in (0, "0.001 ns")
    )
    assert flat.summary["ris"]["ber"] == pytest.approx(nearly.summary["ris"]["ber"], rel=0.02)


def test_a_slow_control_line_that_loses_nothing_never_fails(emulate):
    keys = {"user.power": "10 dBW", "control.bit_rate": "4.8 kbit/s", "ris.sensors": SENSOR}
    result = emulate(duration="1.5 s", **keys)
    events = [event["event"] for event in result.events()]
    assert (events.count("admitted"), events.count("link_failed")) == (1, 0)
    assert delivered(result) >= 145
    assert any("waits 468 frames" in warning for warning in result.summary["warnings"])


def test_the_user_survives_few_blocks_in_a_beam(emulate):
    # With all blocks hopping, the samples are nearly those of all staying and the symbols shifted.
    keys = {"bs.csi": "perfect", "channel.waypoints": [], "ris.adaptive": False, "ris.blocks": 2}
    frames = emulate("walk", frames=40, bs__optimizer="rao", ris__phase_bits=None, **keys).frames
    steered = frames[frames["theta_active"] > 0]
    assert len(steered) > 20
    assert steered["user_bit_errors"].sum() == steered["ris_bit_errors"].sum() == 0


def test_a_theta_a_quarter_turn_from_the_real_one_is_not_believed(emulate):
    """Where the surface outweighs the direct link, it fits the samples but turns every symbol."""
    places = {"bs": [0, 0, 25], "ris": [100, 20, 6], "user": [110, 5, 1.5]}
    channel = {"model": "physical", "carrier": "3.5 GHz", "direct_loss": "20 dB"}
    summary = emulate(
        {
            "seed": 1,
            "duration": "300 ms",
            "ofdm": {"subcarriers": 32, "spacing": "30 kHz"},
            "user": {"total_power": "10 dBm"},
            "channel": channel | {"positions": places},
            "ris": {"elements": 256, "blocks": 16, "sensors": SENSOR},
        }
    ).summary
    assert summary["wrong_belief_frames"] == 0
    assert summary["user"]["frame_error_rate"] < 0.05
