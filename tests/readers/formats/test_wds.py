"""The WDS's summary lines and replies."""

import re

import numpy as np
import pytest

import fobos
from fobos.model.bodies.tracks import tracks_of


def summary(components, years=(1900, 2000), angles=(10, 20), separations=(2.5, 3.1), notes=""):
    line = f"06000+1000TST  12{components:5} {years[0]:4} {years[1]:4}   12 {angles[0]:3} {angles[1]:3} "
    return f"{line}{separations[0]:5.1f} {separations[1]:5.1f}".ljust(107) + f"{notes:4} 060000.00+100000.0\n"


def measure(year, pa=".", pa_err=".", sep=".", sep_err=".", flag=" ", code="", of=""):
    def field(text, before, width):
        return (" " * (before - text.index(".")) + text).ljust(width)

    numbers = f"{year:10}  {field(pa, 3, 7)} {field(pa_err, 2, 6)} {flag}{field(sep, 3, 9)} {field(sep_err, 2, 8)}"
    return f" {of:6}{numbers}".ljust(102) + f"Abc2001  Sc {code:2}7\n"


def test_wds_summary(read_text):
    text = summary("AB") + summary("AC", separations=(100.4, 0.0), notes="U") + summary("BC", angles=(-1, 5))
    with pytest.raises(fobos.InputError, match=r"3 pairs.*06000\+1000 TST12 AB; .* AC; .* BC"):
        read_text(text)
    data = read_text(text, pair="tst 12 ab")
    assert [data.epoch.tolist(), data.sep.tolist(), data.pa.tolist()] == [[1900.5, 2000.5], [2500, 3100], [10, 20]]
    assert (data.sep_err[0], data.pa_err[0]) == (50, 0.5)
    assert "coarse" in data._source.warnings[0]
    assert read_text(text, pair="BC").pa.tolist() == [5]
    triple = read_text(text, pair=["AB", "AC"])
    assert (triple.object.tolist(), triple.sep.tolist()) == ([1, 2, 1], [2500, 100400, 3100])
    assert any("not a physical pair" in warning for warning in triple._source.warnings)
    with pytest.raises(fobos.InputError, match="of different systems"):
        read_text(summary("AB") + summary("AC").replace("06000", "07000"), pair=["AB", "AC"])
    with pytest.raises(fobos.InputError, match="fits several"):
        read_text(text, pair="TST12")


@pytest.mark.parametrize(
    ("pairs", "stars", "tracks"),
    [
        ("AB BC", "A B C", "AB BC"),
        ("BC AB", "A B C", "BC AB"),
        ("AC AB", "A C B", "AB AC"),
        ("BC BD", "B C D", "AB AC"),
        ("AB AC BC", "A B C", "AB AC BC"),
        ("AB,C AB", "A B C", "AB,C AB"),
        ("AB,C AB,D", "AB C D", "AB AC"),
        ("Aa,Ab AB", "Aa Ab B", "AB AB,C"),
        ("AB Ba,Bb", "A Ba Bb", "A,BC BC"),
        ("A,BC BC", "A B C", "A,BC BC"),
        ("AB CD AB,CD", "A B C D", "AB CD AB,CD"),
        ("AB,C ABC,D", "AB C D", "AB AB,C"),
        ("Aa1,2 Aa,Ab", "Aa1 Aa2 Ab", "AB AB,C"),
        ("Aa,Ab Aab,B", "Aa Ab B", "AB AB,C"),
        ("AB AC AD AE AF AG AH", "A B C D E F G H", "AB AC AD AE AF AG AH"),
    ],
)
def test_pairs_become_numbered_bodies(read_text, pairs, stars, tracks):
    text = "".join(summary(name, (1990 + k,) * 2, (10, 10), (2, 2)) for k, name in enumerate(pairs.split()))
    data = read_text(text, pair=pairs.split())
    assert [track.label for track in tracks_of(data)] == tracks.split()
    assert re.findall(r"is (\w+)", data._source.notes[0]) == stars.split()
    assert any("lettered anew" in warning for warning in data._source.warnings) != "A B C D E F G H".startswith(stars)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ("Aa,Ab AB AB,C", "AB,C sees Aa, Ab and B as one point"),
        ("AB,C AD", "none resolves AB"),
        ("AB CD", "no pair ties them"),
        ("AB,D BC,D", "AB and BC share a star"),
        ("AB AC AD AE AF AG AH AI", "up to 8 bodies"),
        ("Aa,Ab Ba,Bb Ca,Cb Da,Db EF", "10 stars"),
    ],
)
def test_pairs_that_make_no_system(read_text, pairs, message):
    with pytest.raises(fobos.InputError, match=message):
        read_text("".join(map(summary, pairs.split())), pair=pairs.split())


def test_wds_reply(read_text):
    lines = [
        "USNO Double Star data for WDS 06000+1000\n\nMEASURES:\n\n" + summary("AB")[10:],
        measure("1950.", "10.", sep="2.5"),
        measure("2000.0", "20.5", "0.2", "85.2", "0.4", flag="m"),
        measure("2001.0", "21.0", "0.2", "1.5", "0.01", flag="M"),
        measure("2002.0", "22.0", "0.2", "3.0", "0.01", code="X"),
        measure("2003.0", "22.0", sep="0.1", flag="<"),
        measure("2004.0"),
        "\n-------\n\nNOTES:\n\nTST  12     2005.0 is no measure.\n",
    ]
    with pytest.raises(fobos.InputError, match=r"line 6.*--default-error"):
        read_text("".join(lines))
    data = read_text("".join(lines), default_error=100)
    assert data.epoch == pytest.approx([1950.4998, 1999.9987, 2000.9987], abs=1e-4)
    assert [data.sep.tolist(), data.sep_err.tolist()] == [[2500, 85.2, 90000], [100, 0.4, 600]]
    assert "Skipped line 9: marked wrong or superseded." in data._source.notes
    with pytest.raises(fobos.InputError, match="line 7: it is not in the WDS's fixed columns"):
        read_text("".join(lines).replace("2000.0   ", "2000.0"), default_error=100)


MEASURES = measure("2000.0", "20.5", "0.2", "0.085", "0.004") + measure("2001.0", "22.", sep="0.09")
HEAD = summary("Aa,Ab")[10:]


@pytest.mark.parametrize(
    "text",
    [
        HEAD + MEASURES,
        "#" + HEAD + MEASURES,
        "# " + HEAD + "# date theta rho\n" + MEASURES,
        summary("Aa,Ab") + MEASURES,
        MEASURES,
        MEASURES.lstrip(),
        MEASURES.replace("       200", "200"),
        HEAD + MEASURES + "#" + measure("2002.0", "25.", sep="0.1") + "\nNOTES:\n\nTST  12  2005.0 is no measure.\n",
    ],
)
def test_a_reply_cut_down_to_its_measures(read_text, text):
    data = read_text(text, allow_missing_errors=True)
    assert [data.sep.tolist(), data.pa.tolist(), data.instrument.tolist()] == [[85, 90], [20.5, 22], ["S", "S"]]


def test_limits_on_errors_and_points_of_the_compass(read_text):
    lines = [
        measure("2000.0", "20.", "<1.", "0.2", "<0.005"),
        measure("2001.0", "21.", ">9.9", "0.2", ">0.010"),
        measure("2002.0", "45.", sep="0.2", sep_err="G .", code=" L"),
    ]
    data = read_text(HEAD + "".join(lines), allow_missing_errors=True)
    np.testing.assert_array_equal([data.pa_err, data.sep_err], [[1, np.nan, 45], [5, np.nan, np.nan]])


def test_components_before_a_date(read_text):
    lines = [measure(f"200{k}.0", "20.", sep="3.1", of=of) for k, of in enumerate(["", "AC", "AD"])]
    data = read_text(summary("AB,C")[10:] + "".join(lines), allow_missing_errors=True)
    assert data._lines.tolist() == [2, 3]
    assert "line 3 as being of AC" in data._source.warnings[0]
    assert "Skipped line 4: a measure of AD." in data._source.notes
    close = summary("AB")[10:] + measure("2005.0", "80.", sep="0.2")
    data = read_text(summary("AB,C")[10:] + "".join(lines) + close, pair=["AB", "AB,C"], allow_missing_errors=True)
    np.testing.assert_array_equal(
        [data.object, data.origin, data.origin_blend], [[2, 2, 1], [0] * 3, [1, *[np.nan] * 2]]
    )
    assert "Read as measures of AC, as they are marked: line 3." in data._source.notes


@pytest.mark.parametrize("name", ["TST12Aa,Ab", "tst 12 aa,ab", "Aa-Ab", "TST  12AaAb"])
@pytest.mark.parametrize("odd", [summary("AC")[10:] + "  1999.5 what is 2.5 this\n", "TST  13AC    ????\n" + MEASURES])
def test_an_odd_line_of_another_pair_does_no_harm(read_text, name, odd):
    text = f"MEASURES:\n\n{HEAD}{MEASURES}\n{odd}"
    assert len(read_text(text, pair=name, allow_missing_errors=True)) == 2


def test_every_line_of_every_real_reply_is_read_or_accounted_for(peer_files):
    for path in (peer_files / "wds" / "replies").iterdir():
        blocks = re.findall(r"(?m)^#?(\S.{11}) [ \d-]{9} .*\n((?: .{6}\d{4}\..{100,}\n?)+)", path.read_text())
        assert blocks
        for name, block in blocks:
            lines = block.splitlines()
            whole = [
                line
                for line in lines
                if re.match(r".{18}[^V].*\d", line[:26]) and re.match(r"[ :m].*[1-9]", line[34:44])
            ]
            if usable := [line for line in whole if not re.search("[XIF]", line[114:116])]:
                data = fobos.read(path, pair=name, allow_missing_errors=True)
                skipped = re.search(r"Skipped (\d+) row", " ".join(data._source.warnings))
                assert (len(data), int(skipped[1]) if skipped else 0) == (len(usable), len(lines) - len(usable))
