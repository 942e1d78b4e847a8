import numba
import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def over():
    """Applies a helper that only kernels can call to arrays of its one or two arguments."""
    compiled = {}

    def apply(helper, *arrays):
        if helper not in compiled:
            one = numba.njit(lambda xs: [helper(x) for x in xs])
            two = numba.njit(lambda xs, ys: [helper(xs[i], ys[i]) for i in range(len(xs))])
            compiled[helper] = one if len(arrays) == 1 else two
        return np.array(compiled[helper](*(np.array(array, ndmin=1) for array in arrays))).T

    return apply
