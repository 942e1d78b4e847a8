"""The whole command, from its start to its end: time and peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from statistics import median

from benchmarks.common import EXAMPLES, at_most, figures
from validation.markdown import table

RELEASE = "c8baa67"
FIT = ["-m", "fobos", "fit", EXAMPLES / "hd206893b.csv", "--mass", "1.321+-0.014", "--distance", "40.77+-0.059"]
IMPORT_ALL = "import fobos.cli.app as c, fobos.fitting.fit, numba; numba.njit(lambda: 0)(); c.app(['fit', '--help'])"
PLAIN = """import fobos, statistics, sys, time
data, marks = fobos.read(sys.argv[1]), []
for seed in range(43):
    fobos.fit(data, mass=(1.321, 0.014), distance=(40.77, 0.059), seed=seed, threads=1)
    marks.append(time.process_time())
print(statistics.median(after - before for before, after in zip(marks, marks[1:])))"""
# A child's peak memory starts at its parent's, so a small process stands between.
MEASURE = "import os, sys; print(os.wait4(os.posix_spawn(sys.executable, sys.argv[1:], os.environ), 0)[2].ru_maxrss)"


def run(arguments, **environment):
    """The seconds."""
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], env=os.environ | environment, check=True, capture_output=True)
    return time.perf_counter() - began


def memory(arguments, **environment):
    """In MB."""
    command = [sys.executable, "-c", MEASURE, sys.executable, *arguments]
    done = subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    return int(done.stdout.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3)


def sources(scratch):
    """The folder that holds today's package, and that of the release if git has it."""
    today = EXAMPLES.parent / "src"
    try:
        archive = ["git", "archive", "--output", scratch / "release.tar", RELEASE, "src"]
        subprocess.run(archive, cwd=today.parent, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return [today]
    subprocess.run(["tar", "-xf", "release.tar"], cwd=scratch, check=True)
    return [today, scratch / "src"]


def release_unit():
    """The CPU seconds of the release's plain fit, so that a faster one today costs nothing; None without git."""
    with tempfile.TemporaryDirectory() as scratch:
        for source in sources(Path(scratch))[1:]:
            command = [sys.executable, "-c", PLAIN, EXAMPLES / "hd206893b.csv"]
            environment = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": scratch}
            return float(subprocess.run(command, env=environment, check=True, capture_output=True).stdout)
    return None


def starts(scratch, repeats=9):
    """For each of the sources, the seconds of a first run and the median of later ones, which take turns.

    Also the environment that runs today's. Bytecode is written beforehand, as an installer does it.
    """
    bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(scratch / "bytecode")}
    versions = [
        {**bytecode, "PYTHONPATH": str(source), "NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=scratch)}
        for source in sources(scratch)
    ]
    for version in versions:
        run(["-c", IMPORT_ALL], **version)
    first = [run(FIT, **version) for version in versions]
    later = zip(*([run(FIT, **version) for version in versions] for _ in range(repeats)), strict=True)
    return first, [median(seconds) for seconds in later], versions[0]


def sections():
    with tempfile.TemporaryDirectory() as scratch:
        cold, warm, today = starts(Path(scratch))
        times = []
        if len(warm) > 1:
            times.append((f"The default fit, over that of the release `{RELEASE}`", *warm, 0.6))
            times.append(("The first run, over the release's", *cold, 1))
        if find_spec("orbitize"):
            peer = median(run(["-c", "import orbitize.sampler"], **today) for _ in range(3))
            times.insert(0, ("The default fit, over importing orbitize's sampler", warm[0], peer, 1))
        run([*FIT, "--samples", "100000"], **today)  # a larger fit compiles more
        default, some, many = (memory([*FIT, "--samples", size], **today) for size in ("1e4", "1e5", "1e6"))
    rows = [
        *((name, f"{ours:.2f} s / {other:.2f} s", ours / other, most) for name, ours, other, most in times),
        ("Peak memory of the default fit, in MB", "", default, 400),
        ("Peak memory for a million samples over that for 100,000", f"{many:.0f} MB / {some:.0f} MB", many / some, 10),
    ]
    cells = [(name, parts, figures(value), at_most(value, most)) for name, parts, value, most in rows]
    return ["## The whole command\n\n" + table(("Quantity", "From", "Value", "Target"), cells)]


if __name__ == "__main__":
    print("\n\n".join(sections()))
