import contextlib
import os
import pickle

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from scenarios.document import dump_yaml, parse_assignment, parse_document, read_document
from scenarios.errors import InputError

SAMPLE = "ris:\n  sensors:\n    - name: Temp °C  # outside\n      period: 5 µs\n"
SAMPLE_DATA = {"ris": {"sensors": [{"name": "Temp °C", "period": "5 µs"}]}}


def load(text):
    return parse_document(text, "a.yaml").data


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("3.5e9", 3.5e9),
        ("064", 64),
        ("0x10", 16),
        ("1:30", "1:30"),
        ("no", "no"),
        ("on", "on"),
        ("2024-01-02", "2024-01-02"),
        ("True", True),
        ("~", None),
        ("'12'", "12"),
        ("!!str 12", "12"),
        ("“12”", "12"),
        ("[0,5,10]", [0, 5, 10]),
        ("9" * 5000, "9" * 5000),
    ],
    ids=lambda value: str(value)[:12],
)
def test_scalars_follow_yaml_1_2(text, value):
    document = parse_document(f"key: {text}", "a.yaml")
    assert (document.data, document.faults) == ({"key": value}, ())


@pytest.mark.parametrize("text", ["", "# nothing\n", "---\n", "\t\n"])
def test_an_empty_file_is_an_empty_mapping(text):
    assert load(text) == {}


def test_own_keys_override_merged_ones_and_earlier_merges_later_ones():
    data = load("a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 3, <<: [*a, *b]}\n---\n")
    assert data["c"] == {"x": 3, "y": 1, "z": 2}


@pytest.mark.parametrize(
    "raw",
    [
        *(SAMPLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        SAMPLE.replace("\n", "\r\n").encode(),
        SAMPLE.replace("\n", "\r").encode(),
        SAMPLE.replace(": ", ":\t").encode(),
        SAMPLE.replace("  ", "\u00a0\u00a0").replace(": ", ":\u00a0").encode(),
        SAMPLE.replace("- ", "– ").replace("Temp °C", "“Temp °C”").encode(),
    ],
    ids=range(10),
)
def test_files_read_alike_however_they_were_saved(tmp_path, raw):
    (tmp_path / "a.yaml").write_bytes(raw)
    assert read_document(tmp_path / "a.yaml").data == SAMPLE_DATA


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n\tb: 1", ":2: a tab indents"),
        ("a: 1\nb:2\nc: 3", ":2: the colon has no space"),
        ("a = 1\nb: 2", ":1: a key is set with a colon"),
        ('a: 1\nb: "C:\\data"', ":2: a backslash"),
        ("a: 1\nb: 'x\nc: 2", ":2: a quote opens"),
        ("a: {b: 1\nc: 2", ":1: the brackets"),
        ("a: T: outside", ":1: the value holds a colon"),
        ("a: %RH", ":1: this value starts with a sign"),
        ("a:\n    b: 1\n  c: 2", ":3: .*indented alike"),
        ("a: 1\n---\nb: 2", ":3: a second YAML document"),
        ("a: !!python/object/apply:print [x]", ":1: the tag .* is not supported"),
        ("a: &a [*a]", ":1: no anchor &a"),
        ("a: {<<: 1}", ":1: << merges only"),
        ("a: {{b}}", ":1: a key must be a name"),
        ("- a", ":1: expected keys, but found a list"),
        ("a: 1\nb: \0", ":2: holds the control character U.0000"),
        pytest.param("a: " + "[" * 100_000, "nested more than 32", id="deep"),
        pytest.param("#" * 2**21, "limit of 1 MiB", id="long"),
    ],
)
def test_bad_yaml_is_refused_with_its_line_and_cause(text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("item", "message"),
    [
        ("[*a{0}, *a{0}, *a{0}]", "100,000 values"),
        ("{{<<: [*a{0}, *a{0}]}}", "100,000 values"),
        ("[*a{0}]", "nested more than 32"),
    ],
)
def test_aliases_cannot_outgrow_the_limits(item, message):
    lines = [f"a{i + 1}: &a{i + 1} {item.format(i)}" for i in range(60)]
    with pytest.raises(InputError, match=message):
        load("\n".join(["a0: &a0 {x: 1}", *lines]))


def test_what_is_not_a_small_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "big").write_bytes(b" " * 2**21)
    for name, message in {".": "folder", "pipe": "pipe", "none": "no such", "big": "limit"}.items():
        with pytest.raises(InputError, match=f": .*{message}"):
            read_document(tmp_path / name)


@pytest.mark.parametrize(
    ("assignment", "value"),
    [
        ("a.b=5 dBW", "5 dBW"),
        ("a.b = 3.5e9", 3.5e9),
        ("a.b==1+1", "=1+1"),
        ("a.b=T (degC): #2", "T (degC): #2"),
        ("a.b='12'", "12"),
        ("a.b={x: [no, 064]}", {"x": ["no", 64]}),
        ("a.b=", None),
    ],
)
def test_assignments(assignment, value):
    assert parse_assignment(assignment) == ("a.b", value)


@pytest.mark.parametrize("assignment", ["a", "=1", "a=[1", "a={x: 1, x: 2}"])
def test_bad_assignments_name_the_option(assignment):
    with pytest.raises(InputError, match=r"^--set"):
        parse_assignment(assignment)


def test_a_document_keeps_spellings_when_sent_to_another_process():
    document = pickle.loads(pickle.dumps(parse_document("a: 007", "a.yaml")))
    assert str(document.data["a"]) == "007"


TRAPS = [
    "no",
    "064",
    "1e3",
    "1:30",
    "<<",
    "=",
    "~",
    "0o7",
    "“a”",
    "“a",
    "– a",
    "a:\u00a0b",
    "1,5 s",
]
texts = st.sampled_from(TRAPS) | st.text(max_size=8) | st.text(" \n\u00a0\u2028:#-,'a1", max_size=6)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | texts,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=8,
)


@given(st.dictionaries(texts, values, max_size=4))
def test_dumped_data_reads_back_identically_here_and_in_pyyaml(data):
    text = dump_yaml(data)
    document = parse_document(text, "a.yaml")
    assert (repr(document.data), document.faults) == (repr(data), ())
    assert repr(yaml.safe_load(text)) == repr(data)


@given(st.sampled_from([b"", b"a: ", b"\xff\xfe", b"\xef\xbb\xbf", b"\0\0\xfe\xff"]), st.binary())
def test_any_bytes_give_a_mapping_or_an_input_error(tmp_path_factory, start, rest):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_bytes(start + rest)
    with contextlib.suppress(InputError):
        assert isinstance(read_document(path).data, dict)


@given(st.text("ab1:-,[]{}&*!<|>?%#'\"\\ \t\n“", max_size=20))
def test_any_text_gives_a_mapping_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert isinstance(load(text), dict)
