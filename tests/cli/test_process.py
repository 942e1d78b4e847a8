"""What only a real process shows."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import fobos

FIT = ["fit", "data.csv", "--mass", "1.32", "--distance", "40.77", "--threads", "1"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal and signals")


@posix
@pytest.mark.parametrize("method", ["anchored", "brute-force"])
def test_a_terminal_shows_progress_and_ctrl_c_keeps_what_was_found(folder, method):
    import pty

    if method == "anchored":  # a prior that the sampler is slow with, so that there is time to interrupt it
        options = ["--paper", "--prior-e", "power:-0.99", "--samples", "100000"]
    else:
        options = ["--method", method, "--jitter", "10", "--samples", "100000"]
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [sys.executable, "-m", "fobos", *FIT, *options, "--json", "--out", "fit.h5"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm", "TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    )
    os.close(terminal)
    try:
        shown = b""
        while shown.count(b"Sampling") < 3:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        summary = json.loads(process.communicate(timeout=120)[0])
    finally:
        process.kill()
        os.close(screen)
    assert summary["stopped"] == "interrupt"
    assert process.returncode == (0 if summary["reliable"] else 3)
    assert "interrupted" in fobos.load("fit.h5").warnings[0]


def imported(*arguments):
    """The modules that a command imports, and its lines on standard error."""
    script = "import atexit, sys; from fobos.cli.app import main; atexit.register(lambda: print(*sys.modules)); main()"
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True)
    return set(done.stdout.splitlines()[-1].split()), done.stderr.splitlines()


def test_a_plain_fit_is_quiet_and_skips_the_slow_imports(folder):
    modules, said = imported(*FIT, "--seed", "1", "--out", "out.csv")
    assert all(line.startswith(("Compiling", "Assumed: ")) for line in said)
    if any(line.startswith("Compiling") for line in said):
        modules, _ = imported(*FIT, "--seed", "1")
    others = {"fobos.cli.commands.survey", "fobos.followup", "fobos.plot", "fobos.simulation", "fobos.surveys"}
    assert not modules & {
        "astropy",
        "h5py",
        "matplotlib",
        "numba.np.arraymath",
        "scipy.linalg",
        "scipy.special",
        *others,
    }


def test_the_help_does_not_wait_for_numba():
    modules, _ = imported("--help")
    assert "fobos.cli.commands.survey" in modules
    assert "numba" not in modules


@posix
def test_a_copy_that_can_cache_nothing_says_that_it_compiles_and_runs(folder):
    """A file stands where each cache folder would be, which stops even root from making one."""
    package = shutil.copytree(Path(fobos.__file__).parent, folder / "site/fobos", ignore=lambda *_: ["__pycache__"])
    for blocked in (package / "kernels/__pycache__", folder / "home"):
        blocked.touch()
    done = subprocess.run(
        [sys.executable, "-m", "fobos", "simulate", "2020", "--mass", "1", "--distance", "10"],
        env={"PYTHONPATH": str(folder / "site"), "HOME": str(folder / "home")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0
    assert done.stderr.count("Compiling") == len(done.stderr.splitlines()) - done.stderr.count("Assumed: ") == 1
    assert done.stdout.splitlines()[-1].startswith("2020,1,")
