"""What a row carries besides its numbers, and rows without errors."""

import numpy as np
import pytest

import fobos
from fobos.model.data.observations import columns_of, rebuilt
from fobos.readers.formats.clean import to_csv

TABLE = """# A comment
epoch,sep,sep_err,pa,pa_err,Telescope,Instr.
2019,420,2,14,1,VLT,"SPHERE, # 2"
2015,400,,10,1,Keck,Peña

2017,410,0,12,,Keck,
"""


def test_instruments_and_lines_follow_their_rows(read_text):
    data = read_text(TABLE, default_error=3)
    assert (data.instrument.tolist(), data._lines.tolist()) == (["Peña", "", "SPHERE, # 2"], [4, 6, 3])
    assert not data.instrument.flags.writeable
    later = rebuilt(data[1:], epoch=[2001, 2000])
    assert (later.instrument.tolist(), later._lines.tolist()) == (["SPHERE, # 2", ""], [3, 6])
    assert list(columns_of(data))[-1] == "instrument"
    assert "instrument" not in columns_of(data[1])
    assert read_text(to_csv(data)).instrument.tolist() == data.instrument.tolist()


def test_one_instrument_serves_every_row():
    columns = {"epoch": [2015, 2016], "sep": 400, "sep_err": 2, "pa": 10, "pa_err": 1}
    assert fobos.Observations(**columns, instrument="NACO").instrument.tolist() == ["NACO", "NACO"]
    assert fobos.Observations(**columns, instrument=[None, b"GPI"]).instrument.tolist() == ["", "GPI"]
    with pytest.raises(fobos.InputError, match="instrument has 3 values"):
        fobos.Observations(**columns, instrument=["a", "b", "c"])


def test_missing_errors_may_be_kept(read_text):
    with pytest.raises(fobos.InputError, match=r"line 4.*--robust.*--default-error MAS"):
        read_text(TABLE)
    data = read_text(TABLE, allow_missing_errors=True)
    for same in (data, data[:], rebuilt(data), fobos.read(data), read_text(to_csv(data), allow_missing_errors=True)):
        np.testing.assert_array_equal([same.sep_err, same.pa_err], [[np.nan, np.nan, 2], [1, np.nan, 1]])
    assert fobos.read(data, default_error=3).sep_err.tolist() == [3, 3, 2]
    assert np.isnan(read_text("epoch,sep,pa,dmag\n2015,400,10,3", allow_missing_errors=True).pa_err[0])
    with pytest.raises(fobos.InputError, match="rv_err is missing"):
        read_text("epoch,sep,pa,rv_rel\n2015,400,10,3", allow_missing_errors=True)


def test_a_result_file_keeps_them(read_text, tmp_path):
    data = read_text(TABLE, default_error=3)
    fobos.fit(data, mass=1, distance=50, samples=100, seed=1).save(tmp_path / "fit.h5")
    again = fobos.load(tmp_path / "fit.h5").observations
    assert (again.instrument.tolist(), again._lines.tolist()) == (data.instrument.tolist(), [4, 6, 3])
