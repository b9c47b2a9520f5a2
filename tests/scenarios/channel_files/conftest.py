import h5py
import numpy as np
import pytest
import scipy.io

from scenarios.channel_files import ChannelFileOptions, read_channels


def as_matlab(array):
    """MATLAB keeps at least two axes, and drops trailing ones of size 1."""
    array = np.atleast_2d(array)
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def save_v73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            stored = array.T
            if np.iscomplexobj(array):
                stored = np.rec.fromarrays([stored.real, stored.imag], names="real,imag")
            file.create_dataset(name, data=stored, compression="gzip", fletcher32=True)
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Saves arrays as npz, npz_compressed, v6, v7 or v7.3, and returns the path."""
    folder = tmp_path_factory.mktemp("channels")

    def save(kind="npz", **arrays):
        path = folder / ("h.npz" if kind.startswith("npz") else "h.mat")
        if kind.startswith("npz"):
            (np.savez if kind == "npz" else np.savez_compressed)(path, **arrays)
        elif kind == "v7.3":
            save_v73(path, {name: as_matlab(array) for name, array in arrays.items()})
        else:
            arrays = {
                n: as_matlab(a) if isinstance(a, np.ndarray) else a for n, a in arrays.items()
            }
            scipy.io.savemat(path, arrays, do_compression=kind == "v7")
        return path

    return save


@pytest.fixture(scope="session")
def read():
    """Reads a file with these options, on 8 subcarriers of 125 kHz: a sample is 1 µs."""

    def read(path, subcarriers=8, **options):
        options = ChannelFileOptions(**options)
        return read_channels(path, options, subcarriers=subcarriers, spacing=125e3)

    return read


@pytest.fixture(scope="session")
def links():
    """Makes the three links, with the given leading axes before M and N."""

    def links(*leading, m=2, n=3):
        rng = np.random.default_rng(1)
        shapes = {"direct": (m,), "user_ris": (n,), "ris_bs": (m, n)}
        return {k: rng.normal(size=(*leading, *s, 2)) @ [1, 1j] for k, s in shapes.items()}

    return links
