import matplotlib
import pytest

import fobos
from fobos.plot import canvas


@pytest.mark.parametrize(("name", "start"), [("f.png", b"\x89PNG"), ("f.PDF", b"%PDF"), ("f.svg", b"<?xml")])
def test_the_ending_gives_the_format(tmp_path, name, start):
    canvas.save(canvas.new_figure(2, 2, r"$\nonsense{$ a_b <c> \$" + "\x00\udcff"), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_another_ending_is_refused_and_the_old_file_kept(tmp_path):
    (tmp_path / "f.jpg").write_text("old")
    with pytest.raises(fobos.InputError, match=r"\.png, \.pdf or \.svg"):
        canvas.save(canvas.new_figure(2, 2), tmp_path / "f.jpg")
    assert (tmp_path / "f.jpg").read_text() == "old"


def test_a_title_is_drawn_letter_for_letter():
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        drawn = canvas.render(canvas.new_figure(4, 2, "$a_1$ <b>"), "svg")
    assert b">$a_1$ &lt;b&gt;</text>" in drawn


def test_the_style_does_not_last():
    before = matplotlib.rcParams["font.size"]
    with canvas.style():
        assert matplotlib.rcParams["font.size"] != before
    assert matplotlib.rcParams["font.size"] == before
