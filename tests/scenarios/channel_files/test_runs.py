"""Channel files through the command line."""

import json
from pathlib import Path

import numpy as np
import pytest

FACTORY = """
frames: 160
ofdm: {spacing: 120 kHz}
user: {power: 0 dBW}
bs: {noise: -145 dBW}
ris: {blocks: 4}
channel: {model: file, coherence_time: 2.5 ms}
"""
WORKSPACE = """
frames: 10
user: {power: 0 dBW}
bs: {noise: -20 dBW}
ris: {blocks: 4}
channel:
  model: file
  direct: {variable: Hd_w, axes: [user, antenna, snapshot], index: {user: 0}}
  user_ris: {variable: Hr_sig, axes: [user, element, snapshot], index: {user: 0}}
  ris_bs: {variable: G_sig, axes: [element, antenna, snapshot]}
"""


@pytest.fixture
def run(frm_emu):
    """Runs a scenario's text on a channel file, and returns the summary and frames.csv."""

    def run(text, file):
        Path("s.yaml").write_text(text)
        out = Path(f"out-{file.name}")
        status, _, printed = frm_emu("run", "s.yaml", "--out", out, "--set", f"channel.file={file}")
        assert status == 0, printed
        return json.loads((out / "summary.json").read_text()), (out / "frames.csv").read_text()

    return run


def test_the_ray_traced_factory_carries_both_links(run, outside_data):
    summary, frames = run(FACTORY, outside_data / "channels" / "factory_60ghz.npz")
    assert summary["user"]["ber"] == 0 and summary["ris"]["ber"] < 4e-3
    assert run(FACTORY, outside_data / "channels" / "factory_60ghz.mat")[1] == frames


def test_a_researchers_workspace_runs(run, outside_data):
    summary, _ = run(WORKSPACE, outside_data / "channels" / "guo_user_channel.mat")
    assert (summary["frames"], summary["user"]["ber"], summary["ris"]["ber"]) == (10, 0, 0)


def test_every_format_gives_the_same_run(run, save, links):
    text = "frames: 4\nris: {blocks: 3}\nchannel: {model: file, coherence_time: 1 ms}"
    frames = set()
    for kind in ("npz", "v7", "v7.3"):
        frames.add(run(text, save(kind, **links(2, 32)).rename(Path(kind).absolute()))[1])
    assert len(frames) == 1


@pytest.mark.parametrize(
    "key",
    [
        "channel.model=paper",
        "channel.model=physical",
        "channel.doppler=0",
        "user.traffic={model: poisson, interval: 9 ms}",
    ],
)
def test_exported_channels_replay_to_the_same_frames(frm_emu, key):
    Path("s.yaml").write_text("frames: 12\nchannel: {coherence_time: 4 ms}")
    export = ["--set", key, "--set", "output.channels=true"]
    replay = ["--set", "channel={model: file, file: first/channels.npz, coherence_time: 4 ms}"]
    assert frm_emu("run", "s.yaml", "--out", "first", *export)[0] == 0
    assert frm_emu("run", "first/scenario.yaml", "--out", "again", *replay)[0] == 0
    assert Path("again/frames.csv").read_text() == Path("first/frames.csv").read_text()


def test_sizes_that_clash_with_the_file_are_refused(frm_emu, save, links):
    channel = f"channel: {{model: file, file: '{save(**links(8))}'}}"
    Path("s.yaml").write_text("bs: {antennas: 8}\nris: {blocks: 3}\n" + channel)
    status, _, printed = frm_emu("check", "s.yaml")
    assert status == 2
    assert printed.startswith("s.yaml:1: bs.antennas: 8 clashes with the 2 antennas")


@pytest.mark.parametrize("times", [[0, 1, 2], [1, 1], [0, np.nan]])
def test_times_that_do_not_fit_the_snapshots_are_refused(frm_emu, save, links, times):
    path = save(**links(2, 32), time_s=np.array(times))
    status, _, printed = frm_emu(
        "check", "baseline", f"--set=channel={{model: file, file: '{path}'}}"
    )
    assert status == 2 and "rename it" in printed


class LeavesATrace:
    def __reduce__(self):
        return open, ("unpickled", "w")


def test_nothing_is_unpickled(frm_emu, save, links):
    path = save(**links(8) | {"direct": np.array([LeavesATrace()])})
    status, _, printed = frm_emu(
        "run", "baseline", "--set", f"channel={{model: file, file: '{path}'}}"
    )
    assert status == 2 and "direct is Python objects" in printed
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("csi", ["perfect", "estimated", "tracked"])
def test_a_run_without_a_surface_needs_only_the_direct_link(run, save, links, csi):
    text = f"frames: 12\nscheme: none\nbs: {{csi: {csi}}}\nchannel: {{model: file}}"
    arrays = links(2, 32, n=80)
    whole = run(text, save(**arrays).rename(Path("whole").absolute()))
    alone = run(text, save(direct=arrays["direct"]))
    assert alone[1] == whole[1] and alone[0]["frames"] == 12


def test_the_direct_link_alone_may_be_paths_in_a_file_of_its_own(frm_emu, save):
    path = save(direct=np.array([0.03, 0.04j]), direct_delays=np.array([1e-6, 6e-6]))
    Path("s.yaml").write_text(f"channel: {{model: file, direct: {{file: '{path}', axes: [path]}}}}")
    status, printed, _ = frm_emu("check", "s.yaml", "--set", "scheme=none")
    assert status == 0 and "last path: 3 samples after the first" in printed
    assert frm_emu("check", "s.yaml")[0] == 2
    status, _, printed = frm_emu("check", "s.yaml", "--set", f"channel.file={path}")
    assert status == 2 and "or set scheme: none" in printed
