"""DATA and the options for reading it, shared by every command that takes measurements."""

from typing import Annotated

import typer

Data = Annotated[
    str,
    typer.Argument(
        metavar="DATA",
        help="A table of measurements, a file of orbitize, orvara, ORBIT, the WDS or Gaia, or a FOBOS folder.",
    ),
]
Format = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="NAME",
        help="DATA's format, if it is not recognised: table, csv, tsv, ecsv, fits, votable, mrt, xlsx, orbitize, "
        "orvara, tokovinin, wds, fobos or gaia.",
    ),
]
SepUnit = Annotated[
    str | None,
    typer.Option(
        "--sep-unit", metavar="UNIT", help="The unit of separations that name none: mas, arcsec, arcmin, deg."
    ),
]
DateFormat = Annotated[
    str | None,
    typer.Option(
        "--date-format",
        metavar="NAME",
        help="How to read the dates: year, besselian, mjd, jd, jd-2450000 or the like, excel, dmy, mdy, "
        "or a pattern such as %d-%b-%y.",
    ),
]
DefaultError = Annotated[
    str | None,
    typer.Option("--default-error", metavar="MAS", help="The error of a position that has none."),
]
Pair = Annotated[
    list[str] | None,
    typer.Option(
        "--pair", metavar="NAME", help="The pair, system or companion to read, of several. Give two for a triple."
    ),
]
Precess = Annotated[
    bool,
    typer.Option("--precess", help="Turn the angles of a WDS or ORBIT file from the equinox of their dates to J2000."),
]
