"""ORBIT's files of two orbits, whose positions and velocities must number the same bodies."""

from pathlib import Path

import pytest

import fobos
from fobos.model.bodies.tracks import tracks_of
from fobos.readers.own_motion.velocities import read_velocities

TRIPLE = (Path(__file__).parents[3] / "examples/formats/tokovinin-triple.inp").read_text()
TRIPLE += "57300 1 0.1 Va\n57301 2 0.1 0.97 4 Vb\n57302 3 0.1Vc\n"
OLDER = TRIPLE.replace("I1", "I0").replace("I2", "I1").replace("I0", "I2").replace("K3 0.0", "B 0.3")


def without(word, text=TRIPLE):
    return "".join(line for line in text.splitlines(keepends=True) if word not in line)


def tracks(data):
    """From the closest pair outwards."""
    return list(dict.fromkeys(track.label for _, track in sorted(zip(data.sep, tracks_of(data), strict=True))))


@pytest.mark.parametrize(
    ("text", "labels", "bodies"),
    [
        (TRIPLE, ["BC", "A,BC"], {1: 1, 2: 2, 3: 0}),
        (TRIPLE.replace("f -0.3", "*f: 0.3"), ["AB", "AB,C"], {1: 0, 2: 1, 3: 2}),
        (TRIPLE.replace("0.003  I2", "0.003  I2 !A,Bb"), ["BC", "A,BC", "AC"], {1: 1, 2: 2, 3: 0}),
        (without("I1"), ["AB"], {3: 0}),
        (without("I1").replace("f -", "f "), ["AB"], {3: 1}),
    ],
)
def test_the_sign_of_f_places_the_inner_pair(read_text, tmp_path, text, labels, bodies):
    data = read_text(text)
    assert tracks(data) == labels
    assert not any("no tag" in warning or "exchanged" in warning for warning in data._source.warnings)
    own = read_velocities(tmp_path / "data.csv")
    assert dict(zip(own.rv, own.body, strict=True)) == bodies


def test_the_older_form_tags_the_outer_pair_first(read_text, tmp_path):
    assert tracks(read_text(OLDER)) == ["BC", "A,BC"]
    with pytest.raises(fobos.InputError, match="do not say whose"):
        read_velocities(tmp_path / "data.csv")
    assert any("exchanged" in warning for warning in read_text(without("B 0.3", OLDER))._source.warnings)


@pytest.mark.parametrize("text", [TRIPLE.replace("f -0.3", "f 0.0"), without("f -"), without("f -", OLDER)])
def test_an_inner_pair_at_an_unknown_end_is_refused(read_text, text):
    with pytest.raises(fobos.InputError, match="write 'f 1' if it is the primary"):
        read_text(text)
