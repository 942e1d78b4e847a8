"""fobos simulate: fake observations."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

import fobos
from fobos.cli import options, terminal
from fobos.errors import InputError
from fobos.model.options import Option, read_seed

_USUAL_ERROR = ["1.0"]
_OF_ROWS = ("jitter", "errors", "flips", "robust", "north_error", "scale_error", "flux_ratio")
# Each flag's metavar, help and type.
_FILES = {
    "rv_out": ("FILE", "Write radial velocities of the stars themselves here.", str),
    "hgca_out": ("FILE", "Write the primary's Hipparcos-Gaia acceleration here.", str),
    "scans_out": ("FILE", "Write its epoch astrometry here.", str),
}
_OWN_MOTION = {
    "rv_dates": ("DATE|FROM..TO", "Of the velocities; may be repeated.", list[str]),
    "rv_count": ("N", "Random dates in each range; by default 20.", int),
    "rv_of": ("BODY", "0 for the primary, the default; or an object's number. May be repeated.", list[str]),
    "rv_error": ("[INSTRUMENT=]KM_S", "Of each velocity; by default 0.01.", list[str]),
    "rv_instrument": ("NAME[=FROM..TO]", "As --instrument, for the velocities.", list[str]),
    "rv_zero": ("[INSTRUMENT=]KM_S", "The zero point; by default it is drawn.", list[str]),
    "rv_jitter": ("KM_S", "Scatter beyond their errors; or fit, to draw it from the fit's prior.", str),
    "hgca": ("FILE", "Copy the epochs and errors of a real acceleration.", str),
    "hip": ("N", "The star in that file, or the number to give the fake one.", str),
    "scans": ("MISSION|FILE", "gaia, the default, or hipparcos; or real scans to copy the dates and angles of.", str),
    "source": ("ID", "The star in that file, or the name to give the fake one.", str),
    "ra": ("DEG", "The star's place, for a mission's scanning law; by default it is drawn.", str),
    "dec": ("DEG", "Its declination.", str),
    "scan_error": ("MAS", "Of each scan; by default the file's, or usual for the mission.", str),
    "scan_jitter": ("MAS", "Scatter beyond that; or fit, to draw it from the fit's prior.", str),
}


def _flags(table: dict[str, tuple[str, str, Any]]) -> list[inspect.Parameter]:
    return [
        options.flag(name, Option(None, lambda given, _: given, *about, flag="--" + name.replace("_", "-")), None)
        for name, about in table.items()
    ]


def _element(name: str, metavar: str) -> Any:
    about = "From the prior if not given. Once an orbit: a triple's inner first, and otherwise orbit 1, 2, ..."
    return typer.Option(f"--{name}", metavar=metavar, help=about)


@options.with_flags("files", _flags(_FILES))
@options.with_flags("own_motion", _flags(_OWN_MOTION))
@options.of_fit(
    ["masses", "distance", "parallax", "prior", "stability", "hierarchy", "paper", "seed", "ref_epoch", *_OF_ROWS],
    hierarchy="AB-C",
)
def simulate(
    epochs: Annotated[
        list[str] | None,
        typer.Argument(metavar="[DATE]...", help="Of the positions: Julian years, or dates such as 2020-06-01."),
    ] = None,
    *,
    settings: options.Keywords,
    error: Annotated[
        list[str], typer.Option("--error", metavar="[INSTRUMENT=]MAS", help="Of each position.")
    ] = _USUAL_ERROR,
    pairs: Annotated[
        list[str] | None,
        typer.Option("--pair", metavar="PAIR", help="What to measure, such as BC or AB,C; by default AB, AC, ..."),
    ] = None,
    instrument: Annotated[
        list[str] | None,
        typer.Option("--instrument", metavar="NAME[=FROM..TO]", help="Once for each, with the years that it observes."),
    ] = None,
    unstated: Annotated[
        list[str] | None, typer.Option("--unstated", metavar="INSTRUMENT", help="Leave out its errors; or all.")
    ] = None,
    outliers: Annotated[
        float, typer.Option("--outliers", metavar="SHARE", help="The chance that a position is 10 to 30 errors out.")
    ] = 0.0,
    flip_share: Annotated[
        float | None,
        typer.Option("--flip-share", metavar="SHARE", help="The chance that it is 180 degrees out; --flips draws one."),
    ] = None,
    a: Annotated[list[float] | None, _element("a", "AU")] = None,
    e: Annotated[list[float] | None, _element("e", "E")] = None,
    inc: Annotated[list[float] | None, _element("inc", "DEG")] = None,
    node: Annotated[list[float] | None, _element("node", "DEG")] = None,
    argp: Annotated[list[float] | None, _element("argp", "DEG")] = None,
    mean_anomaly: Annotated[list[float] | None, _element("mean-anomaly", "DEG")] = None,
    noise: Annotated[bool, typer.Option("--noise/--no-noise", help="Scatter the positions by their errors.")] = True,
    out: Annotated[str | None, typer.Option("--out", metavar="FILE", help="In place of standard output.")] = None,
    files: options.Keywords,
    own_motion: options.Keywords,
) -> None:
    """Print fake observations as clean CSV, with the true orbit in its comments. Give --mass once a body."""
    from fobos.readers.formats.clean import to_csv
    from fobos.readers.own_motion.scans import scans_to_csv
    from fobos.readers.own_motion.writing import acceleration_to_csv, velocities_to_csv
    from fobos.results.files import replacing

    paths = {name.removesuffix("_out"): path for name, path in files.items() if path is not None}
    asked = _asked(own_motion, paths)
    _check_paths([*([] if out is None else [out]), *paths.values()], [own_motion["hgca"], own_motion["scans"]])
    if out is not None and not epochs:
        raise InputError("--out is for positions, and no DATE is given. Give their dates, or leave it out.")
    given = {"a": a, "e": e, "inc": inc, "node": node, "argp": argp, "mean_anomaly": mean_anomaly}
    seed = settings["seed"] = read_seed(settings["seed"])
    terminal.announce_compiling()
    simulation = fobos.simulate(
        epochs,
        error=error if any("=" in one for one in error) else error[-1],
        instrument=instrument or None,
        unstated=unstated,
        outliers=outliers,
        flip_share=flip_share,
        elements={name: values for name, values in given.items() if values},
        pairs=pairs or None,
        noise=noise,
        **settings,
        **asked,
    )
    observations, truth = simulation
    comments = [f"Simulated with seed {seed}. The truth:"]
    for name, value in truth.items():
        if isinstance(value, list):
            rows = ", ".join(f"{row + 1} ({observations.epoch[row]:.4f})" for row in value)
            comments.append(f"The {name} rows, counted from 1: {rows or 'none'}")
        else:
            comments.append(f"{name} = {value:.10g}")
    head = "".join(f"# {comment}\n" for comment in comments)
    writers: dict[str, Any] = {"rv": velocities_to_csv, "hgca": acceleration_to_csv, "scans": scans_to_csv}
    texts = {paths[name]: writers[name](data) for name, data in simulation.own_motion.items()}
    positions = to_csv(observations) if len(observations) else ""
    if out is None:
        print(head + positions, end="")
    for path, text in (texts | ({} if out is None else {out: positions})).items():
        with replacing(path) as temporary:
            temporary.write_text(head + text, encoding="utf-8")


def _asked(given: options.Keywords, paths: dict[str, str]) -> options.Keywords:
    """The keywords for the star's own motion. Each kind of data is made if it has a file to go to."""
    asked = {name: value for name, value in given.items() if value not in (None, [])}
    for name in asked:
        kind = "rv" if name.startswith("rv_") else "hgca" if name in ("hgca", "hip") else "scans"
        if kind not in paths:
            raise InputError(f"--{name.replace('_', '-')} is about the data of --{kind}-out. Give that FILE too.")
    if "rv" in paths and "rv_dates" not in asked:
        raise InputError("--rv-out needs dates. Give --rv-dates, such as 2010..2020.")
    for name in {"rv_error", "rv_zero"} & set(asked):
        asked[name] = asked[name] if any("=" in one for one in asked[name]) else asked[name][-1]
    return {kind: usual for kind, usual in (("hgca", True), ("scans", "gaia")) if kind in paths} | asked


def _check_paths(outputs: list[str], inputs: list[str | None]) -> None:
    from fobos.results.export import output_format
    from fobos.results.files import check_not_input

    for path in outputs:
        output_format(path, "csv")
        for source in filter(None, inputs):
            check_not_input(path, source)
    if len({Path(path).expanduser().resolve() for path in outputs}) < len(outputs):
        raise InputError("Two outputs have the same name. Give each kind of data a file of its own.")
