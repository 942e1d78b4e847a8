"""The whole command, from its start to its end: time and peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

from benchmarks.common import EXAMPLES, at_most, figures
from validation.markdown import table

FIT = ["-m", "fobos", "fit", EXAMPLES / "hd206893b.csv", "--mass", "1.321+-0.014", "--distance", "40.77+-0.059"]
# A child's peak memory starts at its parent's, so a small process stands between.
MEASURE = "import os, sys; print(os.wait4(os.posix_spawn(sys.executable, sys.argv[1:], os.environ), 0)[2].ru_maxrss)"


def run(arguments, repeats=5, **environment):
    """The median seconds."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        subprocess.run([sys.executable, *arguments], env=os.environ | environment, check=True, capture_output=True)
        seconds.append(time.perf_counter() - began)
    return median(seconds)


def memory(arguments):
    """In MB."""
    done = subprocess.run([sys.executable, "-c", MEASURE, sys.executable, *arguments], check=True, capture_output=True)
    return int(done.stdout.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3)


def sections():
    run(FIT, 1)
    warm, peer = run(FIT), run(["-c", "import orbitize.sampler"])
    with tempfile.TemporaryDirectory() as cache:
        cold = run(FIT, 1, NUMBA_CACHE_DIR=cache)
    default, some, many = (memory([*FIT, "--samples", str(samples)]) for samples in (10_000, 100_000, 1_000_000))
    rows = [
        ("The default fit, over importing orbitize's sampler", f"{warm:.2f} s / {peer:.2f} s", warm / peer, 1),
        ("The first run, which compiles, over a later one", f"{cold:.1f} s / {warm:.2f} s", cold / warm, 15),
        ("Peak memory of the default fit, in MB", "", default, 400),
        ("Peak memory for a million samples over that for 100,000", f"{many:.0f} MB / {some:.0f} MB", many / some, 10),
    ]
    cells = [(name, parts, figures(value), at_most(value, most)) for name, parts, value, most in rows]
    return ["## The whole command\n\n" + table(("Quantity", "From", "Value", "Target"), cells)]


if __name__ == "__main__":
    print("\n\n".join(sections()))
