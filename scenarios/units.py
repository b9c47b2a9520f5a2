"""Field types for quantities that are written with a unit and stored as SI floats."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from numbers import Integral, Real
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from scenarios.errors import InputError

__all__ = [
    "BitRate",
    "Decibels",
    "Duration",
    "Frequency",
    "Integer",
    "Length",
    "Number",
    "Power",
    "Probability",
    "Speed",
    "Text",
    "format_count",
    "format_quantity",
    "nanoseconds",
    "to_nanoseconds",
]

# A century of nanoseconds fits in int64 with room to add two of them.
MAX_DURATION_S = 36_500 * 86_400

_EXACT = Context(prec=60, traps=[])
_PREFIXES = {"G": 9, "M": 6, "k": 3, "": 0, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_LONG_TIMES = {"d": 86_400, "h": 3600, "min": 60}
_LOOKALIKES = str.maketrans({"μ": "u", "−": "-", "–": "-", "‐": "-"})
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_QUANTITY = re.compile(
    rf"([-+]?(?:{_DIGITS}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{{1,9}})?)\s*([^0-9.,:\s].*)?"
)


def _split(value: object, example: str) -> tuple[Decimal, str]:
    """The exact decimal number in ``value`` and the unit after it, which may be empty."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise ValueError(f"expected a number. Write it like {example}")
    if isinstance(value, Integral):
        return Decimal(int(value)), ""
    if not isinstance(value, str):
        if not math.isfinite(value):
            raise ValueError(f"{float(value)} is not a finite number. Write it like {example}")
        return Decimal(repr(float(value))), ""
    text = unicodedata.normalize("NFKC", value).translate(_LOOKALIKES).strip()
    if re.search(r"[0-9][,' ][0-9]", text):
        fixed = text.replace(",", ".")
        plain = _QUANTITY.fullmatch(fixed) and not re.search(r",[0-9]{3}|' ", text)
        raise ValueError(
            f"{value!r} has a separator inside the number. Use a decimal point and no thousands "
            f"separator, like {fixed if plain else example}"
        )
    match = _QUANTITY.fullmatch(text)
    if match is None or re.search("[⁰¹²³⁴-⁹]", value):  # NFKC would turn 10³ into 103.
        raise ValueError(f"{value!r} is not a number. Write it like {example}")
    return Decimal(match[1]), (match[2] or "").replace(" ", "")


def _scales(unit: str, prefixes: str) -> dict[str, Decimal]:
    """``unit`` alone and with each of the one-letter ``prefixes``, largest first."""
    return {p + unit: Decimal(f"1e{e}") for p, e in _PREFIXES.items() if p in prefixes}


@dataclass(frozen=True, eq=False)
class _Quantity:
    """How one kind of quantity is read and written. Pydantic takes it as an annotation.

    Attributes:
        example: A value to show in messages.
        scales: The SI value of each unit that is read and written, largest first.
        synonyms: Units that are only read.
        low: The smallest value allowed.
        high: The largest size allowed.
    """

    example: str
    scales: Mapping[str, Decimal]
    synonyms: Mapping[str, Decimal] | None = None
    low: float = 0.0
    high: float = math.inf

    def parse(self, value: object) -> float:
        """The SI value of a number, or of text that holds a number and a unit."""
        number, unit = _split(value, self.example)
        result = float(self._to_si(number, unit)) + 0.0  # The sum turns -0 into 0.
        if result < self.low:
            raise ValueError(f"{value} is negative. Write 0 or more, like {self.example}")
        if not math.isfinite(result) or abs(result) > self.high:
            limit = f"at most {self.write(self.high)}" if self.high < math.inf else "less"
            raise ValueError(f"{value} is too large. Write {limit}, like {self.example}")
        return result

    def write(self, value: float) -> str | float:
        """The shortest usual spelling that reads back as exactly ``value``."""
        if not self.scales:
            return value
        base = next(unit for unit, scale in self.scales.items() if scale == 1)
        spellings = [
            f"{value / float(scale):.12g} {unit}"
            for unit, scale in self.scales.items()
            if abs(value) >= float(scale)
        ]
        in_full = f"{float(value)!r}".removesuffix(".0") + f" {base}"
        exact = (text for text in spellings if self._reads_as(text, value))
        return min(exact, key=len, default=in_full)

    def _reads_as(self, text: str, value: float) -> bool:
        return float(self._to_si(*_split(text, self.example))) == value

    def _to_si(self, number: Decimal, unit: str) -> Decimal:
        if not unit:
            return number
        known = {**self.scales, **(self.synonyms or {})}
        return _EXACT.multiply(number, known[self._resolve(unit, list(known))])

    def _resolve(self, unit: str, known: list[str]) -> str:
        """The known unit that ``unit`` spells, in any case that leaves no doubt."""
        if unit in known:
            return unit
        if re.search("B(ps|/s)", unit):
            raise ValueError(f"{unit} would be bytes per second. Write it like {self.example}")
        matches = [name for name in known if name.lower() == unit.lower()]
        if len(matches) > 1:
            raise ValueError(f"the unit {unit!r} is ambiguous. Write {' or '.join(matches)}")
        if not matches:
            choices = f"Use one of {', '.join(known)}" if known else "Write a plain number"
            raise ValueError(f"{unit!r} is not a unit of this key. {choices}")
        return matches[0]

    def __get_pydantic_core_schema__(
        self, source: type, handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        writer = core_schema.plain_serializer_function_ser_schema(self.write, when_used="json")
        return core_schema.no_info_before_validator_function(
            self.parse, handler(source), serialization=writer
        )

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        return handler(schema) | {"type": ["number", "string"], "examples": [self.example]}


class _Power(_Quantity):
    """A power, which needs a unit and may be given in decibels."""

    def write(self, value: float) -> str | float:
        level = f"{round(10 * math.log10(value), 6) + 0.0:.12g} dBW"
        return level if self._reads_as(level, value) else super().write(value)

    def _to_si(self, number: Decimal, unit: str) -> Decimal:
        if not unit:
            last = f", {number} dBm or {number} W" if number > 0 else f" or {number} dBm"
            raise ValueError(f"a power needs a unit. Write {number} dBW{last}")
        unit = self._resolve(unit, ["dBW", "dBm", *self.scales])
        if unit in self.scales:
            watts = super()._to_si(number, unit)
        else:
            level = _EXACT.subtract(number, 30 if unit == "dBm" else 0)
            watts = _EXACT.power(10, _EXACT.divide(level, 10))
        if float(watts) <= 0:
            raise ValueError(f"a power must be above 0 W. Write it like {self.example}")
        return watts

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        return {"type": "string", "examples": [self.example]}


@dataclass(frozen=True, eq=False)
class _FrequencyOrText:
    """A frequency in hertz, or text for one that depends on the carrier, which ``read`` tidies."""

    frequency: _Quantity
    read: Callable[[str], str | None]
    example: str

    def parse(self, value: object) -> float | str:
        if isinstance(value, str) and (text := self.read(value.strip())):
            return text
        try:
            return self.frequency.parse(value)
        except ValueError as error:
            raise ValueError(f"{error}, or write it like {self.example}") from None

    def write(self, value: float | str) -> float | str:
        return value if isinstance(value, str) else self.frequency.write(value)

    def __get_pydantic_core_schema__(
        self, source: type, handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        writer = core_schema.plain_serializer_function_ser_schema(self.write, when_used="json")
        return core_schema.no_info_plain_validator_function(self.parse, serialization=writer)

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        return {"type": ["number", "string"], "examples": [self.example, self.frequency.example]}


def _share_of_carrier(text: str) -> str | None:
    return f"{_PPM.parse(text):.15g} ppm" if text.lower().endswith(("ppm", "ppb")) else None


def _noise_model(text: str) -> str | None:
    return "tr38803" if text.lower() == "tr38803" else None


def _integer(value: object) -> int:
    number, unit = _split(value, "200")
    if unit or number != number.to_integral_value():
        raise ValueError(f"{value} is not a whole number. Write it like 200")
    if number.adjusted() >= 40:
        raise ValueError("the number is too large. Write one of at most 40 digits")
    return int(number)


def _text(value: object) -> object:
    """Numbers from a document print as they were typed, so `007` stays `007`."""
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


_SECONDS = {unit: Decimal(scale) for unit, scale in _LONG_TIMES.items()} | _scales("s", "mun")
_TIME_WORDS = {"days": "d", "day": "d", "hours": "h", "hour": "h", "minutes": "min", "sec": "s"}
_KILOMETRES_PER_HOUR = _EXACT.divide(1000, 3600)

Power = Annotated[float, _Power("5 dBW", _scales("W", "Mkmunpf"))]
_DURATION = _Quantity(
    "100 ms",
    _SECONDS,
    {word: _SECONDS[unit] for word, unit in _TIME_WORDS.items()},
    high=MAX_DURATION_S,
)
Duration = Annotated[float, _DURATION]
Offset = Annotated[float, replace(_DURATION, example="500 ns", low=-math.inf)]
_FREQUENCY = _Quantity(
    "15 kHz", _scales("Hz", "GMk"), {"mHz": Decimal("1e-3"), "THz": Decimal("1e12")}
)
Frequency = Annotated[float, _FREQUENCY]
_PPM = _Quantity("20 ppm", {"ppm": Decimal(1)}, {"ppb": Decimal("1e-3")}, low=-math.inf)
PartsPerMillion = Annotated[float, _PPM]
FrequencyError = Annotated[
    float | str,
    _FrequencyOrText(
        replace(_FREQUENCY, example="350 Hz", low=-math.inf), _share_of_carrier, "0.1 ppm"
    ),
]
PhaseNoise = Annotated[
    float | Literal["tr38803"],
    _FrequencyOrText(replace(_FREQUENCY, example="10 Hz", high=1e9), _noise_model, "tr38803"),
]
BitRate = Annotated[
    float,
    _Quantity("250 kbit/s", _scales("bit/s", "GMk"), _scales("bps", "GMk") | _scales("b/s", "GMk")),
]
Speed = Annotated[float, _Quantity("3 km/h", {"m/s": Decimal(1), "km/h": _KILOMETRES_PER_HOUR})]
Length = Annotated[
    float, _Quantity("2.5 m", _scales("m", "km"), {"cm": Decimal("0.01")}, low=-math.inf)
]
Decibels = Annotated[float, _Quantity("3 dB", {"dB": Decimal(1)}, low=-math.inf)]
Probability = Annotated[float, _Quantity("0.3 or 30%", {}, {"%": Decimal("0.01")}, high=1.0)]
Number = Annotated[float, _Quantity("0.01", {}, low=-math.inf)]
Integer = Annotated[int, BeforeValidator(_integer)]
Text = Annotated[str, BeforeValidator(_text, json_schema_input_type=str | float)]


def nanoseconds(seconds: float) -> int:
    """The nearest whole nanosecond to the decimal that ``seconds`` prints as.

    >>> nanoseconds(0.1), nanoseconds(31_536_000.123)
    (100000000, 31536000123000000)
    """
    return round(Decimal(repr(float(seconds))).scaleb(9, _EXACT))


def hertz(error: float | str, carrier: float) -> float:
    """Return a `FrequencyError` in hertz, at a ``carrier`` in hertz.

    >>> hertz("-0.1 ppm", 3.5e9), hertz(20.0, 3.5e9)
    (-350.0, 20.0)
    """
    return _PPM.parse(error) * carrier / 1e6 if isinstance(error, str) else error


def to_nanoseconds(time: str | float, name: str) -> int:
    """Read seconds, or text with a unit, that was given as the argument ``name``.

    >>> to_nanoseconds("1.5 ms", "until"), to_nanoseconds(2, "until")
    (1500000, 2000000000)
    """
    try:
        return nanoseconds(_DURATION.parse(time))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def format_quantity(value: float, unit: str) -> str:
    """``value``, in the SI ``unit``, to three figures with the prefix that suits it.

    >>> format_quantity(0.00128, "s"), format_quantity(675_800, "bit/s"), format_quantity(5400, "s")
    ('1.28 ms', '676 kbit/s', '1.5 h')
    """
    if value == 0 or not math.isfinite(value) or unit.startswith("dB") or unit in ("", "%"):
        return f"{value:.4g} {unit}".strip()
    # A millibit would be read as a megabit.
    prefixes = "GMk" if unit == "bit/s" else "GMkmunpf"
    scales = _SECONDS if unit == "s" else _scales(unit, prefixes)
    size = abs(float(f"{value:.3g}"))
    name = next((name for name, scale in scales.items() if size >= float(scale)), list(scales)[-1])
    return f"{float(f'{value / float(scales[name]):.3g}'):g} {name}"


def format_count(value: float) -> str:
    """``value`` to three figures, with no exponent if it is large.

    >>> format_count(123_456), format_count(0.01234)
    ('123,000', '0.0123')
    """
    return f"{float(f'{value:.3g}'):,.15g}"
