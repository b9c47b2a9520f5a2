"""Writes scenario-reference.md from the schema."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from scenarios import Scenario
from scenarios.schema.export import json_schema
from scenarios.units import format_quantity

_HEAD = """\
# Scenario reference

`python docs/make_reference.py` generates this page from the schema.
A time, frequency, power, speed or length is written with its unit, such as `100 ms` or `5 dBW`.
[Scenario files](scenario-files.md) lists the units and explains `--set`. `[]` marks the items of
a list.
"""
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_KINDS = {
    "ms": ("time", "s"),
    "ns": ("time", "s"),
    "ppm": ("ppm", "ppm"),
    "kHz": ("frequency", "Hz"),
    "dBW": ("power", ""),
    "dB": ("decibels", "dB"),
    "km/h": ("speed", "m/s"),
    "m": ("length", "m"),
    "kbit/s": ("bit rate", "bit/s"),
    "30%": ("number or percentage", ""),
}
"""Each kind of quantity and the unit of its bounds, by the last word of the schema's example."""


def reference() -> str:
    """Return the page."""
    schema = json_schema()
    definitions = schema["$defs"] | {Scenario.__name__: schema}
    return "\n".join([_HEAD, *_sections(Scenario, "", definitions, set())])


def _sections(
    model: type[BaseModel], path: str, definitions: dict[str, Any], shown: set[type]
) -> Iterator[str]:
    shown.add(model)
    properties = definitions[model.__name__]["properties"]
    yield f"## `{path}`\n" if path else "## Top level\n"
    yield "| Key | Default | Values | Meaning |\n|---|---|---|---|"
    inner = {}
    for name, field in _own_first(model).items():
        is_list = "items" in properties[name]
        if section := _section_in(field.annotation):
            inner[f"{path}.{name}".lstrip(".") + "[]" * is_list] = section
        values = ("a list of sections" if is_list else "a section") if section else ""
        meaning = " ".join((field.description or "").split())
        default = "" if section else _default(model, name, field)
        yield f"| `{name}` | {default} | {values or _values(properties[name])} | {meaning} |"
    yield ""
    for place, section in inner.items():
        if section not in shown:
            alike = [other for other in inner if inner[other] is section]
            yield from _sections(section, "`, `".join(alike) or place, definitions, shown)


def _own_first(model: type[BaseModel]) -> dict[str, FieldInfo]:
    own = vars(model)["__annotations__"]
    return dict(sorted(model.model_fields.items(), key=lambda item: item[0] not in own))


def _section_in(hint: Any) -> type[BaseModel] | None:
    if isinstance(hint, type) and issubclass(hint, BaseModel):
        return hint
    return next(filter(None, map(_section_in, get_args(hint))), None)


def _default(model: type[BaseModel], name: str, field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = model.model_construct().model_dump(mode="json", include={name})[name]
    if value in (None, [], {}):
        return ""
    return f"`{json.dumps(value, ensure_ascii=False).replace(chr(34), '')}`"


def _values(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        choices = " or ".join(dict.fromkeys(filter(None, map(_values, schema["anyOf"]))))
        return choices.replace("text or number", "text")
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{value}`" for value in schema.get("enum") or [schema["const"]])
    if len(examples := schema.get("examples", [])) > 1:
        return "such as " + " or ".join(f"`{example}`" for example in examples)
    example = schema.get("examples", [""])[0]
    kind, unit = _KINDS[example.split()[-1]] if " " in example else ("number", "")
    bounds = "".join(
        f", {sign} {_amount(schema[key], unit)}" for key, sign in _BOUNDS.items() if key in schema
    )
    if example:
        return kind + bounds
    names = {"string": "text", "array": "list", "object": "mapping", "null": ""}
    return f"{names.get(schema['type'], schema['type'])}{bounds}"


def _amount(value: float, unit: str) -> str:
    if unit in ("s", "Hz", "bit/s"):
        return format_quantity(value, unit)
    return f"{value:,.10g} {unit}".strip()


if __name__ == "__main__":
    Path(__file__).with_name("scenario-reference.md").write_text(reference(), encoding="utf-8")
