import os
import subprocess
import sys
from types import ModuleType

import numpy as np
import pytest

from emulator.sweep.fingerprint import Fingerprinter, is_own

CODE = """\
import dataclasses, enum, functools, typing
import numpy as np
from algorithms import Bmp

GAIN, UNUSED = 2, 0
TABLE = {"names": {"a", "b", "c", "d"}, "weights": np.array([1.0, 2.0])}

class Mode(enum.Enum):
    FAST = 10

class Pair(typing.NamedTuple):
    left: int = 11

@dataclasses.dataclass
class Settings:
    rounds: int = 3
    limit = 7

    @functools.cached_property
    def twice(self):
        return self.rounds * 4

    @staticmethod
    def start():
        return 12

@functools.cache
def helper(n):
    return helper(n - 1) if n else GAIN

def unrelated():
    return "old"

def make(offset):
    def part(x, scale=5, *, bias=6):
        try:
            first = np.clip(x, a_min=0, a_max=None)
        except ValueError:
            first = [helper(n) for n in range(9)]
        class Local:
            "Words."
            size = 14

            def fill(self):
                self.a, self.b = x, scale

        x = max(scale, bias)
        if x in {"p", "q", "r"}:
            pass
        return first, offset, TABLE, Settings().twice, Mode.FAST, Pair(), Bmp, given, Local
    return part

given = functools.partial(round, ndigits=13)
part = make(8)
"""


def digest_of(code, file="script.py"):
    space = {"__name__": "__main__"}
    exec(compile(code, file, "exec"), space)
    return Fingerprinter().digest(space["part"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 2, 0", "= 2.0, 0"),
        ('"d"}', '"e"}'),
        ("2.0]", "2.5]"),
        ("FAST = 10", "FAST = 20"),
        ("= 11", "= 21"),
        ("int = 3", "int = 4"),
        ("limit = 7", "limit = 8"),
        ("* 4", "+ 4"),
        ("return 12", "return 22"),
        ("n - 1", "n - 2"),
        ("scale=5", "scale=6"),
        ("bias=6", "bias=7"),
        ("a_min=0, a_max=None", "a_max=0, a_min=None"),
        ("ValueError", "TypeError"),
        ("range(9)", "range(8)"),
        ("make(8)", "make(9)"),
        ("size = 14", "size = 15"),
        ("x, scale\n", "scale, x\n"),
        ("ndigits=13", "ndigits=14"),
        ("import Bmp", "import Csi as Bmp"),
    ],
)
def test_a_change_to_anything_that_a_part_uses_is_noticed(old, new):
    assert CODE.count(old) == 1
    assert digest_of(CODE.replace(old, new)) != digest_of(CODE)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("import numpy", "\n\n# A comment.\nimport numpy"),
        ("a_min=0, ", "\n    a_min=0,\n    "),
        ("        try:", '        """Some prose."""\n        try:'),
        ("class Settings:", 'class Settings:\n    """Some prose."""'),
        ("def make", 300 * "\n" + "def make"),
        ("Words.", "Other words."),
        ("first, offset, TABLE", "first, \\\n offset, TABLE"),
        ("= x, scale\n", "= (\nx,\nscale)\n"),
        ("max(scale, bias)", "max(scale,\nbias)"),
        ('"old"', '"new"'),
        ("= 2, 0", "= 2, 1"),
        ("part = make(8)", "part = make(8)\npart(1), helper(3)"),
    ],
)
def test_moved_lines_prose_unused_code_and_a_call_change_nothing(old, new):
    assert CODE.count(old) == 1
    assert digest_of(CODE.replace(old, new), "<cell 7>") == digest_of(CODE)


def test_another_process_with_other_hashes_finds_the_same_digest():
    show = "from emulator.sweep.fingerprint import *; print(Fingerprinter().digest(part))"
    hashes = os.environ | {"PYTHONHASHSEED": "7"}
    found = subprocess.check_output([sys.executable, "-c", CODE + show], env=hashes, text=True)
    assert found.strip() == digest_of(CODE)


def test_of_the_users_module_only_what_a_part_names_counts(tmp_path):
    tools = ModuleType("tools")
    vars(tools).update(__file__=str(tmp_path / "tools.py"), used=1, other=1)

    def digests():
        bodies = ("tools.used", "getattr(tools, 'other')")
        return [Fingerprinter().digest(eval(f"lambda: {b}", {"tools": tools})) for b in bodies]

    named, whole = digests()
    tools.other = 2
    assert (digests()[0], digests()[1] == whole) == (named, False)
    tools.used = 2
    assert digests()[0] != named


def test_what_is_installed_in_any_folder_is_not_the_users_own(tmp_path):
    (tmp_path / "lib-1.dist-info").mkdir()
    (tmp_path / "lib-1.dist-info/RECORD").write_text("lib/__init__.py,,\n")
    lib, mine = ModuleType("lib.deep"), ModuleType("mine")
    lib.__file__, mine.__file__ = str(tmp_path / "lib/deep.py"), str(tmp_path / "mine.py")
    others = (lib, np, os, sys, sys.modules["emulator.sweep"])
    assert is_own(mine) and not any(map(is_own, others))
