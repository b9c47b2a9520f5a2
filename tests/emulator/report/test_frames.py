"""The means and the kept frames, against the summary and against brute force."""

import numpy as np
import pytest

from emulator.report import frames
from emulator.report.frames import FrameSelection
from emulator.report.saved_run import SavedRun


@pytest.fixture(scope="module")
def saved(eventful):
    return SavedRun(eventful)


@pytest.fixture(scope="module")
def sampled(skipping):
    return SavedRun(skipping)


def overlaps(edges, starts, lengths):
    return (
        np.minimum(starts + lengths, edges[1:, None]) - np.maximum(starts, edges[:-1, None])
    ).clip(0)


@pytest.mark.parametrize(
    ("run", "stream"), [("saved", "user"), ("saved", "ris"), ("sampled", "ris")]
)
def test_the_area_under_the_throughput_is_the_payload(request, run, stream):
    run = request.getfixturevalue(run)
    edges, rates = frames.mean_throughput(run, stream)
    assert 0 < rates @ np.diff(edges) == pytest.approx(run.summary[stream]["payload_bits"])


def test_a_windows_throughput_counts_only_the_time_on_the_air(saved):
    rows, (edges, drawn) = saved.result.frames, frames.mean_throughput(saved, "user")
    on_air = overlaps(edges, rows["time_s"], rows["air_time_s"])
    assert drawn == pytest.approx(on_air @ rows["user_throughput_bps"] / edges[1], abs=1)
    assert drawn.min() < drawn.max() / 10


def test_a_windows_ber_is_its_errors_over_its_bits(saved):
    rows, (edges, drawn) = saved.result.frames, frames.mean_ber(saved, "ris")
    middles = rows["time_s"] + rows["air_time_s"] / 2
    errors, bits = (
        np.histogram(middles, edges, weights=rows[name])[0]
        for name in ("ris_bit_errors", "ris_bits")
    )
    assert drawn[bits > 0] == pytest.approx(errors[bits > 0] / bits[bits > 0])
    assert np.isnan(drawn[bits == 0]).all() and not bits.all()


def test_pilots_count_where_they_are_on_the_air(emulate):
    run = SavedRun(emulate(frames=60, bs={"csi": "estimated"}))
    rows, (edges, drawn) = run.result.frames, frames.pilot_share(run)
    pilots = rows["air_time_s"] - rows["air_time_s"].min()
    assert drawn == pytest.approx(
        100 * overlaps(edges, rows["time_s"], pilots).sum(axis=1) / edges[1], abs=0.01
    )
    assert drawn.mean() == pytest.approx(100 * run.summary["pilot_share"], abs=0.01)
    assert drawn[0] == pytest.approx(100)


def test_over_one_window_the_weighted_means_are_the_summarys_estimates(sampled, monkeypatch):
    monkeypatch.setattr(frames, "_SAMPLES_PER_MEAN", 10**6)
    summary, rows = sampled.summary, sampled.result.frames
    for stream in ("user", "ris"):
        (ber,) = frames.mean_ber(sampled, stream).values
        assert ber == pytest.approx(summary[stream]["ber"])
        assert ber != pytest.approx(np.nanmean(rows[f"{stream}_ber"]), rel=1e-3)
    assert frames.pilot_share(sampled).values == pytest.approx([100 * summary["pilot_share"]])
    air_time = summary["frames"] * rows["air_time_s"].min() / (1 - summary["pilot_share"])
    on_air = summary["user"]["payload_bits"] / air_time
    assert frames.mean_rate_on_air(sampled).values == pytest.approx([on_air], rel=1e-3)


def test_every_mean_of_a_fast_forwarded_run_rests_on_sampled_frames(sampled):
    rows, edges = sampled.result.frames, frames.windows(sampled)
    assert len(edges) > 2
    assert np.histogram(rows["time_s"][rows["weight"] > 1], edges)[0].all()


def test_stretches_cover_the_chosen_frames_and_no_silence(saved, monkeypatch):
    def every(rows):
        return rows["weight"] > 0

    starts, ends = frames.stretches(saved, every)
    assert starts == pytest.approx([0, 0.16, 0.32, 0.48], abs=2e-3)
    assert (ends - starts).sum() == pytest.approx(saved.result.frames["air_time_s"].sum())
    monkeypatch.setattr(frames, "_MOST_STRETCHES", 3)
    assert np.ravel(frames.stretches(saved, every)).tolist() == [starts[0], ends[-1]]


def test_a_burst_ends_with_each_silence(saved):
    kept = FrameSelection(saved, 1000).frames
    breaks = kept.column("time_s")[1:][np.diff(kept.column("burst")) > 0]
    assert breaks == pytest.approx([0.16, 0.32, 0.48], abs=2e-3)


@pytest.mark.parametrize(("lost_share", "has_all_lost"), [(0.02, True), (0.5, False)])
def test_a_long_run_keeps_each_groups_extremes(emulate, stretch, rng, lost_share, has_all_lost):
    count = 9001
    columns = {
        "snr_db": rng.permutation(count) / 100,
        "user_bit_errors": rng.permutation(count),
        "user_crc_ok": 1 * (rng.random(count) > lost_share),
        "weight": 1 * (rng.random(count) > 0.2),
    }
    selection = FrameSelection(SavedRun(stretch(emulate(frames=1), count, **columns)), 1700)
    kept, counts = set(selection.frames.column("frame")), columns["weight"] > 0
    assert len(kept) <= 1700
    for first in range(0, count, selection.group):
        group = np.arange(count)[first : first + selection.group]
        group = group[counts[group]]
        snr, errors = columns["snr_db"][group], columns["user_bit_errors"][group]
        assert set(group[[0, -1, snr.argmin(), snr.argmax(), errors.argmax()]]) <= kept
    lost = set(np.flatnonzero(counts & (columns["user_crc_ok"] == 0)))
    assert (selection.lost, selection.has_all_lost) == (len(lost), has_all_lost)
    assert (lost <= kept) == has_all_lost
