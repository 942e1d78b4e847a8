"""A fit holds BLAS to one thread, and gives the user's setting back."""

import pytest
from threadpoolctl import threadpool_limits

import fobos
from fobos.sampling.blas import _controller, one_blas_thread

pytestmark = pytest.mark.skipif(
    not _controller().select(user_api="blas"), reason="this BLAS cannot be told its threads"
)


def threads():
    return {library["num_threads"] for library in _controller().select(user_api="blas").info()}


def test_a_fit_has_one_thread_and_restores_the_users():
    data, seen = fobos.Observations(epoch=[2000, 2004], sep=[500, 520], sep_err=3, pa=[40, 50], pa_err=0.3), set()
    with threadpool_limits(2, "blas"):
        fobos.fit(data, mass=1, distance=50, samples=500, _progress=lambda *_: seen.update(threads()))
        assert seen == {1} and threads() == {2}


def test_of_fits_that_overlap_the_last_restores_it():
    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2, "blas"):
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert threads() == {1}
        assert threads() == {2}
