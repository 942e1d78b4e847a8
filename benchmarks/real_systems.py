"""Real data and the star's own motion: what their fits cost, and their rates beside orbitize's and kepmodel's."""

import math
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import fobos
from benchmarks.common import at_least, at_most, cases, figures, fit_cost, timed
from benchmarks.peers import STEPS, WALKERS, walk
from benchmarks.processes import memory
from fobos.model.data.dates import to_mjd
from validation.markdown import table
from validation.paper_systems import SHARED
from validation.real_data import wds_pairs

FILES = SHARED / "peer-files"
PRIOR = fobos.Prior(a="log-uniform")
RARE = {"inc": "150..151", "node": "40..41"}
KEPMODEL_STEPS = 100_000
MOST_MEMORY = 500  # MB
FIT = "import fobos, pickle, sys; fobos.fit(**pickle.load(open(sys.argv[1], 'rb')), seed=1, threads=1)"


def systems():
    """The keywords of `fit`, and the most that it may cost."""
    hd4747 = {
        "data": SHARED / "cases-own-motion" / "hd4747.csv",
        "rv": FILES / "orvara" / "HD4747_RV.dat",
        "hgca": FILES / "hgca" / "hgca_edr3_rows.csv",
        "hip": 3850,
        "masses": ["free", "free"],
        "parallax": "53.053+-0.028",
    }
    gl758 = {
        "data": FILES / "orvara" / "Gl758_relAST.txt",
        "rv": FILES / "orvara" / "Gl758_RV.dat",
        "hgca": FILES / "hgca" / "hgca_rounded_rows.csv",
        "hip": 95319,
        "masses": ["0.96+-0.03", "free"],
    }
    gaia4 = {
        "scans": FILES / "gaia-dr4" / "epoch_astrometry_3_sources.xml",
        "source": 1457486023639239296,
        "masses": ["0.644+-0.025", "free"],
    }
    bh3 = {"scans": FILES / "gaia-bh3" / "epochast.dat", "masses": ["0.76+-0.05", "free"]}
    known = {"`hd4747`": (hd4747, 60), "Gl 758": (gl758, 400), "Gaia-4": (gaia4, 100), "Gaia BH3": (bh3, 100)}
    return {name: (already_read(keywords | {"prior": PRIOR}), most) for name, (keywords, most) in known.items()}


def already_read(keywords):
    """With data in place of files, as the plain fit has them."""
    record = fobos.fit(**keywords, samples=500, seed=0, threads=1)._record
    read = {name: getattr(record.settings, name) for name in ("rv", "hgca", "scans") if name in keywords}
    return keywords | read | ({"data": record.observations} if "data" in keywords else {})


def peak_memory(keywords):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "keywords").write_bytes(pickle.dumps(keywords))
        return memory(["-c", FIT, Path(folder, "keywords")])


def costs(own_motion):
    known = cases()
    plain, rare = known["hd206893b-2"], known["hd206893b-2"] | {"assume": RARE}
    unit, _ = fit_cost(plain, 41)
    rarity = math.exp(fobos.fit(**plain, seed=1).log_evidence - fobos.fit(**rare, seed=1).log_evidence)

    def row(name, keywords, most, cost=None):
        cost, peak = cost or fit_cost(keywords, 5)[0], peak_memory(keywords)
        target = at_most(cost / unit, most) if most else ""
        return name, figures(1000 * cost), figures(cost / unit), target, figures(peak), at_most(peak, MOST_MEMORY)

    rows = [row("`--robust` on the short arc `hd206893b-4`", known["hd206893b-4"] | {"robust": True}, 30)]
    pairs = [
        (timed(lambda keywords=keywords: fobos.fit(**keywords, seed=1, threads=1))[0], listed["pair"], keywords)
        for listed, keywords in wds_pairs()
    ]
    pairs.sort(key=lambda pair: pair[0])
    for word, place, most in (("median", len(pairs) // 2, 200), ("worst", -1, 1000)) if pairs else ():
        cost, name, keywords = pairs[place]
        rows.append(row(f"The {word} of {len(pairs)} raw WDS pairs, {name}", keywords, most, cost))
    rows.append(row(f"`--assume` that keeps one sample in {figures(rarity)}", rare, None))
    rows += [row(name, keywords, most) for name, (keywords, most) in own_motion.items()]
    return (
        "## Real data and the star's own motion\n\nCPU time of the whole call for 10,000 samples on one thread, with "
        f"the files already read, and its ratio to the {figures(1000 * unit)} ms of `hd206893b-2`. It is the median "
        "over five seeds, except that each WDS pair has one. The memory is the peak of a process that does one fit.\n\n"
        + table(("Work", "ms", "Ratio", "Target", "Memory (MB)", "Target"), rows)
    )


def orbitize_chain(keywords):
    """[step, walker, (a, e, inclination)] on positions and velocities, from our posterior, and its CPU seconds."""
    from astropy.table import Table, vstack
    from orbitize import priors, read_input, system

    data, rv, columns = keywords["data"], keywords["rv"], fobos.fit(**keywords, seed=1)._record.columns
    images = {name: getattr(data, name) for name in ("object", "sep", "sep_err", "pa", "pa_err")}
    speeds = {"epoch": to_mjd(rv.epoch), "object": rv.body, "rv": rv.rv, "rv_err": rv.rv_err}
    rows = vstack([Table({"epoch": to_mjd(data.epoch), **images}), Table(speeds)])
    with tempfile.TemporaryDirectory() as folder:
        rows.write(Path(folder, "data.csv"))
        read = read_input.read_file(str(Path(folder, "data.csv")))
    made = system.System(1, read, 0.82, 53.053, mass_err=0.05, plx_err=0.028, fit_secondary_mass=True)
    made.sys_priors[made.param_idx["m1"]] = priors.LogUniformPrior(1e-6, 1000)
    zero_point, jitter = (next(columns[k] for k in columns if k.startswith(own)) for own in ("rv_zero", "rv_jitter"))
    start = [
        columns["a"],
        columns["e"],
        *(np.radians(columns[name]) for name in ("inc", "argp", "node")),
        (to_mjd(columns["t_peri"]) - made.tau_ref_epoch) / (365.25 * columns["period"]) % 1,
        1000 / columns["distance"],
        zero_point,
        jitter,
        columns["mass_2"],
        columns["mass_1"],
    ]
    return walk(made, np.random.default_rng(0).choice(np.unique(np.transpose(start), axis=0), WALKERS, replace=False))


def kepmodel_chain(keywords):
    """[step, 1, (period, e)] on scans, and its CPU seconds. It is installed for the occasion, with its sampler."""
    (scans,), period = keywords["scans"], np.median(fobos.fit(**keywords, seed=1)._record.columns["period"])
    given = {name: getattr(scans, name) for name in ("angle", "abscissa", "error")}
    given |= {"years": scans.epoch - scans.epoch.mean(), "design": scans.design(), "period": period}
    with tempfile.TemporaryDirectory() as folder:
        python, file = Path(folder, "bin", "python"), Path(folder, "scans.npz")
        np.savez(file, **given, steps=KEPMODEL_STEPS)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "kepmodel", "samsam"], check=True)
        subprocess.run([python, "-I", Path(__file__).with_name("kepmodel_chain.py"), file], check=True)
        with np.load(file) as found:
            return found["chain"][:, None], float(found["seconds"])


def rate_row(work, keywords, chain_of, target):
    """The second quantity of each chain is e, which shows that both have the same answer."""
    from emcee.autocorr import integrated_time

    (chain, seconds), (cost, ess) = chain_of(keywords), fit_cost(keywords, 5)
    tau, e = integrated_time(chain, tol=0).max(), fobos.fit(**keywords, seed=1)._record.columns["e"]
    ours, peer = ess / cost, chain[:, :, 0].size / tau / seconds
    both = " and ".join(f"{own.mean():.3f} ± {own.std():.3f}" for own in (e, chain[:, :, 1]))
    return work, both, figures(tau), figures(ours), figures(peer), figures(ours / peer), at_least(ours / peer, target)


def rates(own_motion):
    hd4747 = {name: value for name, value in own_motion["`hd4747`"][0].items() if name not in ("hgca", "hip")}
    hd4747["masses"] = ["0.82+-0.05", "free"]
    rows = [
        rate_row("HD 4747's positions and velocities, against orbitize", hd4747, orbitize_chain, 1000),
        rate_row("Gaia-4's scans, against kepmodel", own_motion["Gaia-4"][0], kepmodel_chain, 100),
    ]
    return (
        "## The star's own motion, beside peers\n\nEffective samples per CPU second on one thread.\n\n"
        + table(("Work", "e, ours and the peer's", "Autocorrelation", "fobos", "Peer", "Ratio", "Target"), rows)
        + "\n\nOurs counts the whole call of `fit`, with its search. Each peer starts at the answer, and only its "
        f"chain is timed, which favours it. orbitize's MCMC has one temperature and {WALKERS} walkers, which start in "
        f"our posterior and take {STEPS:,} steps. kepmodel is given our period and starts at its best fit, with the "
        f"covariance there, for {KEPMODEL_STEPS:,} steps of samsam's adaptive Metropolis; its priors on the orbit are "
        "flat in the period and the Thiele-Innes constants. The autocorrelation time, in steps, is the longest of a, e "
        "and inclination for orbitize, and of the period and e for kepmodel."
    )


def sections():
    own_motion = systems() if FILES.is_dir() else {}
    return [costs(own_motion), *([rates(own_motion)] if own_motion else [])]


if __name__ == "__main__":
    print("\n\n".join(sections()))
