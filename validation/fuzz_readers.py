"""Damage each sample file in many seeded ways. Every reading must end in finite observations or an InputError.

Run as `python -m validation.fuzz_readers [TRIES [FILE...]]`; by default on the examples.
"""

import random
import re
import shutil
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import fobos
from fobos.model.data.observations import UNITS

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
WORDS = r"""
0 -1 1e999 1e-320 1e300 nan inf . X " ' ± +or- < > : ² ٣ 1,234 0000 9999 050917 1905-07-10 2015-13-45 31/12/9999 57298
2457298.5 06:30 Nov ( ) [km] (rad) (mas) (arcsec) { } & \\ \startdata \multicolumn{2}{c}{a} $ % # I1 Va AB BC B,C b c
epoch year month day doy MJD JD-2450000 rv rv_err rv_mjd pmra object pair RComp system id flag limit unit error sep pa
rho ra dec dRA dDec cor cov err_maj err_min phi err_tan instrument quant1 quant_type mass MEASURES: DR2 Parallax:
""".split()  # noqa: SIM905
REMARKS = ["# in radians", "# sep in arcsec, errors in mas", "# HJD - 2450000", "# Besselian", "# yymmdd", "# planet b"]
OPTIONS = {
    "default_error": [5, 1e300],
    "allow_missing_errors": [True],
    "sep_unit": ["arcsec", "mas"],
    "pa_unit": ["rad", "deg"],
    "date_format": ["mjd", "year", "jd-2450000", "yymmdd", "dmy", "%y%m%d", "year-2000"],
    "pair": ["1", "AB", ["AB", "AC"], ["b", "c"]],
    "column": ["sep=2", ["epoch=1", "raoff=2", "decoff=3"], "limit=4", "rv_epoch=1", "object=1", "month=2"],
    "ignore": ["1", "3", "sep"],
    "precess": [True],
}


def samples():
    return [EXAMPLES / "hd206893b-4.csv", *sorted((EXAMPLES / "formats").iterdir())]


def damaged(text, rng):
    for _ in range(rng.randint(1, 3)):
        lines, pieces = text.split("\n"), re.split(r"([,;&\s])", text)
        at, line = rng.randrange(len(text) + 1), rng.randrange(len(lines))
        match rng.randrange(7):
            case 0 | 1:
                pieces[rng.randrange(len(pieces))] = rng.choice(WORDS)
                text = "".join(pieces)
            case 2:
                text = text[:at] + rng.choice(["", rng.choice(WORDS)[0], " ", "\n"]) + text[at + rng.randint(0, 2) :]
            case 3:
                lines.insert(line, rng.choice([*REMARKS, rng.choice(lines)]))
                text = "\n".join(lines)
            case 4:
                text = "\n".join(lines[:line] + lines[line + rng.randint(1, 3) :])
            case _:  # one more column
                few, gap = rng.sample(WORDS, 3) + ["1", "0.5"], "," if text.count(",") > len(lines) else " "  # noqa: RUF005
                heading = rng.choice(WORDS)
                ends = [rng.choice(few) if re.search(r"\d\.\d", line) else heading for line in lines]
                text = "\n".join(line and line + gap + end for line, end in zip(lines, ends, strict=True))
    return text


def run(sample, tries, folder):
    """How many damaged copies were read, and how many refused. Any other outcome is raised."""
    rng, outcomes, copy = random.Random(sample.name), Counter(), Path(folder) / sample.name
    for _ in range(tries):
        if sample.is_dir():
            shutil.copytree(sample, copy, dirs_exist_ok=True)
        path = rng.choice(sorted(copy.iterdir())) if sample.is_dir() else copy
        text = damaged((path if sample.is_dir() else sample).read_text(encoding="utf-8"), rng)
        path.write_text(text, encoding="utf-8")
        options = {name: rng.choice(OPTIONS[name]) for name in rng.sample(sorted(OPTIONS), rng.choice([0, 0, 1, 2]))}
        try:
            with warnings.catch_warnings(action="error"):
                data = fobos.read(copy, **{"allow_missing_errors": rng.random() < 0.7} | options)
            assert np.isfinite(data.epoch).all()
            assert not np.isinf([getattr(data, column) for column in UNITS]).any()
            outcomes["read"] += 1
        except fobos.InputError:
            outcomes["refused"] += 1
        except Exception as error:
            error.add_note(f"With {options}, on:\n{text[:2000]}")
            raise
    return outcomes


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for sample in map(Path, sys.argv[2:] or samples()):
            print(sample.name, dict(run(sample, int(sys.argv[1]) if sys.argv[1:] else 5000, folder)), flush=True)
