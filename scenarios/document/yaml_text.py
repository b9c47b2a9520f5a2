"""From a file, as editors save it, to text for a YAML parser, and the causes of syntax errors."""

import re
from pathlib import Path

import yaml

from scenarios.document.decoding import STRAY_BYTES, as_windows_1252, marked_encoding
from scenarios.errors import InputError

MAX_BYTES = 2**20

_UNKNOWN_ENCODING = "this is not text in a known encoding. Save it as UTF-8"
_ODD_SPACE = "\u00a0\u2000-\u200a\u202f\u3000"
_SPACES_IN_SYNTAX = re.compile(
    rf"(?:^|(?<=[-:,{{\[]))[ {_ODD_SPACE}]+|(?<![ {_ODD_SPACE}])[ {_ODD_SPACE}]+(?=$|[#:,}}\]])",
    re.MULTILINE,
)
_BULLET = re.compile(r"^( *)[–—•] ", re.MULTILINE)
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    raw = _read_bytes(path)
    encoding = marked_encoding(raw)
    if encoding is None and raw[:2].count(0) == 1:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8", "surrogateescape")
    except UnicodeDecodeError:
        raise InputError(f"{path}: {_UNKNOWN_ENCODING}") from None
    for number, line in enumerate(text.splitlines(), 1):
        # Western words have an accent here and there; other scripts fill whole words.
        if any(len(run) > 2 for run in STRAY_BYTES.findall(line.partition("#")[0])):
            raise InputError(f"{path}:{number}: {_UNKNOWN_ENCODING}")
    return as_windows_1252(text)


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a YAML file")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is a pipe or a device. Save the text to a file")
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path") from None
    check_size(len(raw), str(path))
    return raw


def check_size(size: int, source: str) -> None:
    """Refuse a text of more than ``MAX_BYTES``."""
    if size > MAX_BYTES:
        raise InputError(
            f"{source}: larger than the limit of {MAX_BYTES // 2**20} MiB for YAML. "
            "Check that this is the scenario and not a data file"
        )


def check_characters(text: str, source: str) -> None:
    """Refuse control characters, which YAML forbids."""
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{source}:{line}: holds the control character U+{ord(found[0]):04X}. "
            "Remove it, or save the file as plain UTF-8 text"
        )


def tidy(text: str) -> str:
    r"""Undo what pasting from a web page or a word processor does to YAML's punctuation.

    No-break spaces inside a name or a value are kept.

    >>> tidy("a:\r\n\u00a0\u00a0– b\u00a0c")
    'a:\n  - b\xa0c'
    """
    text = re.sub("\r\n?|[\u2028\u2029]", "\n", text)
    text = re.sub("[\ufeff\u200b]", "", text)
    text = _SPACES_IN_SYNTAX.sub(lambda spaces: " " * len(spaces[0]), text)
    text = re.sub(r"^[ \t]+(?=#|$)", "", text, flags=re.MULTILINE)
    return _BULLET.sub(r"\1- ", text)


MAX_DEPTH = 32
TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep. Check the brackets"

# Tried in order on the line where the parser stopped, then on the line before.
_CAUSES = [
    (r"^ *\t", "a tab indents this line. Indent with spaces"),
    (r"^(<{7}|={7}|>{7})", "a merge conflict is marked here. Resolve it"),
    (r"^```", "a Markdown fence is not YAML. Remove this line"),
    (r'"[^"]*\\[^"]*"', "a backslash in double quotes starts an escape. Use single quotes or /"),
    (r"^[\s-]*[\w.]+:[^\s]", "the colon has no space after it. Write key: value"),
    (r"^[\s-]*[\w.]+\s*=", "a key is set with a colon, not with =. Write key: value"),
    (r"^\s*-[A-Za-z]", "the dash has no space after it. Write - key: value"),
    (r"^[^#]*[“”„‘’]", 'typographic quotes do not protect text. Use straight ones: "'),
    (r"^[^#]*: +[%@`*&!|>]", "this value starts with a sign that YAML reserves. Put it in quotes"),
    (r"^[^#{\"']*: [^#{\"']*: ", "the value holds a colon. Put it in quotes, or one key on a line"),
]


def explain_syntax_error(error: yaml.MarkedYAMLError, text: str) -> tuple[int, str]:
    """The line of the fault, counted from 1, and its cause and fix."""
    lines = text.split("\n")
    stopped = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    started = min(error.context_mark.line if error.context_mark else stopped, stopped)
    context = error.context or ""
    if "nesting" in (error.problem or ""):  # The scanner looks ahead, and has its own limit.
        return stopped + 1, TOO_DEEP
    suspects = [started] if "simple key" in context else [stopped, max(stopped - 1, 0)]
    for index in suspects:
        for pattern, cause in _CAUSES:
            if re.search(pattern, lines[index][:200]):
                return index + 1, cause
    if "quoted scalar" in context:
        return started + 1, "a quote opens here and is not closed. Close it"
    if "flow" in context:
        return started + 1, (
            "the brackets here are not closed, or lack a comma. "
            "Inside brackets, put quotes around text that holds any of , : [ ] { } %"
        )
    if "simple key" in context:
        return started + 1, "this line has no key. Write key: value, or start a comment with #"
    return stopped + 1, (
        f"not valid YAML ({error.problem}). "
        "Check that the keys of one section are indented alike, and that each has its colon"
    )
