"""The units that rates and optimisers share."""

import math


def signal_to_noise(power: float, noise: float) -> float:
    """Return P/σ², refusing powers for which no rate is defined."""
    if not 0 <= power < math.inf:
        raise ValueError(f"power must be finite and not negative, in watts; got {power}")
    if not 0 < noise < math.inf:
        raise ValueError(f"noise must be finite and positive, in watts; got {noise}")
    if float(power) / float(noise) == math.inf:
        raise ValueError(f"power over noise must be finite; got {power} W over {noise} W")
    return power / noise


def bits_per_subcarrier(subcarriers: int) -> float:
    """Return the factor from nats per OFDM symbol to bits per subcarrier, the blank one counted."""
    return 1 / (subcarriers * math.log(2))
