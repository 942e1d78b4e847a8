"""Real stars whose own motion has been fitted before, beside the published values."""

import numpy as np

import fobos
from validation.markdown import table
from validation.paper_systems import SHARED

PEERS = SHARED / "peer-files"
GAIA = PEERS / "gaia-dr4" / "epoch_astrometry_3_sources.xml"
SCALED = {  # a quantity as it is published: its column, and the factor
    "Jupiter masses": ("mass_2", 1047.5655),
    "period (days)": ("period", 365.25),
    "K (m/s)": ("k_1", 1000),
}


def orvara(name, hip, mass, catalogue="hgca_rounded_rows.csv"):
    files = {"data": PEERS / "orvara" / f"{name}_relAST.txt", "rv": PEERS / "orvara" / f"{name}_RV.dat"}
    return files | {"hgca": PEERS / "hgca" / catalogue, "hip": hip, "masses": [mass, "free"]}


def gaia(source, mass):
    return {"scans": GAIA, "source": source, "masses": [mass, "free"]}


def velocities(name, mass, **how):
    return {"rv": PEERS / "radvel" / name, "rv_unit": "m/s", "masses": [mass, "free"], **how}


# Each star's keywords, whose values these are, and the values.
STARS = {
    "HD 4747 B": (
        orvara("HD4747", 3850, "0.82+-0.05", "hgca_edr3_rows.csv"),
        "orvara 1.1.4",
        {"Jupiter masses": "66.6 +2.0 −1.7", "a": "10.06", "e": "0.7351", "inc": "49.2"},
    ),
    "Gl 758 B": (
        orvara("Gl758", 95319, "0.96+-0.03"),
        "Brandt, Dupuy & Bowler 2019",
        {"Jupiter masses": "38.1 +1.7 −1.5"},
    ),
    "HD 159062 B": (orvara("HD159062", 85653, "0.8+-0.05"), "orvara", {"mass_2": "0.603 ± 0.008"}),
    "GJ 765.2": (
        {
            "data": SHARED / "cases-own-motion" / "gl765.csv",
            "rv": SHARED / "cases-own-motion" / "gl765-rv.csv",
            "masses": ["free", "free"],
            "parallax": "free",
        },
        "Balega et al. 2007, from more positions and with the stars in the other order",
        {"period": "11.92", "mass_1": "0.76", "mass_2": "0.83"},
    ),
    "Gaia BH3": (
        {
            "scans": PEERS / "gaia-bh3" / "epochast.dat",
            "rv": PEERS / "gaia-bh3" / "epochrv.dat",
            "masses": ["0.76+-0.05", "free"],
        },
        "Gaia Collaboration 2024",
        {"period (days)": "4253 ± 99", "e": "0.7291 ± 0.0048", "inc": "110.58 ± 0.10", "parallax": "1.693 ± 0.016"}
        | {"mass_2": "32.7 ± 0.8"},
    ),
    "Gaia-4 b": (
        gaia(1457486023639239296, "0.644+-0.025"),
        "EXOZIPPy",
        {"period (days)": "578.6 ± 3.5", "e": "0.41 ± 0.07", "inc": "120.4 ± 2.7"},
    ),
    "HD 114762": (
        gaia(3937211745905473024, "1.0+-0.1"),
        "Gaia DR3",
        {"period (days)": "83.74", "a0_mas": "1.80", "inc": "nearly face-on"},
    ),
    "A single star": (
        gaia(1663617687609809280, "1.0+-0.1"),
        "least squares on each CCD",
        {
            "log10_odds": "no orbit",
            "single parallax": "10.1051",
            "single pm_ra": "−124.5727",
            "single pm_dec": "−135.8241",
        },
    ),
    "HIP 1349": (
        {"scans": PEERS / "hipparcos" / "HIP1349.iad.txt", "masses": ["1.0+-0.1", "free"]},
        "ESA 1997, with the spectroscopic elements fixed",
        {"period (days)": "411.4", "a0_mas": "19.9", "e": "0.57", "inc": "80"},
    ),
    "HD 106252 b": (
        velocities("HD106252_joined.txt", "1.05+-0.05"),
        "least squares",
        {"period (days)": "1533", "e": "0.48", "K (m/s)": "139"},
    ),
    "51 Peg b": (
        velocities("51Peg.rv", "1.1+-0.05", rv_date_format="jd-2400000"),
        "least squares",
        {"period (days)": "4.2307", "K (m/s)": "56"},
    ),
}


def found(posterior, quantity):
    record = posterior._record
    if quantity == "log10_odds":
        return f"{posterior.summary()['log10_odds']:.2f}"
    if quantity.startswith("single"):
        return "{:.4f} ± {:.4f}".format(*record.diagnostics.findings["scans_gaia"]["single_star"][quantity.split()[1]])
    column, factor = SCALED.get(quantity, (quantity, 1))
    values = 1000 / record.columns["distance"] if quantity == "parallax" else factor * record.columns[column]
    low, middle, high = np.quantile(values, [0.16, 0.5, 0.84])
    digits = max(1 - int(np.floor(np.log10((high - low) / 2))), 0)
    return f"{middle:.{digits}f} +{high - middle:.{digits}f} −{middle - low:.{digits}f}"


def known_section(title, imaged):
    """None, if the files are not at hand."""
    rows = []
    for name, (keywords, source, values) in STARS.items() if PEERS.is_dir() else ():
        if ("data" in keywords) == imaged:
            posterior = fobos.fit(**keywords, prior=fobos.Prior(a="log-uniform"), seed=1)
            label = name if posterior.reliable else f"{name} (**flagged**)"
            for k, (quantity, value) in enumerate(values.items()):
                rows.append((label * (k == 0), quantity, found(posterior, quantity), value, source * (k == 0)))
    lead = "The prior on a is log-uniform, and the companion's mass is `free`. Medians come with 68% limits."
    return (
        [f"## {title}\n\n{lead}\n\n{table(('System', 'Quantity', 'fobos', 'Published', 'By'), rows)}"] if rows else []
    )
