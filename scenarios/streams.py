"""One seed, separate named random streams."""

import numpy as np


def stream(seed: int, name: str) -> np.random.SeedSequence:
    """Return the seed of the stream ``name``. What one stream draws never moves another."""
    return np.random.SeedSequence(seed, spawn_key=tuple(name.encode()))


def generator(seed: int, name: str) -> np.random.Generator:
    """Return a generator at the start of the stream ``name``."""
    return np.random.default_rng(stream(seed, name))
