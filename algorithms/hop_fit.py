"""The hop cascade from pilots on which the ramp's other harmonics have fallen.

An element's two cascades share their links. With R_k its link to the base station, U_k that from
the user, x the pilots and a_m the ramp's harmonics, its pilots give

    s_k = R_k U_k  when it stays,
    z_k = R_k V_k  when it hops, with V_k = Σ_m a_m U_{k-m} x_{k-m}.

So z_k U_k = s_k V_k at every antenna, which is linear in U. Once U is fitted, the harmonics are
known and can be taken out. A late surface looks just like a delay that has moved from U to R, so
the timing offset need not be known.

A block of elements has no such links, unless its elements' links differ only by a factor. The fit
then leaves an error.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from algorithms.arrays import ComplexArray
from algorithms.delays import delay_basis
from algorithms.harmonics import amplitudes, convolved, every_shift, step_factor

MOST_REACH = 48
"""The user's paths are fitted within so many samples of the strongest, which bounds the work."""

_ROUNDS = 4
"""Of inverse iteration. More would follow the noise, where fewer stay near the one common path."""

_LESSONS, _MOST_EXAMPLES = 3, 128
"""U's covariance is learnt in so many passes, over so many groups."""

_PRIOR_WEIGHT, _UNSEEN = 4.0, 0.01
"""How much that covariance counts, and the share of one example that it keeps for any other U."""

_MOST_MISFIT = 0.01
"""If a larger share of the pilots is unexplained, U tells less of the harmonics than one path."""

_DELAYS_PER_SAMPLE = 32
_TINY = 1e-13


class HopFit(NamedTuple):
    """What the pilots show of G groups.

    Attributes:
        hop: the cascades into subcarriers 1 to K-1, (K-1, M, G), as a `Csi` holds them.
        user_ris: U, (K, G), up to a factor for each group. None if the ramp has no harmonics, or
            if it is too noisy to be of use.
        last_stay: the stay cascades on subcarrier K-1 that go with ``user_ris``, (M, G). The user
            leaves it blank, but harmonics reach it.
    """

    hop: ComplexArray
    user_ris: ComplexArray | None
    last_stay: ComplexArray


def fit_hop(
    stay: ComplexArray,
    received: ComplexArray,
    pilots: ComplexArray,
    *,
    taps: int | None,
    ramp_steps: int | None,
    min_amplitude: float,
) -> HopFit:
    """Take the harmonics out of the hop's pilots. Without noise that is exact for an element.

    Args:
        stay: s, (K-1, M, G).
        received: what followed each group's signs while all hopped, (K, M, G).
        pilots: x, of unit modulus, (K-1,).
        taps: the channel's length in samples, or None if it is not known.
        ramp_steps: Q, or None for a smooth ramp.
        min_amplitude: β, the elements' lowest amplitude.
    """
    sent, nothing = pilots[:, None, None], np.zeros(received.shape[1:], np.complex128)
    if (ramp_steps is None and min_amplitude == 1) or not stay.any():
        return HopFit(received[1:] / sent, None, nothing)
    kernel = _signed_harmonics(len(received), ramp_steps, min_amplitude)
    wanted = step_factor(1, ramp_steps)
    hopped, spectrum = received / (wanted * kernel[1]), np.fft.fft(kernel / kernel[1])[None]

    def ramped(links: ComplexArray) -> ComplexArray:
        """Return V, (K, n), for links U, (K-1, n)."""
        return convolved(spectrum, links.T * pilots)[:, 0].T

    pairs = (stay, stay), (hopped[:-1], hopped[:-1]), (hopped[:-1], stay)
    ss, zz, zs = (np.einsum("kmg,kmg->kg", a.conj(), b) for a, b in pairs)
    reach = min(MOST_REACH, (taps or MOST_REACH + 1) - 1)
    path = _common_path(zs.sum(axis=1), kernel / kernel[1], pilots)
    basis = _around(path, reach)
    basis_ramped, start = ramped(basis)[:-1], basis.conj().T @ path

    def form(group: int) -> ComplexArray:
        """Return the sum of |z U - s V|² as a quadratic form in U's coefficients."""
        a, b, c = (products[:, group, None] for products in (zz, ss, zs))
        mixed = a * basis - c * basis_ramped, b * basis_ramped - c.conj() * basis
        return np.asarray(basis.conj().T @ mixed[0] + basis_ramped.conj().T @ mixed[1])

    groups = range(stay.shape[2])
    examples = [form(group) for group in groups[:: -(-len(groups) // _MOST_EXAMPLES)]]
    penalty = _penalty(examples, start, samples=stay[..., 0].size)
    user = basis @ np.array([_least(form(group) + penalty, start) for group in groups]).T
    user /= np.sqrt(np.mean(abs(user) ** 2, axis=0))

    u, v = user[:, None], ramped(user)[:, None]
    misfit = np.sum(abs(hopped[:-1] * u - stay * v[:-1]) ** 2, axis=(0, 1))
    energy = (ss + zz).real.sum(axis=0)
    # Where U or V fades below the share that is left unexplained, dividing by it gives only noise.
    doubt = misfit / np.where(energy > 0, energy, 1) + _TINY
    ris_bs, power = v.conj() * hopped, abs(v) ** 2 + 2 * doubt
    ris_bs[:-1] += u.conj() * stay
    power[:-1] += abs(u) ** 2
    ris_bs /= power
    hop = (hopped[1:] - ris_bs[1:] * (v[1:] - sent * u)) * (wanted / sent)
    if misfit.sum() > _MOST_MISFIT * energy.sum():
        return HopFit(hop, None, nothing)
    user = np.sqrt(abs(user) ** 2 + doubt) * np.exp(1j * np.angle(user))
    return HopFit(hop, np.vstack([user, np.ones(user.shape[1])]), ris_bs[-1])


def _least(form: ComplexArray, start: ComplexArray) -> ComplexArray:
    """Return the unit vector, (D,), that makes a quadratic ``form`` small, from ``start`` on."""
    inverse = np.linalg.inv(form / (np.trace(form).real or 1) + _TINY * np.eye(len(form)))
    for _ in range(_ROUNDS):
        start = inverse @ start
    return np.asarray(start / np.linalg.norm(start))


def _penalty(forms: list[ComplexArray], start: ComplexArray, samples: int) -> ComplexArray:
    """Return the form that holds each group to the delays that the groups have in common.

    It is U's inverse covariance times the noise, which is the least of ``forms`` over ``samples``.
    """
    penalty = np.zeros_like(forms[0])
    for _ in range(_LESSONS):
        found = np.array([_least(form + penalty, start) for form in forms])
        misfits = [abs(np.vdot(u, form @ u)) for u, form in zip(found, forms, strict=True)]
        covariance = (found.T @ found.conj() + _UNSEEN / len(start) * np.eye(len(start))) / len(
            found
        )
        penalty = _PRIOR_WEIGHT * np.median(misfits) / samples * np.linalg.inv(covariance)
    return penalty


@lru_cache(maxsize=4)
def _signed_harmonics(subcarriers: int, steps: int | None, min_amplitude: float) -> ComplexArray:
    """Return the part of each harmonic that follows an element's sign. Index it by m."""
    shifts, signs = every_shift(subcarriers).astype(int).tolist(), np.array([1, -1 + 0j])
    return np.array([amplitudes(signs, m, steps, min_amplitude) @ signs / 2 for m in shifts])


def _common_path(zs: ComplexArray, kernel: ComplexArray, pilots: ComplexArray) -> ComplexArray:
    """Return the U of one delay, (K-1,), that fits the sum of all groups' z* s, (K-1,), best."""
    size, fine = len(kernel), _DELAYS_PER_SAMPLE * len(kernel)
    by_shift = kernel * np.fft.ifft(np.fft.fft(zs, size) * np.fft.fft(pilots.conj(), size).conj())
    padded = np.zeros(fine, np.complex128)
    padded[every_shift(len(zs) + 1).astype(int)] = by_shift
    cycles = np.argmax(np.fft.fft(padded).real) / fine
    return np.asarray(np.exp(2j * np.pi * cycles * np.arange(len(zs))))


def _around(path: ComplexArray, reach: int) -> ComplexArray:
    """Return orthonormal columns that span the delays within ``reach`` samples of ``path``'s."""
    count = len(path)
    if 2 * reach + 1 >= count:
        return np.eye(count, dtype=np.complex128)
    earliest = path * np.exp(2j * np.pi * np.arange(count) * reach / (count + 1))
    return earliest[:, None] * delay_basis(count + 1, 2 * reach + 1, sample_spaced=False)
