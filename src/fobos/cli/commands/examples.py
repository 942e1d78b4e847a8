"""fobos examples: the manual's data files, for those who have no clone."""

from pathlib import Path
from typing import Annotated

import typer

import fobos
from fobos.cli import terminal
from fobos.errors import InputError


def examples(
    folder: Annotated[str, typer.Argument(metavar="[FOLDER]", help="Where to put them.")] = "examples",
) -> None:
    """Copy the data files that the manual and its tutorials use."""
    package = Path(fobos.__file__).parent
    # A wheel holds them, and a clone has them beside its source.
    source = package / "examples" if (package / "examples").is_dir() else package.parents[1] / "examples"
    files = sorted(path for path in source.rglob("*") if path.is_file())
    if not files:
        raise InputError("This installation has no example files. Install fobos again, from a clone or a wheel.")
    try:
        for path in files:
            copy = Path(folder).expanduser() / path.relative_to(source)
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(path.read_bytes())
            elif copy.read_bytes() != path.read_bytes():
                terminal.warn([f"{copy} differs from the example of that name, and is left as it is."])
    except OSError as error:
        raise InputError(f"Cannot copy the examples to {folder}: {error.strerror}. Name another folder.") from None
    print(terminal.printable(f"The example files are in the folder {folder}"))
