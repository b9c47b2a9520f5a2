"""Times as a test writes them."""

from pydantic import TypeAdapter

from scenarios.units import Duration, nanoseconds

Time = int | str
_DURATION: TypeAdapter[float] = TypeAdapter(Duration)


def to_nanoseconds(time: Time) -> int:
    """Take integer nanoseconds, or text with a unit.

    >>> to_nanoseconds("1.5 ms"), to_nanoseconds(20)
    (1500000, 20)
    """
    if isinstance(time, float):
        raise TypeError(f"{time} could be seconds or nanoseconds. Write it with a unit: '{time} s'")
    return nanoseconds(_DURATION.validate_python(time)) if isinstance(time, str) else time
