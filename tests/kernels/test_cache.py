"""Whatever becomes of the cache costs a compilation, and nothing else."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import sys
from fobos.kernels.compiling import before_compiling, kernel

@kernel
def twice(value):
    return 2 * value

if "full disk" in sys.argv:
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
before_compiling(lambda: print("compiled", end=" "))
print(twice(21.25 if "float" in sys.argv else 21))
"""
posix = pytest.mark.skipif(os.name != "posix", reason="limits the size of files")


@pytest.fixture
def run(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)

    def output(*arguments, **environment):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), **environment}
        command = [sys.executable, "-B", tmp_path / "script.py", *arguments]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.strip()

    return output


def files(folder):
    return {path for path in (folder / "cache").rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "spoil",
    [lambda old: b"", lambda old: old[: len(old) // 2], lambda old: old[:300] + bytes(200) + old[500:]],
    ids=["emptied", "cut short", "a hole in its code"],
)
def test_a_damaged_entry_is_compiled_again_and_mended(run, tmp_path, spoil):
    assert run() == "compiled 42"
    for path in files(tmp_path):
        path.write_bytes(spoil(path.read_bytes()))
    assert [run(), run()] == ["compiled 42", "42"]


def test_an_entry_that_can_be_neither_read_nor_replaced(run, tmp_path):
    run()
    for path in files(tmp_path):
        path.unlink()
        path.mkdir()
    assert run() == "compiled 42"
    assert not files(tmp_path)


@posix
def test_a_full_disk(run, tmp_path):
    assert run("full disk") == "compiled 42"
    assert not files(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "environment", "answer"), [((), {"NUMBA_CPU_NAME": "generic"}, "42"), (("float",), {}, "42.5")]
)
def test_code_for_another_processor_or_other_types_is_never_loaded(run, tmp_path, arguments, environment, answer):
    run()
    ours = {path: path.read_bytes() for path in files(tmp_path)}
    assert run(*arguments, **environment) == f"compiled {answer}"
    assert {path: path.read_bytes() for path in ours} == ours  # they share no file, so they cannot race for one
    assert run(*arguments, **environment) == answer
    (theirs,) = files(tmp_path) - set(ours)
    theirs.write_bytes(*ours.values())
    assert run(*arguments, **environment) == f"compiled {answer}"


def test_a_changed_source_is_compiled_again(run, tmp_path):
    run()
    (tmp_path / "script.py").write_text(SCRIPT.replace("2 * value", "10 * value"))
    assert run() == "compiled 210"
