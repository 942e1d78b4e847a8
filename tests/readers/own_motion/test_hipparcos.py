from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fobos import InputError
from fobos.readers.own_motion.scans import read_scans

COUNT = 40
RNG = np.random.default_rng(1)
TIME, ANGLE = np.sort(RNG.uniform(-1.3, 1.8, COUNT)), RNG.uniform(-np.pi, np.pi, COUNT)
FACTOR, NOISE = RNG.uniform(-0.7, 0.7, COUNT), RNG.normal(size=COUNT)
EAST, NORTH = np.sin(ANGLE), np.cos(ANGLE)
POWERS = (TIME, (TIME**2 - 0.81) / 2, (TIME**2 - 1.69) * TIME / 6)
DESIGN = np.column_stack([EAST, NORTH, FACTOR, *(power * axis for power in POWERS for axis in (EAST, NORTH))])
TRUTH = np.array([0, 0, 25, 100, -50, 8, -6, 20, 15.0])


def solve(scans):
    return np.linalg.lstsq(scans.design() / scans.error[:, None], scans.abscissa / scans.error)[0]


def reduction(parameters):
    """The abscissae, and their solution, its errors and its residuals. The first row is a rejected outlier."""
    design = DESIGN[:, :parameters]
    abscissa = design @ TRUTH[:parameters] + NOISE + 9 * (np.arange(COUNT) == 0)
    solution = np.linalg.lstsq(design[1:], abscissa[1:])[0]
    return abscissa, solution, np.diag(np.linalg.inv(design[1:].T @ design[1:])) ** 0.5, abscissa - design @ solution


def rows_of_2007(residual, first_error):
    return "".join(
        f"{k + 100} {TIME[k]:.4f} {FACTOR[k]:.4f} {EAST[k]:.4f} {NORTH[k]:.4f} {residual[k]:.2f} "
        f"{1 if k else first_error:.2f}\n"
        for k in range(COUNT)
    )


def java(parameters=5, code=None, observed=COUNT, scale=1):
    _, solution, errors, residual = reduction(parameters)
    names = ["Plx", "pm_RA", "pm_DE", "dpmRA", "dpmDE", "ddpmRA", "ddpmDE"]
    scales = np.where(np.arange(parameters) < 5, 1, scale)
    values = [[f"{x:.2f}" for x in (part * scales)[2:]] + ["---"] * (9 - parameters) for part in (solution, errors)]
    return (
        f"# HIP MCE NRES NC isol_n SCE F2 F1\n# 77 77 {COUNT} 1 {code or parameters} 0 0.00 2\n"
        f"# Hp B-V VarAnn NOB NR\n# 7.0 0.7 0 {observed} 1\n"
        f"# RAdeg DEdeg {' '.join(names)} e_{' e_'.join(names)}\n# 10.0 20.0 {' '.join(values[0] + values[1])}\n"
        f"# IORB EPOCH PARF CPSI SPSI RES SRES\n{rows_of_2007(residual, -1)}"
    )


def dvd(code=5, shift=0.0):
    _, solution, _, residual = reduction(5)
    freedom = COUNT - 6
    goodness = (4.5 * freedom) ** 0.5 * ((residual[1:] @ residual[1:] / freedom) ** (1 / 3) + 2 / (9 * freedom) - 1)
    return (
        f"77 77 {COUNT} 1 {code} 0 {goodness + shift:.2f} 2\n{rows_of_2007(residual, 1)}# parallax {solution[2]:.2f}\n"
    )


def of_1997(code="5"):
    """The consortia lie either side of the noise, with errors of 1 and 2, correlated by 0.25."""
    fields = [77, 7.0, 10.0, 20.0, *TRUTH[2:5], code, 2 * COUNT]
    lines = [f"IH{k + 1}   : {value}   words" for k, value in enumerate(fields)] + ["ABCISSAE", "A1  | |IA3"]
    for k in range(COUNT):
        derivatives = "|".join(f"{x:7.4f}" for x in DESIGN[k, :5])
        for name, offset, error in (("F", 1, 1), ("N", -7, 2)):  # the weights are 7/8 and 1/8
            lines.append(f"{k + 100}|{name if k else name.lower()}|{derivatives}|{NOISE[k] + offset:.2f}|{error}|0.250")
    return "\n".join(lines)


@pytest.mark.parametrize("parameters", [5, 7, 9])
def test_the_solution_of_2007_is_added_again(saved, parameters):
    scans = read_scans(saved(java(parameters)), "HIP 77")
    assert (scans.mission, scans.source, scans.warnings) == ("hipparcos", "77", ())
    assert_allclose([scans.epoch - 1991.25, scans.angle], [TIME[1:], ANGLE[1:]], atol=1e-4)
    # Only the position and the proper motion, which every fit leaves free, may differ from the star's.
    difference, free = scans.abscissa - reduction(parameters)[0][1:], DESIGN[1:, [0, 1, 3, 4]]
    assert_allclose(difference, free @ np.linalg.lstsq(free, difference)[0], atol=0.03)


def test_the_dvds_unmarked_outlier_is_found(saved):
    scans = read_scans(saved(dvd()))
    assert_allclose(scans.epoch - 1991.25, TIME[1:], atol=1e-4)
    assert solve(scans)[2] == pytest.approx(reduction(5)[1][2], abs=0.01)


@pytest.mark.parametrize("code", ["5", "7", "9", "O", "X"])
def test_the_consortia_of_1997_are_merged(saved, code):
    scans = read_scans(saved(f"<html><pre>\n{of_1997(code)}\n</pre></html>"))
    assert_allclose(scans.abscissa, (DESIGN[:, :5] @ TRUTH[:5] + NOISE)[1:], atol=0.03)
    assert_allclose(scans.error, (15 / 16) ** 0.5)
    assert not scans.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [(java(code=1), "stochastic"), (java(code=15), "double"), (of_1997("C"), "double"), (java(7, 7 + 10), "double")],
    ids=range(4),
)
def test_doubtful_solutions_warn(saved, text, message):
    assert message in read_scans(saved(text)).warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (java(observed=COUNT - 2), "corrupt: it has 40 residuals for 38 observations"),
        (java().rsplit("\n", 2)[0], "corrupt: it has 39 rows where its header says 40"),
        (java()[:-8], "corrupt: line 47"),
        (java().replace("Plx", "Plz"), "corrupt: its header has no number for Plx"),
        (java().replace(rows_of_2007(reduction(5)[3], -1), rows_of_2007(reduction(5)[3] + FACTOR, -1)), "corrupt"),
        (java(code=3), "type 3"),
        (java(7, scale=2), "do not fit its 7-parameter solution"),
        (dvd().partition("#")[0], "lacks the parallax.*HIP 77"),
        (dvd(code=7), "lacks the accelerations"),
        (dvd(shift=1), "corrupt: no choice of rejected rows"),
        (of_1997().replace("|N|", "|F|"), "corrupt: lines 14 and 15"),
        (of_1997() + "\n" + of_1997(), "several stars"),
    ],
    ids=range(12),
)
def test_what_cannot_be_restored_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_scans(saved(text))


@pytest.mark.parametrize(
    ("name", "rows", "catalogue"),
    [
        ("003850.txt", 25, [53.09, 516.74, 119.52]),
        ("027321.txt", 34, [51.87, 4.65, 81.96]),
        ("H003850.d", 94, [53.51, 516.92, 120.05]),
        ("H027321.d", 111, [51.44, 4.65, 83.10]),
        ("H027989.d", 65, [6.55, 27.54, 11.30]),
        ("HIP003850.d", 94, [53.51, 0, 0]),
        ("HIP027321.d", 111, [51.44, 0, 0]),
    ],
)
def test_real_files_give_back_their_catalogues_solution(peer_files, saved, name, rows, catalogue):
    added = f"\n# parallax {catalogue[0]}" if name.startswith("HIP") else ""
    scans = read_scans(saved((peer_files / "hipparcos" / name).read_text() + added))
    assert len(scans) == rows
    assert_allclose(solve(scans)[2:], catalogue, atol=0.01)


def test_an_orbital_solution_keeps_its_orbit_and_its_parallax(peer_files):
    """Less the catalogue's orbit (ESA 1997), HIP 1349 is a single star with the catalogue's parallax."""
    scans = read_scans(peer_files / "hipparcos/HIP1349.iad.txt")
    e, (omega, inc, node) = 0.5671, np.radians([4.68, 80.48, 352.56])
    anomaly = mean = 2 * np.pi * ((scans.epoch - 1991.25) * 365.25 + 2448349.0625 - 2448245.6) / 411.449
    for _ in range(50):
        anomaly = mean + e * np.sin(anomaly)
    plane = 19.94 * (np.cos(anomaly) - e + 1j * (1 - e**2) ** 0.5 * np.sin(anomaly)) * np.exp(1j * omega)
    sky = (plane.real + 1j * np.cos(inc) * plane.imag) * np.exp(1j * node)  # north + i east
    single = replace(scans, abscissa=scans.abscissa - (sky * np.exp(-1j * scans.angle)).real)
    assert np.mean(((single.abscissa - single.design() @ solve(single)) / single.error) ** 2) < 1.3
    assert solve(single)[2] == pytest.approx(43.45, abs=0.78)  # the formal error
