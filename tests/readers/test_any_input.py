"""Whatever the readers are given, the outcome is observations or a FobosError; and clean CSV loses nothing."""

import contextlib
import io
import re
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import fobos
from fobos.model.data.dates import to_years
from fobos.model.data.observations import UNITS
from fobos.readers.formats.clean import to_csv
from validation import fuzz_readers

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
repeatable = settings(
    derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)

WORDS = st.sampled_from(
    ["", "0", "-1", "1e999", "1e-320", "1e300", "nan", "inf", ".", "X", '"', ",", ";", "\t", "\n", "#", "±", "²", "٣",
     "1,234", "2015-13-45", "31/12/9999", "0001-01-01", "57298", "(", "[km]", "rv", "object", "error", "I1", "\0",
     "<", "err_maj", "rv_mjd", "month", "flag", "# in rad", "\\\\", "{", "&", "JD-2450000", "050917", "1905-07-10",
     "AC"]
) | st.text(max_size=6)  # fmt: skip
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "default_error": st.sampled_from([5, 1e300]),
        "sep_unit": st.sampled_from(["arcsec", "mas"]),
        "date_format": st.sampled_from(["mjd", "jd-2450000", "besselian", "dmy", "%Y %Y", "%d-%b-%y"]),
        "pair": st.sampled_from(["1", "AB", ["0", "1"], ""]),
        "format": st.sampled_from(["table", "orvara", "orbitize", "wds", "tokovinin", "gaia"]),
        "precess": st.just(True),
        "pa_unit": st.just("rad"),
        "allow_missing_errors": st.just(True),
        "column": st.sampled_from(["sep=2", ["epoch=1", "raoff=2", "decoff=3"], "limit=4", "rv_epoch=1"]),
        "ignore": st.sampled_from(["1", "sep", "3"]),
    },
)
SOME_OPTIONS = st.sampled_from([{}, {"default_error": 5}]) | OPTIONS


def damaged(text, data):
    pieces = re.split(r"([,;\s])", text)
    for index in data.draw(st.lists(st.integers(0, len(pieces) - 1), min_size=1, max_size=3)):
        pieces[index] = data.draw(WORDS)
    return "".join(pieces)


@pytest.mark.parametrize("sample", fuzz_readers.samples(), ids=lambda path: path.name)
def test_a_slice_of_the_long_fuzz_run(tmp_path, sample):
    outcomes = fuzz_readers.run(sample, 60, tmp_path)
    assert set(outcomes) == {"read", "refused"}


def read_or_refuse(read, *arguments, **options):
    with contextlib.suppress(fobos.FobosError):
        data = read(*arguments, **options)
        assert np.isfinite(data.epoch).all()
        assert not np.isinf([getattr(data, column) for column in UNITS]).any()


@pytest.mark.parametrize(
    "name", ["hd206893b-4.csv", *sorted(f"formats/{p.name}" for p in EXAMPLES.glob("formats/*.*"))]
)
@repeatable
@given(data=st.data(), options=SOME_OPTIONS)
def test_damaged_text(read_text, name, data, options):
    read_or_refuse(read_text, damaged((EXAMPLES / name).read_text(encoding="utf-8"), data), **options)


@repeatable
@given(data=st.data(), name=st.sampled_from(["input", "mass-dist", "sys-name"]))
def test_damaged_folder(tmp_path, data, name):
    for path in (EXAMPLES / "formats" / "fortran").iterdir():
        text = path.read_text()
        (tmp_path / path.name).write_text(damaged(text, data) if path.name == name else text, encoding="utf-8")
    read_or_refuse(fobos.read, tmp_path)


@repeatable
@given(
    start=st.sampled_from([b"", b"SIMPLE  =", b"PK\3\4", b"\x1f\x8b", b"\xff\xfe", b"# %ECSV", b"<VOTABLE"]),
    rest=st.binary(),
)
def test_any_bytes(read_text, start, rest):
    read_or_refuse(read_text, start + rest)


@pytest.mark.parametrize("format", ["fits", "votable"])
@settings(repeatable, max_examples=40)
@given(data=st.data())
def test_damaged_binary_tables(read_text, format, data):
    file = io.BytesIO()
    Table({"epoch": [2015.5], "sep": [400.0], "sep_err": [2], "pa": [10.0], "pa_err": [1]}).write(file, format=format)
    content = bytearray(file.getvalue())
    used = [index for index, byte in enumerate(content) if byte not in b" \0"]
    content[data.draw(st.sampled_from(used))] = data.draw(st.integers(0, 255))
    read_or_refuse(read_text, bytes(content))


CELLS = st.floats() | st.integers() | WORDS | st.none() | st.datetimes() | st.binary(max_size=3) | st.lists(st.floats())


@repeatable
@given(st.dictionaries(st.sampled_from([*UNITS, "system", "quant_type"]), st.lists(CELLS, min_size=1, max_size=1)))
def test_any_mapping(changes):
    read_or_refuse(fobos.read, {"epoch": [2015], "sep": [400], "sep_err": 2, "pa": [10], "pa_err": 1} | changes)


@repeatable
@given(CELLS)
def test_any_date(date):
    with contextlib.suppress(fobos.FobosError):
        assert to_years(date).ndim == 1


SIZES = st.floats(1e-6, 1e8)
SIGNED = st.floats(-1e8, 1e8).filter(bool)
POSITIONS = st.fixed_dictionaries(
    {"sep": SIZES, "sep_err": SIZES, "pa": st.floats(-720, 720), "pa_err": SIZES},
    optional={"seppa_corr": st.floats(-0.99, 0.99)},
) | st.fixed_dictionaries({"raoff": SIGNED, "raoff_err": SIZES, "decoff": SIGNED, "decoff_err": SIZES})
MOTIONS = st.sampled_from([{}, {"rv": 1.5, "rv_err": 0.1}, {"pmra": 1, "pmra_err": 1, "pmdec": -2, "pmdec_err": 1}])
DATED = st.fixed_dictionaries({"epoch": st.floats(-3000, 3000)})
BODIES = st.builds(
    lambda order, ends: dict(zip(("object", *ends), order, strict=False)),
    st.permutations(range(8)),
    st.sampled_from([["origin"], ["origin", "origin_blend"], ["origin", "object_blend", "origin_blend"]]),
) | st.fixed_dictionaries({"object": st.integers(1, 7)})


@repeatable
@given(st.lists(st.tuples(DATED, BODIES, POSITIONS, MOTIONS), min_size=1, max_size=4))
def test_clean_csv_reads_back_exactly(read_text, parts):
    rows = [dated | ends | position | (motion if len(ends) < 3 else {}) for dated, ends, position, motion in parts]
    data = fobos.Observations(**{column: [row.get(column, np.nan) for row in rows] for column in UNITS})
    again = read_text(to_csv(data))
    for column in UNITS:
        np.testing.assert_array_equal(getattr(again, column), getattr(data, column))
