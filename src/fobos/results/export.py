"""Which writer serves which file."""

from collections.abc import Callable
from pathlib import Path

from fobos.errors import InputError
from fobos.model.data.values import to_choice
from fobos.results.files import PathLike, check_writable, replacing
from fobos.results.record import Record
from fobos.results.storage import write_result
from fobos.results.writers.csv import write_csv
from fobos.results.writers.ecsv import write_ecsv
from fobos.results.writers.fits import write_fits
from fobos.results.writers.latex import write_latex
from fobos.results.writers.orbitize import write_orbitize

_WRITERS: dict[str, Callable[[Record, Path], None]] = {
    "h5": write_result,
    "csv": write_csv,
    "ecsv": write_ecsv,
    "fits": write_fits,
    "latex": write_latex,
    "orbitize": write_orbitize,
}
_SUFFIXES = {".h5": "h5", ".hdf5": "h5", ".csv": "csv", ".ecsv": "ecsv", ".fits": "fits", ".tex": "latex"}


def output_format(path: PathLike, given: str | None = None) -> str:
    """The format to write, once the path is known to be usable."""
    suffix = check_writable(path).suffix.lower()
    if given is not None:
        chosen = to_choice(given, "--format", tuple(_WRITERS))
        kind = "h5" if chosen == "orbitize" else chosen
        if _SUFFIXES.get(suffix, kind) != kind:
            ending = next(ending for ending, known in _SUFFIXES.items() if known == kind)
            raise InputError(f"{path} would hold {chosen}, which its name belies. End the name in {ending}.")
        return chosen
    if suffix not in _SUFFIXES:
        raise InputError(
            f"Cannot tell the format of {path}. End its name in .h5 for the whole result; in .csv, .ecsv or .fits "
            "for the samples; or in .tex for the summary."
        )
    return _SUFFIXES[suffix]


def export(record: Record, path: PathLike, given: str | None = None) -> None:
    write = _WRITERS[output_format(path, given)]
    with replacing(path) as temporary:
        write(record, temporary)
