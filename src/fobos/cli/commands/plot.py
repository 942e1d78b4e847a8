"""fobos plot: one figure of a saved result."""

import inspect
import re
from pathlib import Path
from typing import Annotated, Any

import typer

import fobos
from fobos.cli import options, terminal
from fobos.errors import InputError

KINDS = (
    "sky",
    "distributions",
    "corner",
    "orbits",
    "phase",
    "epochs",
    "residuals",
    "mutual",
    "velocities",
    "acceleration",
    "scans",
    "period",
)


def _option(name: str, metavar: str, help: str) -> Any:
    return typer.Option(f"--{name}", metavar=metavar, help=help)


def plot(
    result: options.Result,
    kind: Annotated[str, _option("kind", "KIND", f"One of {', '.join(KINDS)}.")],
    out: Annotated[str, _option("out", "FILE", "Its ending gives the format: .png, .pdf or .svg.")],
    columns: Annotated[str | None, _option("columns", "A,B,...", "Those to show in corner or distributions.")] = None,
    truth: Annotated[
        list[str] | None,
        _option("truth", "COLUMN=VALUE", "A true value, once for each; or a file that `fobos simulate` wrote."),
    ] = None,
    compare: Annotated[
        list[str] | None,
        _option("compare", "COLUMN=LOW,HIGH", "Another paper's interval, once for each; or COLUMN=LOW,VALUE,HIGH."),
    ] = None,
    compare_label: Annotated[str | None, _option("compare-label", "TEXT", "Its name in the legend.")] = None,
    count: Annotated[int | None, _option("count", "N", "How many to draw in orbits; by default 200.")] = None,
    pairs: Annotated[str | None, _option("pairs", "1-2,2-3", "The epochs to fit in epochs, by number.")] = None,
    title: Annotated[str | None, _option("title", "TEXT", "In place of the system's name; '' for none.")] = None,
) -> None:
    """Draw one figure of a result.

    For example: fobos plot fit.h5 --kind corner --out corner.pdf
    """
    from fobos.model.data.values import to_choice
    from fobos.plot import canvas, figure_setup
    from fobos.results.files import check_not_input

    kind = to_choice(kind, "--kind", KINDS)
    check_not_input(out, result)
    canvas.figure_format(out)
    given = {
        "columns": columns,
        "truth": _read_truth(truth) if truth else None,
        "compare": {name: text.split(",") for name, text in _by_column(compare, "--compare")} if compare else None,
        "compare_label": compare_label,
        "count": count,
        "pairs": None if pairs is None else _read_pairs(pairs),
    }
    keywords = {name: value for name, value in given.items() if value is not None}
    for name in keywords:
        takers = [other for other in KINDS if name in inspect.signature(getattr(fobos.plot, other)).parameters]
        if kind not in takers:
            raise InputError(f"--{name.replace('_', '-')} does not apply to {kind}, only to {', '.join(takers)}.")
    posterior = fobos.load(result)
    terminal.announce_compiling()
    draw = getattr(fobos.plot, kind)
    canvas.save(draw(posterior if title is None else figure_setup.retitled(posterior, title), **keywords), out)
    if not posterior.reliable:
        terminal.warn(["This result is not reliable; `fobos show` says why."])


def _by_column(given: list[str], option: str) -> list[tuple[str, str]]:
    for text in given:
        if "=" not in text:
            raise InputError(f"{option} {text} names no column. Write it as a=8.9,11.9.")
    return [(name.strip(), value) for name, _, value in (text.partition("=") for text in given)]


def _read_truth(given: list[str]) -> dict[str, str]:
    from fobos.readers import files

    lines = []
    for text in given:
        if re.fullmatch(r"\s*\w+\s*=[^/]*", text):
            lines.append(text)
            continue
        content = files.load(Path(text)).decode(errors="replace") if Path(text).is_file() else ""
        if not (found := re.findall(r"^# (\w+ = \S+)", content, re.MULTILINE)):
            raise InputError(f"--truth {text} is neither like a=10.2, nor a file that `fobos simulate` wrote.")
        lines += found
    return dict(_by_column(lines, "--truth"))


def _read_pairs(text: str) -> list[tuple[int, int]]:
    if not re.fullmatch(r"\d{1,9}-\d{1,9}(,\d{1,9}-\d{1,9})*", text.replace(" ", "")):
        raise InputError(f"--pairs must list pairs of epochs by their numbers, such as 1-2,2-3; not {text!r}.")
    return [(int(first), int(second)) for first, second in re.findall(r"(\d+)\s*-\s*(\d+)", text)]
