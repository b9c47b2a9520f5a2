import time
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from scenarios.channel_files import ChannelWriter
from scenarios.errors import InputError


def write(path, arrays):
    with ChannelWriter(path) as writer:
        for index, snapshot in enumerate(zip(*arrays.values(), strict=True)):
            writer.append(index / 10, *snapshot)
    writer.close()
    return path


@pytest.mark.parametrize("snapshots", [1, 3])
def test_an_export_reads_back_with_no_options(tmp_path, read, links, snapshots):
    arrays = {name: np.asfortranarray(array) for name, array in links(snapshots, 4).items()}
    path = write(tmp_path / "h.npz", arrays)
    for name, array in arrays.items():
        assert_array_equal(getattr(read(path), name), array)
    with np.load(path) as saved:
        assert saved["time_s"].tolist() == [0, 0.1, 0.2][:snapshots]
    assert list(tmp_path.iterdir()) == [path]


def test_the_same_snapshots_give_the_same_bytes_on_another_day(tmp_path, links, monkeypatch):
    first = write(tmp_path / "a.npz", links(3, 4)).read_bytes()
    monkeypatch.setattr(time, "time", lambda: 1e9)
    assert write(tmp_path / "b.npz", links(3, 4)).read_bytes() == first


def test_memory_does_not_grow_with_the_snapshots(tmp_path, links):
    arrays = links(200, 32, m=4, n=16)
    tracemalloc.start()
    size = write(tmp_path / "h.npz", arrays).stat().st_size
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 10


def test_no_snapshot_leaves_no_file(tmp_path):
    ChannelWriter(tmp_path / "h.npz").close()
    assert not list(tmp_path.iterdir())


def test_an_existing_file_is_kept(tmp_path):
    (tmp_path / "h.npz").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        ChannelWriter(tmp_path / "h.npz")


def test_a_snapshot_of_another_shape_is_refused_and_the_rest_kept(tmp_path, read, links):
    with ChannelWriter(tmp_path / "h.npz") as writer:
        writer.append(0, **links(4))
        for wrong in (links(5), links(4) | {"direct": np.ones(2)}):
            with pytest.raises(ValueError, match="shaped"):
                writer.append(1, **wrong)
    assert read(tmp_path / "h.npz").ris_bs.shape == (1, 4, 2, 3)
