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
# Says whether numba readied its compiler, which is when it provides the name `late`: a sine, here.
LOADING = """
import sys
import numba
import numpy as np
from llvmlite import binding
from numba.core import caching, cpu
from fobos.kernels.compiling import before_compiling, kernel

late = numba.types.ExternalFunction("late", numba.float64(numba.float64))
refresh, readied = cpu.CPUContext.refresh, []

def ready(context):
    readied.append(binding.add_symbol("late", binding.address_of_symbol("sin")))
    refresh(context)

@kernel
def plain(count):
    return np.empty(count).size

@kernel
def needy(angle):
    return late(angle)

cpu.CPUContext.refresh = ready
before_compiling(lambda: print("compiled", end=" "))
if "another numba" in sys.argv:  # whose private parts have other names
    sys.modules["fobos.kernels.cache"]._Cache._load_overload = None
    caching.Cache.load_overload = lambda cache, *given: ready(given[1]) or caching.Cache._load_overload(cache, *given)
print(plain(3), bool(readied), "numba.np.arrayobj" in sys.modules, round(needy(0.5), 3), bool(readied))
"""
posix = pytest.mark.skipif(os.name != "posix", reason="limits the size of files, or looks in the C library")


@pytest.fixture
def run(tmp_path):
    def output(*arguments, script=SCRIPT, **environment):
        if not (tmp_path / "script.py").exists():
            (tmp_path / "script.py").write_text(script)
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


@posix
def test_loading_readies_the_compiler_only_for_code_that_needs_it(run):
    assert run(script=LOADING) == "compiled 3 True True 0.479 True"
    assert run() == "3 False False 0.479 True"
    assert run("another numba") == "3 True True 0.479 True"
