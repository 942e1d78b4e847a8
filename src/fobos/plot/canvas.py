"""What every figure shares: its style and colours, the sky's axes, users' text, and saving.

Decorate a function that draws with `@style()`, start it with `new_figure`, and write the result with `save`.
"""

import io
import textwrap
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fobos.errors import InputError
from fobos.results.files import PathLike, check_writable, replacing

# Okabe & Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY_BLUE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
SERIES = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY_BLUE)
INK, GREY, SHADE, BROWN = "#1A1A1A", "#707070", "#DEDEDE", "#8C510A"
COLOUR_MAP = "viridis"

PAGE_WIDTH, COLUMN_WIDTH = 7.0, 3.5  # inches, of a two-column journal
FORMATS = ("png", "pdf", "svg")

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": "medium",
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,  # an offset in the corner is easily missed
    "figure.titlesize": "large",
    "hatch.linewidth": 0.5,
    "legend.fontsize": "small",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "fobos",  # the same figure gives the same file
    "text.parse_math": True,
    "text.usetex": False,  # TeX would run users' text
    **dict.fromkeys(("figure.facecolor", "axes.facecolor", "savefig.facecolor"), "white"),
    **dict.fromkeys(("text.color", "axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
}
_UNDATED: dict[str, dict[str, Any]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_LETTERS_AN_INCH = 10
_styling = threading.RLock()  # two threads would restore each other's settings


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain Figure only once pyplot has been used."""
        return render(self, "png", dpi=110)


@contextmanager
def style() -> Iterator[None]:
    """Our settings, on top of the user's, for as long as a figure is being made."""
    with _styling, matplotlib.rc_context(_STYLE):
        yield


def new_figure(width: float, height: float, title: str = "", reliable: bool = True) -> Figure:
    """An empty figure, in inches, that lays itself out. `title` is users' text."""
    figure = _NotebookFigure(figsize=(width, height), layout="constrained")
    set_title(figure, title, reliable)
    return figure


def set_title(figure: Figure, title: str, reliable: bool = True) -> None:
    """A figure travels without its warnings, so that of an unreliable result says so itself."""
    letters = int(figure.get_figwidth() * _LETTERS_AN_INCH)
    lines = [plain(line) for line in textwrap.wrap(title, letters, max_lines=2, placeholder="…")]
    lines += [] if reliable else ["NOT RELIABLE: see the fit's warnings"]
    if lines:
        figure.suptitle("\n".join(lines), color=INK if reliable else VERMILION)


def plain(text: str) -> str:
    """Users' text, such that matplotlib draws it as it is and does not read it as a formula."""
    return "".join("?" if unicodedata.category(sign)[0] == "C" else sign for sign in text).replace("$", r"\$")


def legend_label(text: str) -> str:
    """Users' text for a legend, which would drop a label that starts with an underscore."""
    return " " * text.startswith("_") + plain(text)


def sky_axes(axes: Axes, unit: str = "mas", origin: str = "") -> None:
    """For points drawn as (east, north): north up, east left, one scale. Set later x limits as (high, low)."""
    offset = f"from {origin}" if origin else "offset"
    axes.set(xlabel=f"East {offset} ({unit})", ylabel=f"North {offset} ({unit})", aspect="equal")
    axes.xaxis.set_inverted(True)


def mark_primary(axes: Axes) -> None:
    axes.plot(0, 0, "*", color=ORANGE, markeredgecolor=INK, markeredgewidth=0.6, markersize=12, zorder=5, gid="primary")


def figure_format(path: PathLike) -> str:
    """The format that a path asks for, once it is known to be usable. Call it before any slow work."""
    format = check_writable(path).suffix.lower().removeprefix(".")
    if format not in FORMATS:
        raise InputError(f"Cannot tell the format of the figure {path}. End its name in .png, .pdf or .svg.")
    return format


def render(figure: Figure, format: str, dpi: float = 200) -> bytes:
    content = io.BytesIO()
    with style():
        figure.savefig(content, format=format, dpi=dpi, metadata=_UNDATED[format])
    return content.getvalue()


def save(figure: Figure, path: PathLike, dpi: float = 200) -> None:
    """Write a figure, with the TrueType fonts that journals ask for. A failure leaves any earlier file whole.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        Any figure.
    path : path
        Ending in .png, .pdf or .svg.
    dpi : float
        Dots an inch.

    Examples
    --------
    >>> fobos.plot.save(fobos.plot.sky(posterior), "sky.pdf")
    """
    content = render(figure, figure_format(path), dpi)
    with replacing(path) as temporary:
        temporary.write_bytes(content)
