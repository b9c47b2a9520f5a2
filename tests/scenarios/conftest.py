import sys

import pytest

from emulator.cli import main


@pytest.fixture
def frm_emu(tmp_path, monkeypatch, capsys):
    """Runs the command line in an empty folder, and returns its status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def frm_emu(*arguments):
        monkeypatch.setattr(sys, "argv", ["frm-emu", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return frm_emu
