"""The schema for editors and for the manual."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import TypeAdapter
from pydantic.fields import FieldInfo

from scenarios.schema.scenario import Scenario
from scenarios.section import Section


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema of a scenario file."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | Scenario.model_json_schema()
