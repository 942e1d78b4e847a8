"""fobos simulate: fake observations."""

from typing import Annotated, Any

import typer

import fobos
from fobos.cli import options, terminal
from fobos.errors import InputError

_USUAL_ERROR = ["1.0"]
_FAULTS = ("jitter", "errors", "flips", "robust", "north_error", "scale_error")


def _element(name: str, metavar: str) -> Any:
    return typer.Option(
        f"--{name}", metavar=metavar, help="From the prior if not given. Twice for a triple, inner first."
    )


@options.of_fit(
    ["masses", "distance", "parallax", "prior", "stability", "hierarchy", "paper", "seed", "ref_epoch", *_FAULTS],
    hierarchy="AB-C",
)
def simulate(
    epochs: Annotated[list[str], typer.Argument(metavar="DATE...", help="Julian years, or dates such as 2020-06-01.")],
    *,
    settings: options.Keywords,
    error: Annotated[
        list[str], typer.Option("--error", metavar="[INSTRUMENT=]MAS", help="Of each position.")
    ] = _USUAL_ERROR,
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
) -> None:
    """Print fake observations as clean CSV, with the true orbit in its comments. Three masses make a triple."""
    from fobos.model.options import read_seed
    from fobos.readers.formats.clean import to_csv
    from fobos.results.export import output_format
    from fobos.results.files import replacing

    if out is not None:
        output_format(out, "csv")
    given = {"a": a, "e": e, "inc": inc, "node": node, "argp": argp, "mean_anomaly": mean_anomaly}
    suffixes = ("_in", "_out") if len(settings["masses"] or ()) == 3 else ("",)
    elements = {}
    for name, values in given.items():
        if values and len(values) != len(suffixes):
            times = "twice for a triple, the inner orbit first" if len(suffixes) == 2 else "once for a binary"
            raise InputError(f"Give --{name.replace('_', '-')} {times}.")
        elements.update({name + suffix: value for suffix, value in zip(suffixes, values or (), strict=False)})
    seed = settings["seed"] = read_seed(settings["seed"])
    terminal.announce_compiling()
    observations, truth = fobos.simulate(
        epochs,
        error=error if any("=" in one for one in error) else error[-1],
        instrument=instrument or None,
        unstated=unstated,
        outliers=outliers,
        flip_share=flip_share,
        elements=elements,
        noise=noise,
        **settings,
    )
    comments = [f"Simulated with seed {seed}. The truth:"]
    for name, value in truth.items():
        if isinstance(value, list):
            rows = ", ".join(f"{row + 1} ({observations.epoch[row]:.4f})" for row in value)
            comments.append(f"The {name} rows, counted from 1: {rows or 'none'}")
        else:
            comments.append(f"{name} = {value:.10g}")
    text = "".join(f"# {comment}\n" for comment in comments) + to_csv(observations)
    if out is None:
        print(text, end="")
    else:
        with replacing(out) as temporary:
            temporary.write_text(text, encoding="utf-8")
