"""What the tests of the terms share: one orbit as many trials, and plain twins that use no code of the product."""

import numpy as np
from scipy import special, stats

from fobos.fitting.inputs import read_inputs
from fobos.kernels.kepler import ECCENTRICITY
from fobos.model.build import build
from fobos.model.data.acceleration import Acceleration
from fobos.model.data.scans import Scans
from fobos.model.settings import Settings
from fobos.model.terms.term import Score
from validation.comparing import SIGMAS
from validation.reference import ELEMENTS, kepler_vector

KM_S = 149_597_870.7 / (365.25 * 86_400)  # in one au a year
WINDOWS = 3.36, 2.76
HGCA_EPOCHS = np.array([[1991.4, 1991.1], [2016.3, 2015.8]])


def system_of(data=None, hierarchy="", **keywords):
    return build(*read_inputs(data, Settings(**keywords)), hierarchy)


def copies(system, truth, count=20_000, parameters=()):
    """Trials that differ only in the last bits of e, and so in their luck. The anomalies hold at the first epoch."""
    one = system.table.orbits({name: np.array([value], dtype=float) for name, value in truth.items()})
    trials = system.empty(count)
    trials.block[: len(one.block)], trials.parameters[:] = one.block, np.reshape(parameters, (-1, 1))
    trials.ellipses[0, ECCENTRICITY] += np.spacing(one.seeds) * np.arange(count)
    return trials


def log_likelihood(term, trials):
    score = Score.blank(len(trials))
    with np.errstate(all="ignore"):
        term.weigh(trials, score)
    return score.log_density


def columns_of(term, trials):
    with np.errstate(all="ignore"):
        return dict(zip(term.column_names, term.columns(trials), strict=True))


def assert_mean(values, expected, floor=1e-4):
    """Within its standard errors, which must be small enough to tell; `floor` is the error of the twin's quadrature."""
    error = np.std(values) / np.sqrt(len(values))
    assert error < 0.02 * max(abs(expected), 1)
    assert abs(np.mean(values) - expected) < SIGMAS * error + floor * max(abs(expected), 1)


def assert_drawn_from(values, weight, grid, shares):
    """Draws, weighted by the estimate of the likelihood that came with each, have the quantiles of a grid."""
    below = shares.cumsum() - shares / 2
    for share in (0.05, 0.3, 0.7, 0.95):
        assert_mean(weight * ((values < np.interp(share, below, grid)) - share), 0, 1e-3)


def jitter_grid(usual, count=601):
    """Jitters, and the logarithm of the prior's share that each stands for."""
    pull = np.linspace(-6, 6, count)
    return usual * np.exp(1.5 * pull), stats.norm.logpdf(pull) + np.log(pull[1] - pull[0])


def relative(truth, years, moving=False):
    """A binary's north + i east, and its z, in au or au a year."""
    orbit = truth["a"], truth["e"], *np.radians([truth[name] for name in ELEMENTS[2:]])
    return kepler_vector(orbit, truth["mass_1"] + truth["mass_2"], np.asarray(years, dtype=float), moving)


def about_barycentre(truth, body):
    return body - truth["mass_2"] / (truth["mass_1"] + truth["mass_2"])


def star_velocity(truth, years, body):
    return about_barycentre(truth, body) * relative(truth, years, moving=True)[1] * KM_S


def window(track, middle, length, panels):
    """The mean of track(times) and its least-squares slope."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    offset = length * (((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels).ravel() - 0.5)
    weights, values = np.tile(weights, panels) / (2 * panels), track(middle + offset)
    mean = weights @ values
    return mean, (weights * offset) @ (values - mean) / (weights @ offset**2)


def three_motions(track, panels=40):
    """[(hip, hg, gaia), (north, east)] of a star whose north + i east is track(dates)."""
    found = []
    for part, (early, late) in zip((np.real, np.imag), HGCA_EPOCHS.T, strict=True):
        (first, hip), (last, gaia) = (
            window(lambda dates, part=part: part(track(dates)), date, length, panels)
            for date, length in zip((early, late), WINDOWS, strict=True)
        )
        found.append([hip, (last - first) / (late - early), gaia])
    return np.swapaxes(found, 0, 1)


def primary_track(truth, first_epoch):
    return lambda dates: about_barycentre(truth, 0) * relative(truth, dates - first_epoch)[0] * 1000 / truth["distance"]


def acceleration(motion, scale=1.0):
    error = scale * np.array([[0.6, 0.8], [0.03, 0.04], [0.05, 0.09]])
    return Acceleration(hip=1, epochs=HGCA_EPOCHS, motion=motion, error=error, correlation=[0.3, -0.5, 0.7])


def scans(rng, track, parallax, count=30, error=0.2, mission="gaia"):
    """Of a star that moves, and whose orbit adds track(dates) as north + i east. The first is at a whole year."""
    start = 2015 if mission == "gaia" else 1990
    epoch, angle = start + np.sort([0, *rng.uniform(0, 4.5, count - 1)]), rng.uniform(0, 2 * np.pi, count)
    factor, errors = 0.7 * np.sin(2 * np.pi * epoch - angle), error * rng.uniform(0.6, 1.6, count)
    place = 3 - 2j + (40 - 25j) * (epoch - start - 2) + track(epoch)
    abscissa = (place * np.exp(-1j * angle)).real + parallax * factor + 1.4 * errors * rng.normal(size=count)
    return Scans(mission=mission, epoch=epoch, angle=angle, parallax_factor=factor, abscissa=abscissa, error=errors)


def over_flat_priors(design, covariance, misses):
    """The logarithm of the normal density's integral over linear parameters, and their mean and covariance."""
    inverse = np.linalg.inv(covariance)
    spread = np.linalg.inv(design.T @ inverse @ design)
    best = spread @ design.T @ inverse @ misses
    left = misses - design @ best
    log_volumes = np.linalg.slogdet(2 * np.pi * spread)[1] - np.linalg.slogdet(2 * np.pi * covariance)[1]
    return (log_volumes - np.einsum("r...,rs,s...->...", left, inverse, left)) / 2, best, spread


def over_scan_jitter(data, misses):
    """For each jitter: itself, ln of its share of the likelihood, and the mean and covariance of the linear four."""
    east, north, years = np.sin(data.angle), np.cos(data.angle), data.epoch - data.reference_epoch
    design = np.column_stack([east, north, east * years, north * years])
    jitters, log_prior = jitter_grid(np.median(data.error))
    each = [over_flat_priors(design, np.diag(data.error**2 + jitter**2), misses) for jitter in jitters]
    logs, best, spread = map(np.array, zip(*each, strict=True))
    return jitters, (logs.T + log_prior).T, best, spread


def over_zero_point(misses, variances):
    """The same for rows, on the last axis, that share one zero point; with its mean and variance."""
    precision = (1 / variances).sum(axis=-1)
    best = (misses / variances).sum(axis=-1) / precision
    each = (misses - best[..., None]) ** 2 / variances + np.log(2 * np.pi * variances)
    return (np.log(2 * np.pi / precision) - each.sum(axis=-1)) / 2, best, 1 / precision


def shares_of(logs):
    return np.exp(logs - special.logsumexp(logs))
