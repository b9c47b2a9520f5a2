"""The schema for editors and for the manual."""

from typing import Any

from scenarios.schema.scenario import Scenario

# pydantic leaves its own names on the bounds of a custom type that is optional.
_KEYWORDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema of a scenario file."""
    schema: dict[str, Any] = _standard(Scenario.model_json_schema())
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _standard(part: Any) -> Any:
    if isinstance(part, dict):
        return {_KEYWORDS.get(key, key): _standard(value) for key, value in part.items()}
    if isinstance(part, str):  # An editor has no use for what a docstring says to Python callers.
        return part.partition("\n\nIts attributes are")[0]
    return [_standard(item) for item in part] if isinstance(part, list) else part
