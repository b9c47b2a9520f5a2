"""What an unquoted YAML value means, by the core schema of YAML 1.2."""

import re

OPENING_QUOTES = tuple("“„‘‚«”’")
CLOSING_QUOTES = tuple("”“’‘»\"'")

_WORDS = {
    spelling: value
    for word, value in {"": None, "~": None, "null": None, "true": True, "false": False}.items()
    for spelling in (word, word.title(), word.upper())
}
_DECIMAL = re.compile(r"[-+]?[0-9]+")
_OTHER_BASE = re.compile(r"0x[0-9a-fA-F]+|0o[0-7]+")
_FLOAT = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)")
_LONGEST_NUMBER = 400


class _Spelled:
    """Makes a number print as it was typed, for keys where it turns out to be a name."""

    spelling: str

    def __str__(self) -> str:
        return self.spelling


class _SpelledInt(_Spelled, int):
    pass


class _SpelledFloat(_Spelled, float):
    pass


def read_plain(text: str) -> str | int | float | bool | None:
    """The value of unquoted ``text``. A pair of typographic quotes counts as quotes.

    >>> [read_plain(text) for text in ("1e-3", "064", "1:30", "no", "true", "“12”")]
    [0.001, 64, '1:30', 'no', True, '12']
    >>> str(read_plain("007"))
    '007'
    """
    if text in _WORDS:
        return _WORDS[text]
    number = _read_number(text) if len(text) <= _LONGEST_NUMBER else None
    if number is None:
        return unquote(text)
    if str(number) == text:
        return number
    spelled = _SpelledInt(number) if isinstance(number, int) else _SpelledFloat(number)
    spelled.spelling = text
    return spelled


def unquote(text: str) -> str:
    """``text`` without the pair of typographic quotes around it, if it has one."""
    quoted = text.startswith(OPENING_QUOTES) and text[1:].endswith(CLOSING_QUOTES)
    return text[1:-1] if quoted else text


def _read_number(text: str) -> int | float | None:
    if _DECIMAL.fullmatch(text):
        return int(text)
    if _OTHER_BASE.fullmatch(text):
        return int(text, 0)
    if _FLOAT.fullmatch(text):
        return float(text)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return None
