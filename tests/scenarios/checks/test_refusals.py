import pytest

from scenarios import InputError, load_scenario

EVENT = {"at": 0, "event": "power", "power": "1 W"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"frames": 5, "duration": 1}, "frames: .*Give just one"),
        ({"ris.blocks": 81}, "ris.blocks: 81 blocks are more than the 80"),
        ({"bs.telemetry_weight": 3}, "Set bs.optimizer to lbfgs"),
        ({"control.loss": 0.9, "control.burst": 2}, "control.burst: .*Lengthen"),
        ({"bs.detector": "bpm"}, "Did you mean bmp"),
        ({"bs.optimizer": "os:system"}, "entry point in frm_emulator.optimizers"),
        ({"ris.node": "mine"}, "frm_emulator.nodes"),
        ({"ofdm.prefix": 11}, "ofdm.prefix: .*spans 12"),
        ({"channel.doppler": 1, "channel.speed": 1}, "Keep one"),
        ({"channel.delay_spread": "1 us"}, "set channel.model to physical"),
        ({"channel.model": "physical", "channel.waveform": True}, "a whole sample apart"),
        ({"channel.model": "file"}, "Add channel.file"),
        ({"channel.positions.user": [0, 0, 50]}, "channel.positions"),
        ({"ofdm.subcarriers": 2}, "no room beside its 32-bit CRC"),
        ({"ofdm.subcarriers": 512, "bs.optimizer": "ao"}, "Use rao or lbfgs"),
        ({"ofdm.subcarriers": 4096, "ris.elements": 8192}, "the channel would take"),
        ({"ris.sensors": [{}, {}]}, "used twice"),
        ({"ris.sensors": [{"name": "a\nb"}]}, "control character"),
        ({"ris.sensors": [{"column": 2}]}, "Add a file"),
        ({"ris.sensors": [{"speedup": 1e9}]}, "1 µs clock"),
        ({"ris.sensors.0.model": "humidity"}, "a model or a file"),
        ({"ris.sensors.0.column": "wind"}, "wind"),
        ({"timeline": [EVENT | {"loss": "3 dB"}]}, "power takes only power"),
        ({"timeline": [{"at": 0, "event": "power"}]}, "needs power"),
        ({"timeline": [{"at": 0, "event": "fail_elements", "elements": [80]}]}, "Count from 0"),
        ({"timeline": [{"at": 0, "event": "alarm", "sensor": "temp", "value": 1}]}, "no sensor"),
        ({"bs.csi": "tracked", "ofdm.symbols_per_frame": 129}, "Lower it to 128"),
        ({"bs.csi": "tracked", "ris.elements": 400, "ris.blocks": 200}, "the receiver would take"),
        ({"ofdm.subcarriers": 2048, "channel.doppler": "1 MHz"}, "a frame at this Doppler"),
        ({"format": 2}, "Upgrade"),
    ],
)
def test_what_cannot_run_is_refused_with_the_reason(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario("baseline", keys)


def test_faults_of_single_keys_and_of_pairs_come_at_once(tmp_path):
    (tmp_path / "s.yaml").write_text("user: {powr: 1 W}\nris:\n  blocks: 99\ncontrol: {loss: 2}\n")
    with pytest.raises(InputError) as refusal:
        load_scenario(tmp_path / "s.yaml")
    for text in ("s.yaml:1", "Did you mean power", "s.yaml:3", "99 blocks", "s.yaml:4"):
        assert text in str(refusal.value)
