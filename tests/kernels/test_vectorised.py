"""A branch or a call to libm in a hot loop would cost most of its speed, and change no answer."""

import platform
import re

import numba
import pytest

from fobos.kernels import kepler, random
from fobos.kernels.coordinates import lambert
from fobos.kernels.likelihoods import density

ROW, TABLE, CUBE, INTS = numba.float64[::1], numba.float64[:, ::1], numba.float64[:, :, ::1], numba.int64[::1]
HOT = {
    "fill_curves": (kepler, (ROW, ROW, ROW, numba.float64, numba.boolean, TABLE), "sqrt"),
    "_iterate": (lambert, (ROW, ROW, INTS, ROW, ROW), "sqrt"),
    "add_misfit": (density, (CUBE, INTS, TABLE, ROW, ROW), "sqrt"),
    "add_orbit_prior": (density, (TABLE, ROW, ROW, ROW, ROW, ROW), "div"),
    "_fill_normal": (random, (numba.int64, ROW, ROW), "sqrt"),
}


@pytest.mark.skipif(platform.machine().lower() not in ("x86_64", "amd64"), reason="reads x86 assembly")
@pytest.mark.parametrize("name", HOT)
def test_hot_loops_use_packed_instructions(name):
    module, signature, operation = HOT[name]
    cached = getattr(module, name)
    options = {key: value for key, value in cached.targetoptions.items() if key != "nopython"}
    assembly = numba.njit(signature, **options)(cached.py_func).inspect_asm(signature)  # cached code cannot be read
    assert re.search(rf"\bv?{operation}pd\b", assembly)
    assert not re.search(r"\b_?(sin|cos|sincos|atan2|exp|log|pow|cbrt)\b", assembly)
