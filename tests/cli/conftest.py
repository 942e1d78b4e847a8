import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from fobos.cli.app import main

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def folder(monkeypatch, tmp_path):
    """A scratch folder, made current, with two epochs of HD 206893 B in data.csv."""
    shutil.copy(EXAMPLES / "hd206893b.csv", tmp_path / "data.csv")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(monkeypatch, capsys, folder):
    def run(line):
        monkeypatch.setattr("sys.argv", ["fobos", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        said = [line for line in err.splitlines(True) if not line.startswith(("Compiling", "Assumed: "))]
        return Ran(stop.value.code, out, "".join(said))

    return run
