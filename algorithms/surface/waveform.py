"""The received signal computed sample by sample: a witness for the frequency-domain model."""

import math

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import BitArray, ComplexArray, FloatArray, IntArray
from algorithms.channels import Links
from algorithms.element import reflection
from algorithms.signal import block_of, carries_data
from algorithms.surface.hardware import Hardware

OVERSAMPLING = 16


def to_time_domain(samples: ComplexArray, prefix: int) -> ComplexArray:
    """Turn subcarriers, (S, K, M), into one stream per antenna, (S·(K + prefix), M).

    The IFFT is unitary, so a sample has the mean power of a subcarrier. The sample rate is K times
    the spacing, and subcarrier k is FFT bin k. Each prefix is a copy of its symbol's end.

    >>> to_time_domain(np.array([[[0], [2], [0], [0]]]), prefix=1).ravel().imag
    array([-1.,  0.,  1.,  0., -1.])
    """
    _, size, antennas = samples.shape
    useful = np.fft.ifft(samples, axis=1, norm="ortho")
    return useful[:, np.arange(-prefix, size) % size].reshape(-1, antennas)


class WaveformReflector:
    """A `Reflector` that runs the waveform: IFFT, prefix, taps, the surface, taps, FFT.

    It uses neither the frequency responses nor the ramp's Fourier series, and it shows the
    interference from a short prefix or a bad timing offset. Outside the symbols of one call the
    user is silent and every element stays.

    The smooth ramp of an ideal element, with an offset of whole samples, runs at the sample rate
    K/T. Anything else runs R = 16 times faster, which places the surface's changes of state to 1/R
    of a sample. A smooth ramp has no other error. A stepped one is averaged over each fast sample,
    which leaves its harmonic m in error by at most π²|m| / 2(RK)².

    Args:
        prefix: The cyclic prefix, in samples of T/K.
        drift: How much later than its ``timing_offset`` the surface is in each symbol of a call, as
            a share of T, (S,).

    The other arguments are those of `Reflector`.
    """

    def __init__(
        self,
        links: Links,
        hardware: Hardware,
        coefficients: ArrayLike,
        *,
        blocks: int,
        scheme: str,
        prefix: int,
        drift: FloatArray | None = None,
    ) -> None:
        if links.taps is None:
            raise ValueError("the waveform path needs a channel whose taps are whole samples apart")
        if prefix < 0:
            raise ValueError(f"prefix must be at least 0 samples; got {prefix}")
        self._taps = links.taps
        self._subcarriers, elements = links.user_ris.shape
        self._theta = hardware.amplitude * (scheme != "none") * np.asarray(coefficients, complex)
        if self._theta.shape != (elements,):
            raise ValueError(f"theta must be shaped ({elements},); got {self._theta.shape}")
        self._block_of = block_of(elements, blocks) if carries_data(scheme) else None
        self._zero_hops = scheme == "frm"
        self._steps = hardware.ramp_steps
        offsets = hardware.timing_offset + (np.zeros(1) if drift is None else drift)
        late = np.round(offsets * self._subcarriers, 12)
        self._min_amplitude = hardware.min_amplitude
        self._rate = OVERSAMPLING if (late % 1).any() or hardware.has_harmonics else 1
        # From here on, lengths and times count fast samples.
        self._late = late * self._rate
        self._useful = self._subcarriers * self._rate
        self._prefix = prefix * self._rate
        self._period = self._prefix + self._useful

    def receive(self, symbols: ComplexArray, states: BitArray) -> ComplexArray:
        """Return the noiseless samples, (S, K, M), as `Reflector.receive` does."""
        if self._block_of is None:
            stays = np.ones((len(symbols), len(self._theta)), dtype=bool)
        else:
            stays = np.not_equal(states, 0)[:, self._block_of]
        return self._run(symbols, stays, ~stays & self._zero_hops)

    def receive_patterns(
        self, symbols: ComplexArray, patterns: ComplexArray, hops: ArrayLike
    ) -> ComplexArray:
        """Return the noiseless samples, (S, K, M), as `Reflector.receive_patterns` does."""
        hop = np.asarray(hops, dtype=bool).reshape(len(symbols), -1)
        return self._run(symbols, patterns * ~hop, patterns * hop)

    def _run(self, symbols: ComplexArray, staying: np.ndarray, hopping: np.ndarray) -> ComplexArray:
        """Element n multiplies symbol s by θ_n staying[s, n], or by θ_n hopping[s, n] · ramp."""
        count, taps = len(symbols), self._taps
        spectrum = np.pad(symbols, ((0, 0), (0, self._useful - symbols.shape[1])))
        sent = to_time_domain(spectrum[:, :, None], self._prefix)[:, 0]
        # A last row holds the surface's state outside these symbols.
        staying = self._theta * np.vstack([staying, np.ones(len(self._theta))])
        staying = reflection(staying, self._min_amplitude)
        hopping = self._theta * np.vstack([hopping, np.zeros(len(self._theta))])
        memory = (len(taps.ris_bs) - 1) * self._rate
        samples = np.empty((count, self._subcarriers, taps.direct.shape[1]), dtype=np.complex128)
        for symbol, late in enumerate(np.broadcast_to(self._late, count)):
            # The receiver's window, led by the instants whose reflections still reach it.
            times = symbol * self._period + self._prefix + np.arange(-memory, self._useful)
            shown, elapsed = np.divmod(times - late, self._period)
            row = np.clip(shown, -1, count).astype(np.int64)
            reflected = self._swept(hopping[row], elapsed - self._prefix)
            reflected += staying[row]
            reflected *= self._convolve(sent, taps.user_ris, times)
            received = self._convolve(sent, taps.direct, times[memory:])
            for delay, tap in enumerate(taps.ris_bs):
                received += reflected[memory - delay * self._rate :][: self._useful] @ tap.T
            samples[symbol] = np.fft.fft(received, axis=0, norm="ortho")[: self._subcarriers]
        return samples

    def _convolve(self, sent: ComplexArray, taps: ComplexArray, times: IntArray) -> ComplexArray:
        """Return the output of ``taps``, (L, size), at ``times``: (len(times), size)."""
        sources = times[:, None] - self._rate * np.arange(len(taps))
        output: ComplexArray = np.where(sources < 0, 0, sent.take(sources, mode="clip")) @ taps
        return output

    def _swept(self, starts: ComplexArray, times: FloatArray) -> ComplexArray:
        """Return the coefficients, (times, N), of elements whose ramps begin at ``starts``.

        The ``times`` count from the end of the prefix, by the surface's clock.
        """

        def at(turns: FloatArray) -> ComplexArray:
            return reflection(starts * np.exp(2j * np.pi * turns)[:, None], self._min_amplitude)

        if self._steps is None:
            return at(times / self._useful)
        # The mean over a sample weighs each step that it overlaps by the overlap.
        width = self._useful / self._steps
        first, swept = np.floor((times - 0.5) / width), np.zeros_like(starts)
        for step in first + np.arange(math.ceil(1 / width) + 1)[:, None]:
            overlap = np.minimum((step + 1) * width, times + 0.5)
            overlap -= np.maximum(step * width, times - 0.5)
            swept += np.maximum(overlap, 0)[:, None] * at(step / self._steps)
        return swept
