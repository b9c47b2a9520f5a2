import math
from typing import Annotated

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import Field, TypeAdapter, ValidationError

from scenarios import units
from scenarios.section import Section


def read(kind, value):
    return TypeAdapter(getattr(units, kind)).validate_python(value)


def write(kind, value):
    return TypeAdapter(getattr(units, kind)).dump_python(value, mode="json")


@pytest.mark.parametrize(
    ("kind", "spellings", "expected"),
    [
        ("Power", ["10 dBW", "40dBm", "40 dbm", "10 W", "10000 mW", "0.01 KW"], 10.0),
        ("Power", ["−60 dBW", "–30\u00a0dBm", "1 µW", "1μW", "1\u202fuW"], 1e-6),
        ("Power", ["1 MW"], 1e6),
        ("Duration", ["100 ms", "1e5us", "0.1", 0.1, " .1 s ", "100 MS"], 0.1),
        ("Duration", ["1.5 h", "90 min", "0.0625 d", 5400, "5_400 sec"], 5400.0),
        ("Frequency", ["15 kHz", "15khz", "0.015 MHz", 15000, "1.5e4"], 15e3),
        ("BitRate", ["250 kbit/s", "250 kbps", "0.25 Mbit / s", "250 Kb/s"], 250e3),
        ("Speed", ["36 km/h", "10 m/s", 10], 10.0),
        ("Length", ["-250 cm", "-2.5 m", -2.5], -2.5),
        ("Decibels", ["-3 dB", "-3db", -3], -3.0),
        ("Probability", ["30%", "30 %", 0.3], 0.3),
        ("Number", ["1e-3", 0.001], 0.001),
        ("Integer", [1e3, "1e3", "1000.0", 1000], 1000),
        ("Text", [12, "12"], "12"),
    ],
)
def test_spellings_of_one_value_read_exactly_alike(kind, spellings, expected):
    values = [read(kind, spelling) for spelling in spellings]
    assert values == [expected] * len(spellings)
    assert {type(value) for value in values} == {type(expected)}


@pytest.mark.parametrize(
    ("kind", "value", "message"),
    [
        ("Power", 5, "Write 5 dBW, 5 dBm or 5 W"),
        ("Power", "5 dB", "dBW, dBm"),
        ("Power", "5 mw", "MW or mW"),
        ("Power", "0 W", "above 0 W"),
        ("Power", "-9999 dBW", "above 0 W"),
        ("Power", "1e999999999 dBW", "too large"),
        ("Frequency", "5 mhz", "MHz or mHz"),
        ("Frequency", "5 ms", "not a unit"),
        ("BitRate", "5 kBps", "bytes"),
        ("Duration", "1,5 ms", "like 1.5 ms"),
        ("Duration", "1,500 ms", "like 100 ms"),
        ("Duration", "1:30", "not a number"),
        ("Duration", "-1 s", "negative"),
        ("Duration", "1e12 s", "at most 36500 d"),
        ("Probability", 30, "at most 1"),
        ("Number", math.nan, "not a finite number"),
        ("Number", "inf", "not a number"),
        ("Number", "10³", "not a number"),
        ("Number", 10**400, "too large"),
        ("Number", [1], "expected a number"),
        ("Integer", True, "expected a number"),
        ("Integer", 2.5, "not a whole number"),
        ("Integer", "1 000", "separator"),
        ("Integer", "1e999999999", "too large"),
    ],
)
def test_a_bad_value_is_refused_with_the_fix(kind, value, message):
    with pytest.raises(ValidationError, match=message):
        read(kind, value)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("Power", "5 dBW"),
        ("Power", "3 W"),
        ("Duration", "100 ms"),
        ("Duration", "90 s"),
        ("Duration", "0 s"),
        ("Frequency", "3.5 GHz"),
        ("Speed", "3 km/h"),
        ("Decibels", "-3.5 dB"),
    ],
)
def test_usual_values_are_written_as_people_write_them(kind, text):
    assert write(kind, read(kind, text)) == text


@given(
    st.sampled_from(["Power", "Duration", "Frequency", "BitRate", "Speed", "Length", "Decibels"]),
    st.floats(1e-300, units.MAX_DURATION_S),
)
def test_what_is_written_reads_back_identically(kind, value):
    assert read(kind, write(kind, value)) == value


@given(st.integers(0, 10**15), st.sampled_from([("ns", 0), ("us", 3), ("ms", 6), ("s", 9)]))
def test_decimal_durations_give_exact_nanoseconds(count, unit):
    name, exponent = unit
    assert units.nanoseconds(read("Duration", f"{count}e-{exponent} {name}")) == count


@given(st.sampled_from(["Power", "Duration", "Integer"]), st.text("0159.,e-+_ dBmWs%µ", max_size=9))
def test_any_text_gives_a_finite_value_or_a_plain_refusal(kind, text):
    try:
        assert math.isfinite(read(kind, text))
    except ValidationError as error:
        assert error.errors()[0]["type"] == "value_error"


def test_the_types_compose_with_bounds_none_and_the_json_schema():
    class Model(Section):
        wait: units.Duration | None = Field(None, gt=0)
        spacing: Annotated[units.Frequency, Field(gt=0)] = 15e3
        count: units.Integer = Field(1, ge=1)

    written = Model(wait="2 ms").model_dump(mode="json")
    assert written == {"wait": "2 ms", "spacing": "15 kHz", "count": 1}
    assert Model(wait=None).model_dump(mode="json")["wait"] is None
    jsonschema.validate(written, Model.model_json_schema())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"spacing": []}, Model.model_json_schema())
    with pytest.raises(ValidationError, match="3 validation errors"):
        Model(wait="0 ms", spacing=0, count=0)


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(999.9, "Hz", "1 kHz"), (0, "s", "0 s"), (-0.002, "m", "-2 mm"), (-84.21, "dB", "-84.21 dB")],
)
def test_format_quantity(value, unit, text):
    assert units.format_quantity(value, unit) == text
