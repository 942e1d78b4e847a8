"""The posterior by plain importance sampling in orbital elements. It shares no code with the package.

An orbit's shape, tilt and phase are drawn, and it is scaled and turned to pass near one measured position. Lengths
are in au, angles in radians, and a position on the sky is the complex number north + i east.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

GM_SUN = 1.3271244e20 * (365.25 * 86400) ** 2 / 149597870700.0**3
KM_S = 149597870.7 / (365.25 * 86400)
PAIRS = {"AB-C": (0, 1), "AC-B": (0, 2), "A-BC": (1, 2)}
ELEMENTS = ("a", "e", "inc", "node", "argp", "mean_anomaly")
TAU = 2 * np.pi
BATCH = 50_000


def polar(epoch, sep, sep_err, pa, pa_err, corr=0.0, body=1):
    return {
        "epoch": epoch,
        "object": body,
        "sep": sep,
        "sep_err": sep_err,
        "pa": pa,
        "pa_err": pa_err,
        "seppa_corr": corr,
    }


def offsets(epoch, ra, dec, ra_err, dec_err=None, corr=0.0, body=1):
    errors = {"raoff_err": ra_err, "decoff_err": dec_err or ra_err, "radec_corr": corr}
    return dict(epoch=epoch, object=body, raoff=ra, decoff=dec, **errors)


def motion(epoch, ra, dec, ra_err, dec_err=None, corr=0.0, body=1):
    return {
        "epoch": epoch,
        "object": body,
        "pmra": ra,
        "pmdec": dec,
        "pmra_err": ra_err,
        "pmdec_err": dec_err or ra_err,
        "pm_corr": corr,
    }


def radial(epoch, rv, rv_err, body=1):
    return {"epoch": epoch, "object": body, "rv": rv, "rv_err": rv_err}


def wrapped(angle):
    return angle - TAU * np.rint(angle / TAU)


def eccentric_anomaly(mean_anomaly, e):
    """Newton's method, from Danby's starting value."""
    m, e = np.broadcast_arrays(wrapped(mean_anomaly), e)
    anomaly, todo = m + 0.85 * e * np.sign(m), np.arange(len(m))
    while len(todo):
        guess, own = anomaly[todo], e[todo]
        step = (guess - own * np.sin(guess) - m[todo]) / (1 - own * np.cos(guess))
        anomaly[todo] -= step
        todo = todo[abs(step) > 1e-7]
    return anomaly


def kepler_vector(orbit, mass, time, moving=False):
    """The position, or the velocity, on the sky and along the line of sight."""
    a, e, inc, node, argp, mean_anomaly = orbit
    rate = np.sqrt(GM_SUN * mass / a**3)
    anomaly = eccentric_anomaly(mean_anomaly + rate * time, e)
    sine, cosine, squash = np.sin(anomaly), np.cos(anomaly), np.sqrt(1 - e * e)
    plane = rate / (1 - e * cosine) * (1j * squash * cosine - sine) if moving else cosine - e + 1j * squash * sine
    plane = a * plane * np.exp(1j * argp)
    return (plane.real + 1j * plane.imag * np.cos(inc)) * np.exp(1j * node), plane.imag * np.sin(inc)


def mutual_inclination(inner, outer):
    level = np.sin(inner[2]) * np.sin(outer[2]) * np.cos(inner[3] - outer[3])
    return np.arccos(np.clip(np.cos(inner[2]) * np.cos(outer[2]) + level, -1, 1))


def mardling_aarseth(inner, outer, q, angle):
    """The critical ratio of the axes over the actual one."""
    e = outer[1]
    return 2.8 / (1 - e) * (1 - 0.3 * angle / np.pi) * ((1 + q) * (1 + e) / np.sqrt(1 - e)) ** 0.4 * inner[0] / outer[0]


def petrovich(inner, outer, mass_ratio):
    needed = 2.4 * np.cbrt(mass_ratio) * np.sqrt(outer[0] / inner[0]) + 1.15
    return needed / (outer[0] * (1 - outer[1]) / (inner[0] * (1 + inner[1])))


def log_normal(miss, error):
    return -((miss / error) ** 2) / 2 - np.log(error * np.sqrt(TAU))


def log_normal_pair(first, second, first_err, second_err, corr):
    given = corr * second_err / first_err * first
    return log_normal(first, first_err) + log_normal(second - given, second_err * np.sqrt(1 - corr**2))


def log_box(miss, error):
    return np.where(abs(miss) <= error, -np.log(2 * error), -np.inf)


def place_and_blur(row):
    if "sep" in row:
        blur = max(row["sep_err"], row["sep"] * np.radians(row["pa_err"]))
        return row["sep"] * np.exp(1j * np.radians(row["pa"])), blur
    return row["decoff"] + 1j * row["raoff"], max(row["raoff_err"], row["decoff_err"]) * np.sqrt(
        1 + abs(row["radec_corr"])
    )


@dataclass
class Weighted:
    """Trials of one `family` share their inner orbit, so that they count as one."""

    columns: dict
    weight: np.ndarray
    family: np.ndarray
    log_evidence: float

    @property
    def size(self):
        return 1 / (np.bincount(self.family, self.weight) ** 2).sum()

    def quantile(self, name, share):
        """The value, and the variance of the share that lies below it."""
        values = self.columns[name]
        order = np.argsort(values)
        value = values[order[np.searchsorted(self.weight[order].cumsum(), share)]]
        seen = (np.bincount(self.family, self.weight * ((values < value) - share)) ** 2).sum()
        return value, max(seen, share * (1 - share) / self.size)


class Model:
    """The keywords are those of a fit. The trials are a table: the masses, the parallax, then each orbit's elements."""

    def __init__(self, rows, masses, distance=None, parallax=None, paper=False, hierarchy="", stability="none",
                 jitter=0.0, a="uniform", e="uniform", a_max=1e5, e_max=0.99, lifted=False):  # fmt: skip
        self.rows = sorted(rows, key=lambda row: row["epoch"])
        self.start = self.rows[0]["epoch"]
        self.scales = [one if isinstance(one, tuple) else (one, 0) for one in (*masses, distance or parallax)]
        self.by_distance, self.paper, self.hierarchy, self.stability = bool(distance), paper, hierarchy, stability
        self.jitter, self.log_uniform, self.e_max = jitter, a == "log-uniform", 1.0 if lifted else e_max
        kind, _, numbers = e.partition(":")
        numbers = [float(number) for number in numbers.split(",") if number]
        self.e_shape = {"uniform": (1, 1), "thermal": (2, 1), "power": (sum(numbers) + 1, 1), "beta": numbers}[kind]
        self.bodies = len(masses)
        self.members = [PAIRS[hierarchy], (0, 1, 2)] if hierarchy else [tuple(range(self.bodies))]
        self.traced_by = [PAIRS[hierarchy][1], 3 - sum(PAIRS[hierarchy]) or 1] if hierarchy else [1]
        self.a_max = [
            min(a_max, self.paper_limit(k)) if paper and not lifted else a_max for k in range(len(self.members))
        ]

    def positions(self, body):
        return [row for row in self.rows if row["object"] == body and ("sep" in row or "raoff" in row)]

    def paper_limit(self, orbit):
        rows, remoteness = self.positions(self.traced_by[orbit]), self.scales[-1][0]
        speeds = abs(np.diff([place_and_blur(row)[0] for row in rows])) / np.diff([row["epoch"] for row in rows])
        slowest = speeds.min() * (remoteness / 1000 if self.by_distance else 1 / remoteness)
        return 100 * GM_SUN * sum(sum(self.scales[body]) for body in self.members[orbit]) / slowest**2

    def orbit(self, table, k):
        return table[self.bodies + 1 + 6 * k : self.bodies + 7 + 6 * k]

    def mass(self, table, k):
        return sum(table[body] for body in self.members[k])

    def vector(self, table, k, epoch, moving=False):
        return np.array(kepler_vector(self.orbit(table, k), self.mass(table, k), epoch - self.start, moving))

    def inner_part(self, table, body, epoch, moving=False):
        """What the inner orbit adds to a companion's position relative to the primary."""
        inner = self.vector(table, 0, epoch, moving)
        if not self.hierarchy or (self.hierarchy != "A-BC" and body == self.traced_by[0]):
            return inner
        first, second = self.members[0]
        barycentre = 0 if self.paper else inner * table[second] / (table[first] + table[second])
        return (inner if body == second else 0 * inner) - barycentre if first else 0 * inner + barycentre

    def has_outer_part(self, body):
        return bool(self.hierarchy) and (self.hierarchy == "A-BC" or body == self.traced_by[1])

    def relative(self, table, body, epoch, moving=False):
        outer = self.vector(table, 1, epoch, moving) if self.has_outer_part(body) else 0
        return self.inner_part(table, body, epoch, moving) + outer

    def misses(self, table, row):
        """Model less measurement, the errors and their correlation, in the units of the row."""
        sky, depth = self.relative(table, row["object"], row["epoch"], moving="rv" in row or "pmra" in row)
        sky = sky * table[self.bodies]
        if "rv" in row:
            return depth.real * KM_S - row["rv"], row["rv_err"]
        if "pmra" in row:
            return sky.imag - row["pmra"], sky.real - row["pmdec"], row["pmra_err"], row["pmdec_err"], row["pm_corr"]
        if "sep" in row:
            misses = abs(sky) - row["sep"], np.degrees(wrapped(np.angle(sky) - np.radians(row["pa"])))
            errors, corr, added = (row["sep_err"], row["pa_err"]), row["seppa_corr"], (1, np.degrees(1 / row["sep"]))
        else:
            misses = sky.imag - row["raoff"], sky.real - row["decoff"]
            errors, corr, added = (row["raoff_err"], row["decoff_err"]), row["radec_corr"], (1, 1)
        wider = np.hypot(errors, self.jitter * np.array(added))
        return *misses, *wider, corr * np.prod(errors / wider)

    def log_likelihood(self, table, rows):
        total, alive, previous = np.zeros(table.shape[1]), np.arange(table.shape[1]), {}
        for row in rows:
            misses = self.misses(table[:, alive], row)
            if self.paper and "sep" in row:
                sep, angle, sep_err, angle_err, _ = misses
                before, before_err = previous.get(row["object"], (np.zeros(len(total)), 0))
                change = (angle - before[alive] + 180) % 360 - 180
                remoteness, its_error = self.scales[-1]
                part = log_box(sep, np.hypot(sep_err, row["sep"] * its_error / remoteness))
                part += log_box(change, min(angle_err + before_err, 180))
                before[alive] = angle
                previous[row["object"]] = before, angle_err
            else:
                part = log_normal(*misses) if "rv" in row else log_normal_pair(*misses)
            total[alive] += np.where(part > -100, part, -np.inf)
            alive = alive[part > -100]
        return total

    def log_prior_a(self, k, a):
        if self.log_uniform:
            return np.where((a > 1e-3) & (a < self.a_max[k]), -np.log(a * np.log(self.a_max[k] / 1e-3)), -np.inf)
        return np.where(a < self.a_max[k], -np.log(self.a_max[k]), -np.inf)

    def draw_scales(self, rng, count):
        table = np.zeros((self.bodies + 1, count))
        for values, (mean, error) in zip(table, self.scales, strict=True):
            while (wrong := values <= 0).any():
                values[wrong] = rng.normal(mean, 0 if self.paper else error, wrong.sum())
        table[-1] = 1000 / table[-1] if self.by_distance else table[-1]
        return table

    def draw_e(self, rng, count):
        first, second = self.e_shape
        if second == 1:
            return self.e_max * rng.random(count) ** (1 / first)
        grid = stats.beta.rvs(first, second, size=4 * count, random_state=rng)
        return grid[grid < self.e_max][:count]

    def add_orbit(self, rng, table, k, epoch, centre, sep_err, angle_err):
        """The table with an orbit that is near `centre`, in mas, at `epoch`; and log prior over proposal."""
        count = table.shape[1]
        e, anomaly = self.draw_e(rng, count), rng.uniform(-np.pi, np.pi, count)
        radius = 1 - e * np.cos(anomaly)
        true_anomaly = np.arctan2(np.sqrt(1 - e * e) * np.sin(anomaly), np.cos(anomaly) - e)
        # Wide orbits must lie near the line of sight, so the angle from it is drawn more often near 0 and π.
        uniform, heading = rng.random(count), rng.uniform(0, TAU, count)
        from_sight = np.pi * np.sin(np.pi / 2 * uniform) ** 2
        projection = np.sin(from_sight)
        inc, u = np.arccos(projection * np.sin(heading)), np.arctan2(np.cos(from_sight), projection * np.cos(heading))
        weight = radius * projection * np.pi**2 / 4 * np.sin(np.pi * uniform)

        # A position whose errors reach the primary is drawn from a log-uniform disc half of the time.
        broad, least, most = 0.5 * np.any(abs(centre) < 6 * sep_err), 1e-5 * sep_err, abs(centre) + 7 * sep_err
        from_disc = rng.random(count) < broad
        sep = np.where(from_disc, least * (most / least) ** rng.random(count), rng.normal(abs(centre), sep_err, count))
        turn = np.where(from_disc, rng.uniform(-np.pi, np.pi, count), rng.normal(0, angle_err, count))
        possible, sep = (sep > 0) & (abs(turn) < np.pi), abs(sep)
        density = (1 - broad) * np.exp(log_normal(sep - abs(centre), sep_err) + log_normal(turn, angle_err))
        density += broad * ((least < sep) & (sep < most)) / (TAU * sep * np.log(most / least))

        a = sep / (table[self.bodies] * radius * projection)
        node = np.angle(centre) + turn - np.arctan2(np.sin(u) * np.cos(inc), np.cos(u))
        phase = anomaly - e * np.sin(anomaly) - np.sqrt(GM_SUN * self.mass(table, k) / a**3) * (epoch - self.start)
        log_weight = np.log(weight * a / (sep * TAU * density)) + self.log_prior_a(k, a)
        return np.vstack([table, a, e, inc, node, u - true_anomaly, phase]), np.where(possible, log_weight, -np.inf)

    def pin(self, row):
        centre, blur = place_and_blur(row)
        if "sep" in row and not self.jitter:
            extra = row["sep"] * self.scales[-1][1] / self.scales[-1][0] if self.paper else 0
            return centre, np.hypot(row["sep_err"], extra), np.radians(row["pa_err"])
        blur = np.hypot(blur, self.jitter)
        return centre, blur, blur / abs(centre)

    def differences(self):
        """The date, C - B and a generous error, from each position of C and the nearest of B."""
        for row in self.positions(2):
            other = min(self.positions(1), key=lambda other: abs(other["epoch"] - row["epoch"]))
            (c, c_blur), (b, b_blur) = place_and_blur(row), place_and_blur(other)
            yield row["epoch"], c - b, np.hypot(b_blur, c_blur) * (1.1 if other["epoch"] == row["epoch"] else 2)

    def log_guide(self, table):
        """What the data say of the inner orbit alone. It steers the draws, and is divided out where it is inexact."""
        if self.hierarchy != "A-BC":
            return self.log_likelihood(table, [row for row in self.rows if not self.has_outer_part(row["object"])])
        return sum(
            -((abs(self.vector(table, 0, epoch)[0] * table[self.bodies] - vector) / error) ** 2) / 2
            for epoch, vector, error in self.differences()
        )

    def draw_inner(self, rng):
        if self.hierarchy == "A-BC":
            epoch, centre, error = next(self.differences())
            pin = centre, error, error / abs(centre)
        else:
            row = self.positions(self.traced_by[0])[0]
            epoch, pin = row["epoch"], self.pin(row)
        table, log_weight = self.add_orbit(rng, self.draw_scales(rng, BATCH), 0, epoch, *pin)
        table, log_weight = table[:, np.isfinite(log_weight)], log_weight[np.isfinite(log_weight)]
        return table, log_weight + self.log_guide(table)

    def draw_outer(self, rng, table):
        row = self.positions(self.traced_by[1])[0]
        pin = self.pin(row)
        if not self.paper:
            centre = pin[0] - self.inner_part(table, row["object"], row["epoch"])[0] * table[self.bodies]
            blur = np.hypot(place_and_blur(row)[1], self.jitter)
            pin = centre, blur, blur / abs(centre)
        table, log_weight = self.add_orbit(rng, table, 1, row["epoch"], *pin)
        table = np.vstack([table, rng.choice([-1, 1], (2, len(log_weight)))])  # the signs of the paper's inclinations
        kept = np.flatnonzero(np.isfinite(log_weight) & self.is_stable(table))
        table, log_weight = table[:, kept], log_weight[kept]
        log_weight += self.log_likelihood(table, [row for row in self.rows if self.has_outer_part(row["object"])])
        return table, log_weight - (self.log_guide(table) if self.hierarchy == "A-BC" else 0), kept

    def paper_angle(self, table):
        inner, outer = (abs(np.pi / 2 - self.orbit(table, k)[2]) * table[k - 2] for k in (0, 1))
        return abs(inner - outer)

    def is_stable(self, table):
        inner, outer = self.orbit(table, 0), self.orbit(table, 1)
        if self.stability == "petrovich":
            return petrovich(inner, outer, table[1:3].max(axis=0) / table[0]) < 1
        angle = self.paper_angle(table) if self.paper else mutual_inclination(inner, outer)
        q = self.mass(table, 1) / self.mass(table, 0) - 1
        return (mardling_aarseth(inner, outer, q, angle) < 1) | (self.stability == "none")

    def columns(self, table):
        columns = {"mass": table[: self.bodies].sum(axis=0), "distance": 1000 / table[self.bodies]}
        for k, suffix in enumerate(("_in", "_out") if self.hierarchy else ("",)):
            a, e, *angles = self.orbit(table, k)
            values = (a, e, *(np.degrees(angle) % 360 for angle in angles))
            columns |= {name + suffix: value for name, value in zip(ELEMENTS, values, strict=True)}
        if self.hierarchy:
            columns |= {f"mass_{body + 1}": table[body] for body in range(3)}
            columns["inc_mutual"] = np.degrees(mutual_inclination(self.orbit(table, 0), self.orbit(table, 1)))
            columns["inc_rel_paper"] = np.degrees(self.paper_angle(table)) if self.paper else 0 * table[0]
        return {name: values for name, values in columns.items() if np.ptp(values) > 1e-9}

    def sample(self, size, most_batches=400, seed=0):
        """Draw until the effective size is reached. A triple's inner orbits are drawn first, and then resampled."""
        rng = np.random.default_rng(seed)

        def inner():
            table, log_weight = self.draw_inner(rng)
            return table, log_weight, None

        table, weight, family, log_evidence = _gather(inner, size * (4 if self.hierarchy else 1), most_batches)
        if self.hierarchy:
            inners, shares = table, weight.cumsum()

            def outer():
                parents = np.searchsorted(shares, (np.arange(BATCH) + rng.random()) / BATCH * shares[-1])
                table, log_weight, kept = self.draw_outer(rng, inners[:, parents])
                return table, log_weight, parents[kept]

            table, weight, family, log_outer = _gather(outer, size, most_batches)
            log_evidence += log_outer
        return Weighted(self.columns(table), weight, family, log_evidence)

    def sample_near(self, elements, count=40_000, seed=0):
        """For a binary with one sharp mode and its mirror image: Student's t about the best fit (Laplace's method)."""
        rng = np.random.default_rng(seed)
        means, errors = np.array(self.scales, float).T
        free = np.append(errors > 0, [True] * 6)

        def tabled(points):
            table = np.repeat(np.append(means, elements)[:, None], points.shape[1], axis=1)
            table[free] = points
            pulls = (table[: len(means)][errors > 0] - means[errors > 0, None]) / errors[errors > 0, None]
            table[self.bodies] = 1000 / table[self.bodies] if self.by_distance else table[self.bodies]
            return table, pulls

        def residuals(point):
            table, pulls = tabled(point[:, None])
            misses = [self.misses(table, row) for row in self.rows]
            return np.concatenate([*pulls, *(miss[k] / miss[2 + k] for miss in misses for k in (0, 1))])

        best = optimize.least_squares(residuals, np.append(means, elements)[free], x_scale="jac", jac="3-point")
        factor = np.linalg.inv(np.linalg.qr(best.jac, mode="r"))
        student = stats.multivariate_t(np.zeros(free.sum()), df=5, seed=rng)
        white = student.rvs(count)
        table, pulls = tabled(best.x[:, None] + factor @ white.T)
        a, e, inc = self.orbit(table, 0)[:3]
        inside = (a > 0) & (e > 0) & (e < self.e_max) & (inc > 0) & (inc < np.pi)
        table, pulls, white, a, e, inc = (
            table[:, inside],
            pulls[:, inside],
            white[inside],
            a[inside],
            e[inside],
            inc[inside],
        )
        log_weight = self.log_likelihood(table, self.rows) + self.log_prior_a(0, a) + np.log(np.sin(inc) / TAU**3)
        log_weight += stats.beta.logpdf(e, *self.e_shape) - stats.beta.logcdf(self.e_max, *self.e_shape)
        log_weight += log_normal(pulls * errors[errors > 0, None], errors[errors > 0, None]).sum(axis=0)
        log_weight += np.linalg.slogdet(factor)[1] - student.logpdf(white)
        self.orbit(table, 0)[3:5] += np.pi * rng.integers(2, size=len(a))
        log_total = special.logsumexp(log_weight)
        return Weighted(
            self.columns(table), np.exp(log_weight - log_total), np.arange(len(a)), log_total - np.log(count)
        )


def _gather(draw, size, most_batches):
    """Batches of trials, without those too light to matter: the table, weights, families and log mean weight."""
    tables, logs, families, top, count = [], [], [], -np.inf, 0
    for batches in range(1, most_batches + 1):
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            table, log_weight, family = draw()
        top = max(top, log_weight.max(initial=-np.inf))
        kept = np.flatnonzero(log_weight > top - 22)
        tables.append(table[:, kept])
        logs.append(log_weight[kept])
        families.append(count + np.arange(len(kept)) if family is None else family[kept])
        count += len(kept)
        if batches % 2 == 0 and count:
            sums = np.bincount(np.concatenate(families), np.exp(np.concatenate(logs) - top))
            if sums.sum() ** 2 >= size * (sums**2).sum():
                break
    weight = np.exp(np.concatenate(logs) - top)
    log_mean = top + np.log(weight.sum() / (batches * BATCH))
    return np.hstack(tables), weight / weight.sum(), np.concatenate(families), log_mean
