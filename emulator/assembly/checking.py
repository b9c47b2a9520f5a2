"""Stands between a user's own parts and the run, so that a slip cannot become a wrong number.

What a part returns is checked. The arrays that it is given and those that it returns are copied, so
it may write into either.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from algorithms.arrays import ComplexArray, copied
from algorithms.channels.links import Channel, Links, MovingChannel, PathGains, Stretch
from algorithms.detection import Detection, Detector
from algorithms.modulation import constellation
from algorithms.optimization import PhaseResult
from algorithms.signal import BlockChannel
from nodes.base_station.estimators import Estimate, Estimator
from nodes.base_station.planner import Optimizer
from nodes.base_station.policies import LinkView, Policy
from nodes.base_station.receiver import DetectorFactory
from nodes.base_station.station import EstimatorFactory
from nodes.protocol.control import Configuration
from nodes.protocol.link import Link
from nodes.protocol.messages import Reception
from nodes.ris.sensors import Source
from scenarios.errors import InputError
from scenarios.propagation import Delays, propagation
from scenarios.schema.scenario import Scenario

T = TypeVar("T")


def checked_optimizer(optimizer: Optimizer, warn: Callable[[str], None]) -> Optimizer:
    """Return ``optimizer``, refusing results that are no phasors."""

    def optimize(csi: Any, **keywords: Any) -> PhaseResult:
        result = optimizer(_copy(csi), **{name: _copy(value) for name, value in keywords.items()})
        if not hasattr(result, "theta"):
            raise _unfit("optimizer", f"it returned {_kind(result)}", "Return a PhaseResult")
        theta = _array("optimizer", "theta", result.theta, (csi.elements,))
        if not np.allclose(abs(theta), 1, atol=1e-3):
            if not np.imag(theta).any():
                cause = "its theta holds real numbers, which look like angles"
                raise _unfit("optimizer", cause, "Return the phasors, np.exp(1j * angles)")
            warn("The optimizer's theta is not of modulus 1. Only its phases were used.")
        return result

    return optimize


def checked_detector(factory: DetectorFactory) -> DetectorFactory:
    """Return ``factory``, with detectors whose results are checked."""

    class Checked:
        def __init__(self, channel: BlockChannel, **keywords: Any) -> None:
            inner = factory(_copy(channel), **keywords)
            self._inner: Detector = _with_method("detector", inner, "detect")
            self._bits = constellation(keywords["modulation"]).bits * (len(channel.direct) - 1)
            self._blocks = channel.blocks

        def detect(self, samples: ComplexArray, noise: float) -> Detection:
            found, count = self._inner.detect(samples.copy(), noise), len(samples)
            if not hasattr(found, "user_bits"):
                raise _unfit("detector", f"detect returned {_kind(found)}", "Return a Detection")
            for name, width in (("user_llr", self._bits), ("ris_llr", self._blocks)):
                llr = _array("detector", name, getattr(found, name), (count, width))
                if llr.size and llr.dtype.kind in "buc":
                    cause = f"its {name} is of the type {llr.dtype}"
                    raise _unfit("detector", cause, "Return real LLRs, such as 1.0 - 2.0 * bits")
            if (_array("detector", "residual", found.residual, (count,)) < 0).any():
                raise _unfit("detector", "its residual is negative", "Return a ratio of powers")
            return _copy(found)

    return Checked


def checked_estimator(factory: EstimatorFactory, antennas: int) -> EstimatorFactory:
    """Return ``factory``, with estimators whose predictions are checked."""

    def build(link: Link, **keywords: Any) -> Estimator:
        own = replace(link)  # It has a default θ of its own.
        estimator = factory(own, **keywords)
        if not isinstance(estimator, Estimator):
            raise _unfit("estimator", f"it is {_kind(estimator)}", "Subclass nodes.Estimator")
        unchecked, shape = estimator.predict, (link.subcarriers, antennas)

        def predict(slot: int, configuration: Configuration) -> Estimate:
            estimate = unchecked(slot, configuration)
            if not isinstance(estimate, Estimate):
                raise _unfit(
                    "estimator", f"predict returned {_kind(estimate)}", "Return an Estimate"
                )
            blocks = configuration.uplink.blocks * link.has_uplink
            _array("estimator", "direct", estimate.channel.direct, shape)
            for name in ("stay", "hop"):
                _array("estimator", name, getattr(estimate.channel, name), (*shape, blocks))
            if not (0 < estimate.power < math.inf and 0 <= estimate.error < math.inf):
                cause = f"its power is {estimate.power} and its error {estimate.error}"
                raise _unfit("estimator", cause, "Give both in watts")
            return estimate

        estimator.predict = predict  # type: ignore[method-assign]
        copies = _Copies(link.default, own.default)
        for hook in ("compare", "on_pilots", "predict", "refine", "on_frame"):
            setattr(estimator, hook, copies.given_to(getattr(estimator, hook)))
        return estimator

    return build


class _Copies:
    """An estimator's own copies of what the base station goes on using.

    It may know a frame or a configuration by its identity, so each has one copy.
    """

    def __init__(self, default: Configuration, own_default: Configuration) -> None:
        self._copies: WeakKeyDictionary[Any, Any] = WeakKeyDictionary({default: own_default})
        self._own: WeakSet[Any] = WeakSet([own_default])

    def given_to(self, hook: Callable[..., Any]) -> Callable[..., Any]:
        """Return ``hook``, called with copies. Costs by configuration get the originals as keys."""

        def call(*arguments: Any, **keywords: Any) -> Any:
            result = hook(*map(self._of, arguments), **keywords)
            if not isinstance(result, dict):
                return result
            originals = {self._of(c): c for a in arguments if isinstance(a, list) for c in a}
            return {originals.get(key, key): cost for key, cost in result.items()}

        return call

    def _of(self, thing: Any) -> Any:
        if isinstance(thing, list):
            return [self._of(item) for item in thing]
        if not isinstance(thing, Configuration | Reception | Detection) or thing in self._own:
            return thing  # The estimator may call its own hooks.
        if thing not in self._copies:
            self._copies[thing] = _copy(thing)
            self._own.add(self._copies[thing])
        return self._copies[thing]


class CheckedPolicy:
    """A policy that must answer yes or no, and give a time if it says when it is next due.

    A timetable is passed on only if no subclass has replaced the rule that it describes.
    """

    def __init__(self, policy: Policy) -> None:
        self._inner = _with_method("policy", policy, "should_optimize")
        self._is_timed = _is_no_older(policy, "next_due", "should_optimize")
        is_fixed = self._is_timed and _is_no_older(policy, "fixed_period", "next_due")
        period = getattr(policy, "fixed_period", None) if is_fixed else None
        self.fixed_period = period and _nanoseconds("its fixed_period is", period)

    def next_due(self, optimized_at: int) -> int | None:
        if not self._is_timed:
            return None
        return _nanoseconds("next_due returned", self._inner.next_due(optimized_at))

    def should_optimize(self, view: LinkView) -> bool:
        answer = self._inner.should_optimize(view)
        if not isinstance(answer, int | np.bool_ | np.integer):
            cause = f"should_optimize returned {_kind(answer)}"
            raise _unfit("policy", cause, "Return True or False")
        return bool(answer)


def _is_no_older(part: object, name: str, other: str) -> bool:
    """Tell whether ``name`` is defined where ``other`` is, or else in a subclass or the object."""
    for owner in (part, *type(part).__mro__):
        if defined := {name, other} & set(getattr(owner, "__dict__", ())):
            return name in defined
    return False


def _nanoseconds(source: str, time: Any) -> int:
    if not (isinstance(time, Real) and 0 <= float(time) < math.inf):
        raise _unfit("policy", f"{source} {time!r:.40}", "Give a finite time in nanoseconds")
    return math.ceil(float(time))


def checked_source(name: str, source: Source) -> Iterator[tuple[float, float]]:
    """Yield a sensor's samples, which must be finite and in order of time."""
    part, last = f"sensor {name}", 0.0
    for sample in _with_method(part, source, "__iter__"):
        try:
            seconds, value = sample
        except (TypeError, ValueError):
            raise _unfit(part, f"it yielded {sample!r}", "Yield (seconds, value)") from None
        if not all(
            isinstance(n, Real | Decimal | np.bool_ | np.ndarray) and math.isfinite(n)
            for n in (seconds, value)
        ):
            raise _unfit(part, f"it yielded {sample!r}", "Yield two finite numbers, or nothing")
        if round(seconds, 6) < round(last, 6):
            raise _unfit(part, f"it yielded {seconds:g} s after {last:g} s", "Keep to time's order")
        last = seconds
        yield _copy(seconds), _copy(value)


def checked_channel(channel: Channel, sizes: tuple[int, int, int]) -> Channel:
    """Return ``channel``, whose links must be finite and of the ``sizes`` (K, M, N)."""
    kind = _CheckedMovingChannel if isinstance(channel, MovingChannel) else _CheckedChannel
    return kind(_with_method("channel", channel, "at"), sizes)


def stated_delays(channel: Channel, scenario: Scenario, warn: Callable[[str], None]) -> Delays:
    """Return the length that a channel states, and warn if the prefix may not cover it."""
    longest, prefix = getattr(channel, "delay_samples", None), scenario.ofdm.prefix
    if longest is None:
        if prefix is None:
            warn(
                "Your own channel states no delay_samples, so the prefix is the usual one, "
                f"{propagation(scenario).prefix} samples. Set ofdm.prefix to cover the channel."
            )
        return Delays()
    if not isinstance(longest, int | np.integer) or longest < 0:
        raise _unfit("channel", f"its delay_samples is {longest!r}", "Give a whole number from 0")
    if prefix is not None and prefix < longest and not scenario.channel.waveform:
        warn(
            f"The prefix of {prefix} samples does not cover your own channel, and the run leaves "
            "out the interference between symbols that would follow, so its results are too good. "
            f"Set ofdm.prefix to {longest}."
        )
    return Delays(int(longest), sample_spaced=bool(getattr(channel, "sample_spaced", False)))


class _CheckedChannel:
    def __init__(self, channel: Any, sizes: tuple[int, int, int]) -> None:
        self._inner = channel
        self._sizes = sizes
        self._latest: tuple[Links, Links] | None = None

    def at(self, time_ns: int) -> Links:
        links = self._inner.at(time_ns)
        if not isinstance(links, Links):
            raise _unfit("channel", f"at returned {_kind(links)}", "Return Links")
        if self._latest is None or self._latest[0] is not links or _differ(*self._latest):
            if (shape := np.shape(links.ris_bs)) != self._sizes:
                cause = f"it has the subcarriers, antennas and elements {shape}"
                raise _unfit(
                    "channel", f"{cause}, but the scenario has {self._sizes}", "Make them agree"
                )
            shapes = {"direct": shape[:2], "user_ris": shape[::2], "ris_bs": shape}
            for name, wanted in shapes.items():
                _array("channel", name, getattr(links, name), wanted)
            self._latest = links, copied(links, taps=links.taps and copied(links.taps))
        return self._latest[1]

    def gains(self, time_ns: int = 0) -> PathGains:
        gains: PathGains = self._inner.gains(time_ns)
        return gains


class _CheckedMovingChannel(_CheckedChannel):
    def stretch(self, time_ns: int) -> Stretch:
        stretch: Stretch = self._inner.stretch(time_ns)
        return stretch


def _differ(links: Links, copy: Links) -> bool:
    """Tell whether a channel has written into its links. One subcarrier stands for the largest."""
    pairs = ((one.direct, one.user_ris, one.ris_bs[0]) for one in (links, copy))
    return not all(map(np.array_equal, *pairs))


def _copy(thing: T) -> T:
    if isinstance(thing, np.ndarray):
        return cast(T, thing.copy())
    if isinstance(thing, BlockChannel):
        return cast(T, copied(thing, harmonics=_copy(thing.harmonics)))
    return copied(thing) if is_dataclass(thing) else thing


def _array(part: str, name: str, values: Any, shape: tuple[int, ...]) -> np.ndarray:
    array = np.asarray(values)
    if array.shape != shape or array.dtype.kind not in "biufc":
        cause = f"its {name} is {array.dtype} of the shape {array.shape}"
        raise _unfit(part, cause, f"Return numbers of the shape {shape}")
    if not np.isfinite(array).all():
        raise _unfit(part, f"its {name} holds NaN or infinity", "Return finite numbers")
    return array


def _with_method(part: str, thing: Any, method: str) -> Any:
    if not hasattr(thing, method):
        raise _unfit(part, f"it returned {_kind(thing)}", f"Return an object with {method}")
    return thing


def _kind(thing: object) -> str:
    return "None" if thing is None else f"an object of the type {type(thing).__name__}"


def _unfit(part: str, cause: str, fix: str) -> InputError:
    return InputError(f"{part}: {cause}. {fix}")
