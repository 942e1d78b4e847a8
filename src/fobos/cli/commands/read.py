"""fobos read: show how a file is understood."""

from typing import Annotated

import typer

from fobos.cli import options, reading, terminal


@reading.with_options()
def read(
    data: reading.Data,
    allow_missing_errors: Annotated[
        bool,
        typer.Option("--allow-missing-errors", "--robust", help="Keep positions without errors, as a robust fit does."),
    ] = False,
    *,
    how_to_read: options.Keywords,
) -> None:
    """Print the observations in DATA as clean CSV.

    The format, the units and dates that were assumed, and the rows that were skipped go to standard error.
    """
    from fobos import readers
    from fobos.readers.formats.clean import to_csv
    from fobos.readers.wording import counted

    observations = readers.read(data, **how_to_read, allow_missing_errors=allow_missing_errors)
    source = observations._source
    terminal.say(f"{source.name}: {counted(len(observations), 'measurement')}, in the {source.format} format.")
    for note in source.notes:
        terminal.say(f"  {note}")
    supplied = [f"--mass {mass}" for mass in source.masses]
    supplied += [f"--{name} {value}" for name in ("distance", "parallax") if (value := getattr(source, name))]
    if supplied:
        terminal.say(f"  The file also gives what the CSV leaves out: {' '.join(supplied)}")
    terminal.warn(source.warnings)
    print(to_csv(observations), end="")
