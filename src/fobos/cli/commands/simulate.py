"""fobos simulate: fake observations."""

from typing import Annotated, Any

import typer

import fobos
from fobos.cli import options, terminal
from fobos.errors import InputError


def _element(name: str, metavar: str) -> Any:
    return typer.Option(
        f"--{name}", metavar=metavar, help="From the prior if not given. Twice for a triple, inner first."
    )


@options.of_fit(
    ["masses", "distance", "parallax", "prior", "stability", "hierarchy", "paper", "seed"], hierarchy="AB-C"
)
def simulate(
    epochs: Annotated[list[str], typer.Argument(metavar="DATE...", help="Julian years, or dates such as 2020-06-01.")],
    *,
    settings: options.Keywords,
    error: Annotated[float, typer.Option("--error", metavar="MAS", help="Of each position.")] = 1.0,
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
        error=error,
        elements=elements,
        noise=noise,
        **settings,
    )
    comments = [f"Simulated with seed {seed}. The truth:", *(f"{name} = {value:.10g}" for name, value in truth.items())]
    text = "".join(f"# {comment}\n" for comment in comments) + to_csv(observations)
    if out is None:
        print(text, end="")
    else:
        with replacing(out) as temporary:
            temporary.write_text(text, encoding="utf-8")
