"""What the base station knows of the channel: the interface, and CSI that is taken and held."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from algorithms.arrays import BitArray, ComplexArray
from algorithms.csi import Csi
from algorithms.detection import Detection
from algorithms.estimation import estimate, mean_and_swing
from algorithms.harmonics import amplitudes
from algorithms.signal import BlockChannel, block_of, block_sums
from nodes.protocol.control import Configuration
from nodes.protocol.link import Link
from nodes.protocol.messages import CsiReport, Reception

_MOST_ESTIMATES = 16


@dataclass(frozen=True, eq=False)
class Estimate:
    """The channel that one frame of S symbols is expected to meet.

    Attributes:
        channel: the direct link and the block sums.
        power: the user's power per subcarrier that goes with ``channel``, in watts.
        error: the power that the error of ``channel`` adds to each sample, in watts. 0 if that is
            not known.
        ris_error: the noise, in watts, that would harm the RIS's bits as much. It can be far more,
            since the error lies just where the blocks differ.
        rotation: the phasor by which each symbol is turned against ``channel``, (S,), or None.
        drift: what else the channel's change within the frame adds to the samples, (S, K, M), or
            None.
        leak: returns samples without what a frequency offset moved between subcarriers, or None.
        wander: the variance, in rad², by which phase noise will turn each symbol against the one
            before it, beyond ``rotation``. If it is large, the receiver follows the phase through
            the frame, and gives the detector a few symbols at a time.
    """

    channel: BlockChannel = field(repr=False)
    power: float
    error: float = 0.0
    ris_error: float = 0.0
    rotation: ComplexArray | None = field(default=None, repr=False)
    drift: ComplexArray | None = field(default=None, repr=False)
    leak: Callable[[ComplexArray], ComplexArray] | None = field(default=None, repr=False)
    wander: float = 0.0

    def steady(self, samples: ComplexArray) -> ComplexArray:
        """Return the samples as if the channel and the user's carrier had held still.

        Args:
            samples: as received, (S, K, M).
        """
        if self.leak is not None:
            samples = self.leak(samples)
        if self.drift is not None:
            samples = samples - self.drift
        return samples if self.rotation is None else samples * self.rotation.conj()[:, None, None]


class Estimator(ABC):
    """Turns what reaches the base station into knowledge of the channel over time.

    A subclass must give `csi` and `predict`, and overrides the hooks that it has a use for. The
    base station calls them in the order in which they stand here. Times are slot numbers, which
    ``link.clock.start`` turns into nanoseconds.

    Args:
        link: what the nodes have agreed on.
        noise: the thermal noise per subcarrier and antenna, in watts.

    Attributes:
        noise: what detection and optimisation reckon with. An estimator may measure it.
        power: the user's power per subcarrier that goes with `csi`, in watts.
        acquisitions: raise it when the per-element CSI is new, so that optimising θ again may pay.
            Following the channel under the θ in force does not raise it.
        locked: False while the estimator knows that it has lost the channel.
        remembered_frames: after so many frames it no longer matters what came before them, apart
            from the last pilots or report of each kind.
    """

    remembered_frames = 0

    def __init__(self, link: Link, *, noise: float) -> None:
        self.link = link
        self.noise = noise
        self.power = link.power
        self.acquisitions = 0
        self.locked = True

    @abstractmethod
    def csi(self) -> Csi:
        """Return the per-element CSI to optimise θ for. It is asked for after an acquisition."""

    def on_report(self, slot: int, report: CsiReport) -> None:  # noqa: B027 (a hook)
        """Take the exact CSI, which ``bs.csi: perfect`` gives for free.

        Args:
            slot: the slot at whose start it was taken.
            report: the CSI and the user's power.
        """

    def compare(
        self, reception: Reception, possible: Sequence[Configuration]
    ) -> dict[Configuration, float]:
        """Return -ln P(pilots), up to a constant, under some of the configurations.

        Args:
            reception: the frame's samples.
            possible: those that may be in force, oldest first.
        """
        return {}

    def on_pilots(self, reception: Reception, configuration: Configuration) -> None:  # noqa: B027
        """Take a frame's pilots.

        Args:
            reception: the frame's samples.
            configuration: the one that was most likely in force.
        """

    @abstractmethod
    def predict(self, slot: int, configuration: Configuration) -> Estimate:
        """Return the channel that a frame will meet.

        Return the same object for as long as it holds, since a detector is built for each.

        Args:
            slot: that of the frame's data.
            configuration: the one that the RIS is in, or might be in.
        """

    def refine(
        self, reception: Reception, configuration: Configuration, found: Detection
    ) -> Estimate | None:
        """Return a better estimate to detect the frame with once more, or None.

        Args:
            reception: the frame's samples.
            configuration: the one that was most likely in force.
            found: the detector's decisions on the frame.
        """
        return None

    def on_frame(  # noqa: B027
        self,
        reception: Reception,
        configuration: Configuration,
        found: Detection,
        bits: BitArray | None,
    ) -> None:
        """Take a frame's decisions, to learn from.

        Args:
            reception: the frame's samples.
            configuration: the one that was most likely in force.
            found: the detector's decisions on the frame.
            bits: the user's raw bits, (S, q(K-1)), or None if their CRC was wrong.
        """

    def on_packet(self, states: dict[int, BitArray]) -> None:  # noqa: B027
        """Take what the RIS sent in a packet whose CRC was right.

        Args:
            states: the blocks' states, (S, B), for each of its slots.
        """

    def on_fault(self, elements: Collection[int]) -> None:  # noqa: B027
        """Take a report of failed elements.

        Args:
            elements: all that have been reported so far, counted from 0.
        """


class PerfectCsi(Estimator):
    """Holds the exact CSI of the last report, less the elements reported as failed.

    It serves ``bs.csi: perfect``.

    Args:
        link: what the nodes have agreed on.
        noise: the thermal noise per subcarrier and antenna, in watts.

    >>> from emulator import Parts, run
    >>> result = run({"frames": 1, "bs": {"csi": "perfect"}}, parts=Parts(estimator=PerfectCsi))
    >>> float(result.frames["csi_error_db"][0])
    -100.0
    """

    def __init__(self, link: Link, *, noise: float) -> None:
        super().__init__(link, noise=noise)
        self._failed: list[int] = []
        self._csi: Csi | None = None
        self._estimates: dict[tuple[bytes, int], Estimate] = {}

    def csi(self) -> Csi:
        if self._csi is None:
            raise RuntimeError("the base station has no CSI yet: send a CsiReport or pilots first")
        return self._csi

    def on_report(self, slot: int, report: CsiReport) -> None:
        self.power = report.power
        self._acquire(report.csi)

    def predict(self, slot: int, configuration: Configuration) -> Estimate:
        key = configuration.theta.tobytes(), configuration.uplink.blocks
        estimate = self._estimates.pop(key, None)
        if estimate is None:
            theta, scheme = configuration.theta, self.link.scheme
            channel = BlockChannel.from_csi(self.csi(), theta, blocks=key[1], scheme=scheme)
            estimate = Estimate(channel, self.power)
            self._estimates = dict(list(self._estimates.items())[-_MOST_ESTIMATES:])
        self._estimates[key] = estimate
        return estimate

    def on_fault(self, elements: Collection[int]) -> None:
        self._failed = list(elements)
        self._acquire(self.csi())

    def _acquire(self, csi: Csi) -> None:
        self._hold(csi)
        self.acquisitions += 1

    def _hold(self, csi: Csi) -> None:
        if self._failed:
            working = ~np.isin(np.arange(csi.elements), self._failed)
            csi = replace(csi, stay=csi.stay * working, hop=csi.hop * working)
        self._csi, self._estimates = csi, {}


class EstimatedCsi(PerfectCsi):
    """Holds the least-squares estimate from the last pilots. It serves ``bs.csi: estimated``.

    It takes the ramp's harmonics out of the pilots, by the data sheet in ``link``, and gives them
    to the detector.

    Per-block pilots correct each element by its share of its block's error. So what they measured
    carries over to another block count, and as far as it can to another θ.

    Args:
        link: what the nodes have agreed on.
        noise: the thermal noise per subcarrier and antenna, in watts.

    >>> from emulator import Parts, run
    >>> result = run({"frames": 1, "bs": {"csi": "estimated"}}, parts=Parts(estimator=EstimatedCsi))
    >>> int(result.frames["pilot_symbols"][0])
    168
    """

    def __init__(self, link: Link, *, noise: float) -> None:
        super().__init__(link, noise=noise)
        self._measured: tuple[Reception, Csi] | None = None
        self._per_element: Csi | None = None

    def compare(
        self, reception: Reception, possible: Sequence[Configuration]
    ) -> dict[Configuration, float]:
        """Fresh sums fit whatever θ is in force, so only the earlier CSI can tell which it is."""
        if self._per_element is None or not reception.sounding or reception.sounding.per_element:
            return {}
        sums, costs = self._measure(reception).stay[:-1], {}
        for configuration in possible:
            swing = mean_and_swing(configuration.theta, self.link.min_amplitude)[1]
            expected = block_sums(self._per_element.stay[:-1], swing, sums.shape[2])
            explained = abs(np.vdot(expected, sums)) ** 2 / (_energy(expected) or 1)
            costs[configuration] = sums.size * math.log(max(_energy(sums) - explained, 1e-300))
        return costs

    def on_pilots(self, reception: Reception, configuration: Configuration) -> None:
        measured = self._measure(reception)
        self._measured = None
        if self.link.scheme == "none":
            nothing = np.zeros((*measured.direct.shape, self.link.elements), dtype=np.complex128)
            self._acquire(Csi(measured.direct, nothing, nothing))
        elif reception.sounding and reception.sounding.per_element:
            self._per_element = measured
            self._acquire(measured)
        else:
            self._hold(self._corrected(measured, configuration.theta))

    def _corrected(self, sums: Csi, theta: ComplexArray) -> Csi:
        """Return the per-element CSI with the least change that gives these ``sums`` under ±θ."""
        old, block = self._per_element or self.csi(), block_of(len(theta), sums.elements)
        working = ~np.isin(np.arange(len(theta)), self._failed)
        ramp = old.ramp_steps, old.min_amplitude

        def correct(
            cascade: ComplexArray, measured: ComplexArray, weights: ComplexArray
        ) -> ComplexArray:
            weights = working * weights
            error = measured - block_sums(cascade, weights, sums.elements)
            energy = np.bincount(block, abs(weights) ** 2)
            shares = weights.conj() / np.where(energy > 0, energy, 1)[block]
            return np.asarray(cascade + error[..., block] * shares)

        # The sums were estimated as if each block were one element set to ±1, which comes last.
        phases = np.append(theta, 1)
        mean, swing = mean_and_swing(phases, old.min_amplitude)
        hopping = amplitudes(phases, 1, *ramp) - amplitudes(-phases, 1, *ramp)
        direct, stay = sums.direct.copy(), old.stay.copy()
        stay[:-1] = correct(stay[:-1], sums.stay[:-1], swing[:-1] / swing[-1])
        direct[:-1] += mean[-1] * sums.stay[:-1].sum(axis=2) - stay[:-1] @ (working * mean[:-1])
        hop = correct(old.hop, sums.hop, hopping[:-1] / hopping[-1])
        return replace(old, direct=direct, stay=stay, hop=hop)

    def _measure(self, reception: Reception) -> Csi:
        if self._measured is None or self._measured[0] is not reception:
            sounding, plan, link = reception.sounding, self.link.pilots, self.link
            if sounding is None or reception.pilot_samples is None or plan is None:
                raise ValueError("the reception has no pilots, or the link has no plan for them")
            measured = estimate(
                reception.pilot_samples,
                groups=sounding.groups,
                hop=sounding.hop,
                power=link.power,
                taps=plan.taps,
                sample_spaced=plan.sample_spaced,
                min_amplitude=link.min_amplitude,
                ramp_steps=link.ramp_steps,
            )
            self._measured = reception, measured
        return self._measured[1]


def _energy(values: ComplexArray) -> float:
    return float(np.vdot(values, values).real)
