"""From the sampler's coordinates to masses and distances. Their wide proposal is their prior."""

from fobos.arrays import Floats
from fobos.kernels.compiling import kernel
from fobos.kernels.elementary import LOG_TAU, NAN, exp, greater, log
from fobos.kernels.random import uniform


@kernel
def place_scale(
    x: Floats,
    start: int,
    prior: tuple[float, float, float],
    rest: Floats,
    value: Floats,
    log_density: Floats,
    chi2: Floats,
) -> None:
    """A mass, distance or parallax with a normal prior (mean, error), from the logarithm of its sum with `rest`.

    The data fix M/d³, which is then a straight line. From `start` on, `x` arrives as normal draws of the value.
    """
    mean, error, centre = prior
    step = error / centre
    fresh, fresh_rest = x[start:], rest[start:]
    for i in range(len(fresh)):
        fresh[i] = log((fresh_rest[i] + mean + error * fresh[i]) / centre) / step
    for i in range(len(x)):
        value[i] = centre * exp(step * x[i]) - rest[i]
        pull = (value[i] - mean) / error
        log_density[i] += step * x[i] - (pull * pull + LOG_TAU) / 2 if value[i] > 0 else NAN
        chi2[i] += pull * pull


@kernel
def place_range(
    key: int,
    x: Floats,
    start: int,
    prior: tuple[float, float, float, float],
    logarithmic: bool,
    value: Floats,
    log_density: Floats,
    violation: Floats,
) -> None:
    """One that is uniform, or log-uniform, from low to high. It is centre × exp(step × x), drawn from `start` on."""
    low, high, centre, step = prior
    measure, fresh = log(high / low) if logarithmic else high - low, x[start:]
    for i in range(len(fresh)):
        along = measure * uniform(key, i)
        fresh[i] = (log(low / centre) + along if logarithmic else log((low + along) / centre)) / step
    for i in range(len(x)):
        value[i] = centre * exp(step * x[i])
        log_density[i] += log(step * (1.0 if logarithmic else value[i]) / measure)
        violation[i] += 0.2 / step * greater(log(greater(low / value[i], value[i] / high)), 0.0)
