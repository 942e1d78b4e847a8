import os
import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import fobos
from fobos.cli.commands.plot import KINDS

pytestmark = pytest.mark.filterwarnings("error")

OF_OWN_MOTION = ("velocities", "acceleration", "scans", "period")
OF_POSITIONS = [kind for kind in KINDS if kind not in OF_OWN_MOTION]
WITHOUT_THREE_DATES = ("paper", "wide", "triple", "one epoch", "moving")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("case", ["north", *WITHOUT_THREE_DATES])
def test_it_is_drawn_within_its_edges_or_says_why_not(fitted, case, kind):
    draw = getattr(fobos.plot, kind)
    if kind == "mutual" and case != "triple":
        with pytest.raises(fobos.InputError, match="this is a binary"):
            draw(fitted(case))
    elif kind == "epochs" and case in WITHOUT_THREE_DATES:
        with pytest.raises(fobos.InputError, match="three dates or more"):
            draw(fitted(case))
    elif kind in OF_OWN_MOTION and (case, kind) != ("moving", "velocities"):
        with pytest.raises(fobos.InputError, match=r"--rv|--hgca|--scans"):
            draw(fitted(case))
    else:
        figure = draw(fitted(case))
        renderer = FigureCanvasAgg(figure).get_renderer()
        figure.draw(renderer)
        labels = [axis.label for axes in figure.axes for axis in (axes.xaxis, axes.yaxis) if axis.label.get_text()]
        boxes = [artist.get_window_extent(renderer) for artist in (*labels, *figure.legends, *figure.texts)]
        for place, box in enumerate(boxes):
            assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
            assert not any(box.overlaps(other) for other in boxes[:place])


def test_global_state_is_left_alone(fitted):
    settings = dict(dict.items(matplotlib.rcParams))
    random_state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    fobos.plot.epochs(fitted("binary"), pairs=[(1, 3)])
    assert dict(dict.items(matplotlib.rcParams)) == settings
    assert pickle.dumps(np.random.get_state()) == random_state  # noqa: NPY002


def test_only_a_posterior_can_be_drawn():
    with pytest.raises(fobos.InputError, match=r"fobos\.load"):
        fobos.plot.sky("fit.h5")


def test_a_new_process_fits_without_matplotlib_and_draws_without_pyplot(fitted, tmp_path):
    fitted("binary").save(tmp_path / "binary.h5")
    fitted("triple").save(tmp_path / "triple.h5")
    (tmp_path / "data.csv").write_text("epoch,sep,sep_err,pa,pa_err\n2010,500,5,10,1\n2015,510,5,20,1\n")
    script = f"""
import sys
from fobos.cli.app import app

def run(line):
    app(line.split(), standalone_mode=False)

run("fit data.csv --mass 1 --distance 40 --samples 1000 --threads 1")
assert not {{"matplotlib", "corner", "jinja2"}} & set(sys.modules)
for kind in {OF_POSITIONS}:
    run(f"plot {{'triple' if kind == 'mutual' else 'binary'}}.h5 --kind {{kind}} --out {{kind}}.pdf")
assert "matplotlib.pyplot" not in sys.modules
"""
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for kind in OF_POSITIONS:
        content = (tmp_path / f"{kind}.pdf").read_bytes()
        assert content.startswith(b"%PDF") and b"/Type3" not in content
