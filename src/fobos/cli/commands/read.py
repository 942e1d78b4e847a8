"""fobos read: show how a file is understood."""

from fobos.cli import terminal
from fobos.cli.reading import Data, DateFormat, DefaultError, Format, Pair, Precess, SepUnit


def read(
    data: Data,
    format: Format = None,
    sep_unit: SepUnit = None,
    date_format: DateFormat = None,
    default_error: DefaultError = None,
    pair: Pair = None,
    precess: Precess = False,
) -> None:
    """Print the observations in DATA as clean CSV.

    The format, the units and dates that were assumed, and the rows that were skipped go to standard error.
    """
    from fobos import readers
    from fobos.readers.clean import to_csv
    from fobos.readers.draft import counted

    observations = readers.read(
        data,
        format=format,
        sep_unit=sep_unit,
        date_format=date_format,
        default_error=default_error,
        pair=pair,
        precess=precess,
    )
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
