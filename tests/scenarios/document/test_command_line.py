"""YAML's traps, and mistakes in scenarios, as `frm-emu check` and `frm-emu schema` meet them."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from scenarios.bundled import bundled
from scenarios.document import read_document
from scenarios.loading import load_scenario, to_data


@pytest.fixture
def check(frm_emu):
    def check(text):
        Path("s.yaml").write_bytes(text.encode() if isinstance(text, str) else text)
        status, out, errors = frm_emu("check", "s.yaml")
        return status, out + errors

    return check


def test_numbers_names_and_units_mean_what_they_say(check):
    status, printed = check(
        "control: {loss: 1e-3, latency: 500µs}\nchannel: {carrier: 3.5e9, coherence_time: 900 us}\n"
        "user: {power: 2 MW}\nbs: {noise: 2mW}\nris: {elements: 064, sensors: [{name: no}]}"
    )
    assert status == 0 and "N=64" in printed
    found = load_scenario("s.yaml")
    assert (found.control.loss, found.channel.carrier) == (0.001, 3.5e9)
    assert (found.control.latency, found.channel.coherence_time) == (500e-6, 900e-6)
    assert (found.user.power, found.bs.noise, found.ris.sensors[0].name) == (2e6, 2e-3, "no")


def test_all_problems_come_at_once_with_their_lines(check):
    lines = {
        "seed: 1": None,
        "seed: 2": "seed: repeated key, first given on line 1",
        "duration: 1:30": "duration: '1:30' is not a number",
        "user: {powr: 5 dBW}": "user.powr: unknown key. Did you mean power?",
        "control: {loss: .nan}": "control.loss: nan is not a finite number",
        "ofdm: {prefix: 2}": "ofdm.prefix: 2 samples are shorter than the channel",
        "bs:": None,
        "  noise: 1 mw": "bs.noise: the unit 'mw' is ambiguous",
        "  antennas: -2": "bs.antennas: -2 is too small",
        "  detector: bpm": "bs.detector: 'bpm' is not known. Did you mean bmp?",
        "ris:": None,
        "  elements: 8": None,
        "  blocks: 20": "ris.blocks: 20 blocks are more than the 8",
        "  sensors:": None,
        "  - {name: a, file: absent.csv}": "ris.sensors.0: ",
        "  - {name: b, file: [x]}": "ris.sensors.1.file: expected text",
    }
    status, printed = check("\n".join(lines))
    expected = [f"s.yaml:{n}: {start}" for n, start in enumerate(lines.values(), 1) if start]
    assert status == 2
    for line, start in zip(printed.splitlines(), expected, strict=True):
        assert line.startswith(start)


def test_a_sensor_that_outruns_the_link_gets_a_warning(check):
    status, printed = check("ris: {sensors: [{interval: 10 us}]}")
    assert status == 0 and "outrun the link" in printed


def test_check_shows_how_a_log_was_understood(check):
    Path("log.csv").write_text("t_s;T\n0;1,5\n30;\n60;-2\n")
    status, printed = check("ris: {sensors: [{file: log.csv}]}")
    assert status == 0
    for fact in ("column 2 'T'", "rows: 3, giving 2", "1 empty", "span: 60 s", "range: -2 to 1.5"):
        assert fact in printed


def test_a_stray_byte_garbles_nothing_else_and_another_code_page_is_refused(check):
    assert check("control: {latency: 5 µs}\n".encode() + "# Тепло".encode("cp1251"))[0] == 0
    status, printed = check("seed: 1\nris: {sensors: [{name: Тепло}]}".encode("cp1251"))
    assert status == 2 and printed.startswith("s.yaml:2: this is not text in a known encoding")


@pytest.fixture
def editor(frm_emu):
    schema = json.loads(frm_emu("schema")[1])
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_the_schema_accepts_every_bundled_scenario_as_written_and_as_saved(editor):
    for path in bundled().values():
        editor.validate(read_document(path).data)
        editor.validate(to_data(load_scenario(path)))


def test_the_schema_refuses_misspelt_keys_and_wrong_values(editor):
    for data in (
        {"framse": 1},
        {"ris": {"sensors": [{"colum": 2}]}},
        {"scheme": "fmr"},
        {"user": {"power": 5}},
        {"bs": {"antennas": 0}},
        {"ris": {"sensors": [{"speedup": -1}]}},
    ):
        assert not editor.is_valid(data), data
