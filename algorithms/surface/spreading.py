"""What elements that change within a symbol spread over the subcarriers.

An element multiplies what falls on it by a function of time, which is a convolution along the
subcarriers with that function's spectrum. One convolution for each element would be slow. So it is
done for each of the few modes of the user's link, and the elements are summed before it.
"""

from functools import cached_property

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.surface.modes import Modes, kept_modes, modes

BATCH_VALUES = 1 << 22
"""Products of modes are worked out in batches of about this many values, to bound memory."""

_ROUNDING = 1e-13
"""The share of the power that single precision loses anyway."""


class Spreader:
    """Carries symbols from the user over such elements to the base station.

    Args:
        user_ris: The user's link at some instants, (instants, K, N).
        ris_bs: (K, M, N).
        negligible: The power, per subcarrier and antenna, of what may be left out.

    Attributes:
        shifts: The m by which a subcarrier can move, in the order that spectra have them.
    """

    def __init__(self, user_ris: ComplexArray, ris_bs: ComplexArray, negligible: float) -> None:
        from scipy.fft import next_fast_len  # SciPy is slow to load.

        self._user_ris, self._ris_bs, self._negligible = user_ris, ris_bs, negligible
        count = next_fast_len(2 * len(ris_bs) - 1)
        self.shifts: IntArray = np.fft.ifftshift(np.arange(count) - count // 2)

    def spread(
        self,
        sent: ComplexArray,
        blend: FloatArray,
        weights: ComplexArray,
        spectra: ComplexArray,
        paths: Modes | None = None,
    ) -> ComplexArray:
        """Return the samples, (S, K, M), if element n follows Σ_p weights[s, p, n] f_p(t).

        Args:
            sent: x, (S, K).
            blend: Each symbol's weights of the instants, (S, instants).
            weights: (S, P, N).
            spectra: Those of the f_p over ``shifts``, (P, 1, shifts). With ``paths``, each path may
                have its own, (P, L, shifts).
            paths: L paths to take instead of the whole link to the base station.
        """
        incident, leaving = self._incident, paths or kept_modes(self._ris_bs)
        size, antennas, elements = self._ris_bs.shape
        samples = np.zeros((len(sent), size, antennas), np.complex128)
        level, peak = np.mean(abs(sent) ** 2), abs(weights).max()
        if not (level and peak and incident.powers.any() and leaving.powers.any()):
            return samples
        if paths is None and not (incident.is_exact and leaving.is_exact):
            return self._by_element(sent, blend, weights, spectra[:, 0])
        scale = incident.scale * leaving.scale * peak * np.sqrt(level)
        allowed = self._negligible / scale**2 / 3
        scaled = (weights / peak).astype(np.complex64)
        passed = np.sum(abs(spectra) ** 2, axis=2)

        # No beam can add the elements up to more than these bounds.
        ins, outs = (link.powers / link.scale**2 for link in (incident, leaving))
        reach = elements**2 * np.mean(abs(scaled) ** 2, axis=(0, 2))[:, None] * passed * outs
        terms, sources = _needed(np.outer(reach.sum(axis=1), ins), allowed)
        (sinks,) = _needed(reach.sum(axis=0), allowed)
        if not (len(terms) and len(sinks)):
            return samples
        blended = blend.astype(np.complex64) @ incident.single[1]
        lit = blended.swapaxes(0, 1)[:, sources] * scaled[:, terms]
        sums = lit.reshape(-1, elements) @ leaving.single[1][sinks].reshape(-1, elements).T
        sums = sums.reshape(len(sent), len(terms), len(sinks), antennas)

        # The sums tell what each pair of modes really adds.
        parts = sums.view(np.float32)
        powers = np.einsum("sjqm,sjqm->jq", parts, parts) / (len(sent) * antennas)
        columns = sinks if paths else np.zeros_like(sinks)
        rows, ends = _needed(powers * passed[np.ix_(terms, columns)], allowed)
        unit, step = (sent / np.sqrt(level)).astype(np.complex64), BATCH_VALUES // sent.size + 1
        for first in range(0, len(rows), step):
            row, end = rows[first : first + step], ends[first : first + step]
            chosen = terms[row] * spectra.shape[1] + columns[end]
            moved = self._moved(unit, sources[row], spectra.reshape(passed.size, -1), chosen)
            moved *= leaving.single[0][sinks[end]]
            samples += moved.mT @ sums[:, row, end]
        samples *= scale
        return samples

    @cached_property
    def _incident(self) -> Modes:
        """The modes of the user's link, with gains shaped (R, instants, N)."""
        return modes(self._user_ris.swapaxes(0, 1))

    def _moved(
        self, sent: np.ndarray, sources: IntArray, spectra: ComplexArray, chosen: IntArray
    ) -> np.ndarray:
        """Convolve x in each mode of ``sources`` with its ``chosen`` spectrum: (S, sources, K)."""
        from scipy.fft import fft, ifft

        shapes = self._incident.single[0]
        pairs, places = np.unique(chosen * len(shapes) + sources, return_inverse=True)
        used, inputs = np.unique(pairs % len(shapes), return_inverse=True)
        waves = fft(sent[:, None] * shapes[used], len(self.shifts))[:, inputs]
        waves *= fft(spectra[pairs // len(shapes)].astype(np.complex64))
        return np.asarray(ifft(waves, overwrite_x=True)[:, places, : sent.shape[1]])

    def _by_element(
        self, sent: ComplexArray, blend: FloatArray, weights: ComplexArray, spectra: ComplexArray
    ) -> ComplexArray:
        """Do the same with a convolution for each element, for links that have too many modes."""
        samples, waves = [], np.fft.fft(spectra)
        for x, shares, row in zip(sent, blend, weights, strict=True):
            active = row.any(axis=0)
            incident = np.tensordot(shares, self._user_ris[..., active], 1).T * x
            wave = np.fft.fft(incident, len(self.shifts)) * (row[:, active].T @ waves)
            reflected = np.zeros((len(x), len(active), 1), np.complex128)
            reflected[:, active, 0] = np.fft.ifft(wave)[:, : len(x)].T
            samples.append((self._ris_bs @ reflected)[..., 0])
        return np.array(samples)


def _needed(powers: np.ndarray, allowed: float) -> tuple[IntArray, ...]:
    """Return the indices of all ``powers`` but the weakest, which add up to at most ``allowed``."""
    order = np.argsort(powers, axis=None)
    sums = np.cumsum(powers.ravel()[order])
    return np.unravel_index(np.sort(order[sums > max(allowed, _ROUNDING * sums[-1])]), powers.shape)
