import contextlib
from typing import Annotated, Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import Field

from scenarios.document import Problem, parse_document
from scenarios.errors import InputError
from scenarios.section import Section
from scenarios.units import Duration, Integer, Length, Power, Text


class Sensor(Section):
    name: Text
    speedup: Integer = 1


class Ris(Section):
    elements: Integer = Field(80, ge=1)
    blocks: Integer = 20
    sensors: tuple[Sensor, ...] = ()


class Periodic(Section):
    model: Literal["periodic"]
    interval: Duration = 1.0


class Replay(Section):
    model: Literal["file"]
    file: Text


class Model(Section):
    scheme: Literal["frm", "orm"] = "frm"
    power: Power = 1.0
    record: bool = False
    prefix: Literal["auto"] | Integer = "auto"
    position: tuple[Length, Length, Length] | None = None
    source: Text | Sensor = "a"
    traffic: Annotated[Periodic | Replay, Field(discriminator="model")] | None = None
    sweep: dict[str, Annotated[list[Integer], Field(min_length=1)]] = Field({})
    ris: Ris = Ris()


def check(model):
    if model.ris.blocks > model.ris.elements:
        yield Problem(("ris", "blocks"), "more than ris.elements")
    for index, sensor in enumerate(model.ris.sensors):
        if sensor.speedup > 100:
            yield Problem(("ris", "sensors", index, "speedup"), "too fast")


def document(text):
    return parse_document(text, "a.yaml")


def problems(given):
    with pytest.raises(InputError) as caught:
        (document(given) if isinstance(given, str) else given).validate(Model, check)
    return str(caught.value).splitlines()


def test_empty_sections_take_their_defaults():
    assert document("ris:\n  sensors:\nsweep:").validate(Model) == Model()
    assert document("ris:").validate(Model) == Model()


def test_names_keep_their_spelling_and_booleans_take_yes():
    model = document("record: yes\nris: {sensors: [name: no, name: 007, name: 1.10]}").validate(
        Model
    )
    assert model.record is True
    assert [sensor.name for sensor in model.ris.sensors] == ["no", "007", "1.10"]


def test_all_problems_come_at_once_in_line_order():
    text = "ris:\n  elements: 10\n  blocks: 11\npower: 5\nshceme: frm\nrecord: no\nrecord: yes"
    assert problems(text) == [
        "a.yaml:3: ris.blocks: more than ris.elements",
        "a.yaml:4: power: a power needs a unit. Write 5 dBW, 5 dBm or 5 W",
        "a.yaml:5: shceme: unknown key. Did you mean scheme?",
        "a.yaml:7: record: repeated key, first given on line 6. Keep one of the two",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scheme: FRM", "scheme: 'FRM' is not a choice. Did you mean frm? Choose from frm, orm"),
        ("blocks: 4", "blocks: unknown key. Did you mean ris.blocks?"),
        ("ris.blocks: 4", "Nest it, as ris: {blocks: ...}"),
        ("ris: {zzz: 1}", "The keys here are elements, blocks, sensors"),
        ("ris: {blocks: 1,5}", "use a decimal point"),
        ("ris: {blocks:4}", "with a space after the colon"),
        ("ris: {elements: 0}", "ris.elements: 0 is too small. Write at least 1"),
        ("ris: 4", "ris: expected a section of keys, not 4"),
        ("ris: {sensors: {name: a}}", "expected a list, not a section of keys"),
        ("ris: {sensors: [nmae: a]}", "ris.sensors.0.nmae: unknown key. Did you mean name?"),
        ("ris: {sensors: [speedup: 2]}", "ris.sensors.0.name: is missing"),
        ("power:", "power: has no value"),
        ("record: maybe", "'maybe' does not fit here. Write true or false"),
        ("prefix: atuo", "prefix: 'atuo' is not a number. Write it like 200, or write auto"),
        ("position: [1]", "position: has too few items. Give 3"),
        ("position: [1, x, 3]", "position.1: 'x' is not a number"),
        ("source: [1]", "source: expected text or a section of keys, not a list"),
        ("source: {name: a, sped_up: 1}", "source.sped_up: unknown key. Did you mean speedup?"),
        ("source: “a", "typographic quote"),
        ("traffic: {model: periodc}", "traffic.model: 'periodc' is not a choice. Did you mean"),
        ("traffic: {model: file, file: []}", "traffic.file: expected text"),
        ("traffic: {model: periodic, intervall: 1}", "Did you mean interval?"),
        ("sweep: {a.b: [x]}", "sweep.a.b.0: 'x' is not a number"),
        ("sweep: {a: [0,1, 0,2]}", "0,1 may be one number or two"),
    ],
)
def test_each_fault_gets_one_plain_message(text, message):
    (line,) = problems(text)
    assert line.startswith("a.yaml:1: ")
    assert message in line


@pytest.mark.parametrize("entry", ["elements: many", "elemnts: 200"])
def test_a_default_that_fills_a_gap_causes_no_problem(entry):
    (line,) = problems(f"ris: {{{entry}, blocks: 100}}")
    assert "ris.blocks" not in line


def test_problems_keep_their_place_when_a_faulty_item_is_left_out():
    lines = problems("ris:\n  sensors:\n  - speedup: 1\n  - name: b\n    speedup: 101")
    assert lines[1:] == ["a.yaml:5: ris.sensors.1.speedup: too fast"]


def test_a_flood_of_problems_is_cut_short():
    lines = problems("\n".join(f"key{index}: 1" for index in range(200)))
    assert lines[50:] == ["and 150 more problems"]


SENSORS = "ris:\n  sensors:\n  - name: a\n  - name: b.c\n    speedup: x"


@pytest.mark.parametrize(
    "key", ["ris.sensors.1.speedup", "ris.sensors[1].speedup", "ris.sensors.b.c.speedup"]
)
def test_a_list_item_is_picked_by_position_or_name(key):
    original = document(SENSORS)
    model = original.with_value(key, 7).validate(Model)
    assert [sensor.speedup for sensor in model.ris.sensors] == [1, 7]
    assert original == document(SENSORS)


def test_a_mapping_replaces_and_the_next_position_adds():
    changed = document(SENSORS).with_value("ris", {"blocks": 2})
    changed = changed.with_value("ris.sensors.0", {"name": "z"}).with_value("sweep[a.b]", [1])
    assert changed.data == {"ris": {"blocks": 2, "sensors": [{"name": "z"}]}, "sweep": {"a.b": [1]}}


def test_problems_of_a_set_value_name_its_source():
    changed = (
        document(SENSORS).with_value("ris.sensors.a", {"name": []}).with_value("x.y", 1, "sweep")
    )
    places = [line.split(": ")[:2] for line in problems(changed)]
    assert places == [
        ["a.yaml:5", "ris.sensors.1.speedup"],
        ["--set", "ris.sensors.0.name"],
        ["sweep", "x"],
    ]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("ris.sensors.2.speedup", "no item '2'. Use one of 0, 1, a, b.c"),
        ("ris.sensors.0.name.x", "single value"),
        ("ris..blocks", "not a key"),
        ("a." * 40 + "a", "more than 32 parts"),
    ],
)
def test_a_key_that_leads_nowhere_is_refused(key, message):
    with pytest.raises(InputError, match=f"^--set: .*{message}"):
        document(SENSORS).with_value(key, 1)


def test_without_keeps_the_lines_of_the_rest():
    (line,) = problems(document(SENSORS).without("ris.sensors.a").without("no.such.key"))
    assert line.startswith("a.yaml:5: ris.sensors.0.speedup")


keys = st.sampled_from([*Model.model_fields, *Ris.model_fields, "name", "model", "file", "", "0"])
values = st.recursive(
    st.sampled_from([None, True, 0, 2.5, float("nan"), "file", "periodic", "{x}"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3),
    max_leaves=6,
)


@given(st.lists(st.tuples(st.lists(keys, min_size=1, max_size=3), values), max_size=3))
def test_any_data_gives_a_model_or_an_input_error(changes):
    changed = document("")
    with contextlib.suppress(InputError):
        for parts, value in changes:
            changed = changed.with_value(".".join(parts), value)
        assert isinstance(changed.validate(Model, check), Model)
