"""The options that several commands share. Values stay text here: the library reads and checks them."""

import re
from contextlib import suppress
from typing import Annotated

import typer


def _count(text: str) -> int:
    """A whole number, which may be typed as 1e6 or 1,000,000."""
    with suppress(ValueError):
        number = float(re.sub(r",(?=\d{3}(,|$))", "", str(text)))
        if number.is_integer():
            return int(number)
    raise typer.BadParameter(f"{text!r} is not a whole number, such as 10000 or 1e6.")


Result = Annotated[str, typer.Argument(metavar="RESULT", help="A .h5 file from `fobos fit --out`.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]

Masses = Annotated[
    list[str] | None,
    typer.Option(
        "--mass",
        metavar="M",
        help="In solar masses: 1.31, 1.31+-0.01 or 13+-1Mjup. Once for the total, or once a body, the primary first.",
    ),
]
Distance = Annotated[str | None, typer.Option("--distance", metavar="PC", help="Such as 40.77+-0.06.")]
Parallax = Annotated[str | None, typer.Option("--parallax", metavar="MAS", help="In place of --distance.")]

Paper = Annotated[bool, typer.Option("--paper", help="Use the paper's model: fixed masses and hard error windows.")]
Method = Annotated[str, typer.Option("--method", metavar="NAME", help="anchored, or brute-force as in the paper.")]
PriorA = Annotated[str, typer.Option("--prior-a", metavar="NAME", help="uniform or log-uniform.")]
PriorE = Annotated[str, typer.Option("--prior-e", metavar="NAME", help="uniform, thermal, power:ALPHA or beta:A,B.")]
AMax = Annotated[float, typer.Option("--a-max", metavar="AU", help="The prior's upper limit on a.")]
EMax = Annotated[float, typer.Option("--e-max", metavar="E", help="The prior's upper limit on e, up to 1.")]
Samples = Annotated[int, typer.Option("--samples", metavar="N", parser=_count, help="Rows in the result.")]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="By default a fresh one, which is recorded.")]
Threads = Annotated[int | None, typer.Option("--threads", metavar="N", help="By default every core.")]
TimeLimit = Annotated[
    float, typer.Option("--time-limit", metavar="SECONDS", help="At the limit, what was found is kept and marked.")
]
Jitter = Annotated[str, typer.Option("--jitter", metavar="MAS", help="Added in quadrature to every position error.")]
Stability = Annotated[
    str, typer.Option("--stability", metavar="NAME", help="Of a triple: auto, mardling-aarseth, petrovich or none.")
]
Hierarchy = Annotated[str, typer.Option("--hierarchy", metavar="NAME", help="Of a triple: auto, AB-C, AC-B or A-BC.")]
