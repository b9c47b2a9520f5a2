"""The schema for editors and for the manual."""

from typing import Any

from scenarios.schema.scenario import Scenario


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema of a scenario file."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | Scenario.model_json_schema()
