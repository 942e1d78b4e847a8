"""Finding the examples of a page, and running them as a reader would."""

import contextlib
import io
import re
import runpy
import shlex
import subprocess
import sys
from unittest import mock

BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n", re.S | re.M)
_STATED = re.compile(r"# exits with (\d)")


def commands(block):
    return [line for line in block.replace("\\\n", " ").splitlines() if line.strip()]


def run_python(block, names):
    """What it printed. `names` carries a page's variables from one block to the next."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        exec(block, names)
    return out.getvalue()


def run_command(line):
    """Its standard output and error. It must exit with 0, unless a comment such as `# exits with 2` says otherwise."""
    if line.startswith("fobos ") and not re.search(r"[|<>*$;&]", line):  # a new process would take longer than most
        status, out, err = run_here(shlex.split(line, comments=True))
    else:
        own = re.sub("^fobos ", lambda _: f"{shlex.quote(sys.executable)} -m fobos ", line)
        done = subprocess.run(own, shell=True, capture_output=True, text=True, check=False)
        status, out, err = done.returncode, done.stdout, done.stderr
    if status != (int(stated[1]) if (stated := _STATED.search(line)) else 0):
        raise RuntimeError(f"{line}\nexited with {status}:\n{err}")
    return out, err


def run_here(words):
    """The status, standard output and standard error of the command, in this process."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with mock.patch("sys.argv", words), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            runpy.run_module("fobos", run_name="__main__")
        except SystemExit as stop:
            status = stop.code or 0
    return status, out.getvalue(), err.getvalue()
