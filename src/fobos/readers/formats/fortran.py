"""The folder that the Fortran FOBOS programs read: `input`, `mass-dist` and `sys-name`."""

import re
from pathlib import Path

from fobos.errors import InputError
from fobos.model.data.values import to_value
from fobos.readers import cells, files
from fobos.readers.reading import Reading
from fobos.readers.wording import joined

_FILES = ("input", "mass-dist", "sys-name")
# For each companion, where its separation and angle stand in a row of `input`. Each is followed by its error.
_COLUMNS = {2: ((1, 3),), 3: ((1, 5), (3, 7))}


def is_member(path: Path) -> bool:
    """Whether a file is one of the three, with the others beside it."""
    return _plain_name(path) in _FILES and {"input", "mass-dist"} <= set(_members(path.parent))


def read(folder: Path, reading: Reading) -> None:
    reading.fixed_by_format(sep_unit="mas", date_format="year", precess=False)
    members = _members(folder)
    for name in ("input", "mass-dist"):
        if name not in members:
            raise InputError(
                f"{folder} has no file named {name}. Give a table of measurements, or a folder of the Fortran FOBOS "
                "with input and mass-dist in it."
            )
    _read_masses(members["mass-dist"], reading)
    reading.where = str(members["input"])
    _read_positions(members["input"], reading)
    names = files.load(members["sys-name"]) if "sys-name" in members else b""
    words = " ".join(files.to_lines(names, str(members["sys-name"]))).split() if names.strip() else []
    reading.name = " ".join(words)[:80] or folder.resolve().name
    reading.notes.append("Times are in years, separations in mas, angles in degrees. Errors are standard deviations.")
    reading.assumed.append("the Fortran program's years, mas and degrees")


def _plain_name(path: Path) -> str:
    return path.name.lower().removesuffix(".txt")


def _members(folder: Path) -> dict[str, Path]:
    try:
        paths = sorted((path for path in folder.iterdir() if _plain_name(path) in _FILES), reverse=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be opened: {error.strerror}. Check the path.") from None
    return {_plain_name(path): path for path in paths}  # the name without .txt comes last and wins, as in Fortran


def _read_masses(path: Path, reading: Reading) -> None:
    numbers = [number for _, line in _numeric_lines(path, reading) for number in line]
    if len(numbers) not in (6, 8):
        raise InputError(
            f"{path} has {len(numbers)} numbers. Give each mass and then the distance, each followed by its error: "
            "6 numbers for a binary, 8 for a triple."
        )
    *masses, distance = zip(numbers[::2], numbers[1::2], strict=True)
    reading.masses = tuple(to_value(mass, "solMass", f"mass {body} in {path}") for body, mass in enumerate(masses, 1))
    reading.distance = to_value(distance, "pc", f"the distance in {path}")


def _read_positions(path: Path, reading: Reading) -> None:
    companions = _COLUMNS[len(reading.masses)]
    width = 1 + 4 * len(companions)
    row: list[float] = []
    place = ""
    # Fortran lets a row run over several lines, or a line hold several rows. Anything else is a slip.
    for place, line in _numeric_lines(path, reading):
        row += line
        if len(row) > width and (len(row) % width or len(row) != len(line)):
            break
        while len(row) >= width:
            for number, (sep, pa) in enumerate(companions, 1):
                position = {"sep": row[sep], "sep_err": row[sep + 1], "pa": row[pa], "pa_err": row[pa + 1]}
                reading.add(place, {"epoch": row[0], "object": number} | position)
            row = row[width:]
    if row:
        raise reading.error(
            place,
            f"the numbers up to here do not make whole rows. With {len(reading.masses)} masses in mass-dist, a row has "
            f"{width}: the time, then each separation and its error, then each angle and its error.",
        )


def _numeric_lines(path: Path, reading: Reading) -> list[tuple[str, list[float]]]:
    """The lines of numbers, without headings, rules and notes."""
    found, skipped = [], []
    for number, line in enumerate(files.to_lines(files.load(path), str(path)), 1):
        place = f"line {number}"
        words = re.findall(r"[^\s,;]+", re.split("[!#]", line)[0].replace("−", "-"))
        words = [re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", word) for word in words]  # Fortran's 1.5d0
        numeric = [cells.is_plain_number(word) for word in words]
        if words and all(numeric):
            if re.search(r"\d,\d", line) and re.search(r"\d[\s;]+\d", line) and "." not in line:
                raise InputError(f"{path}, {place}: a comma may be a decimal mark here. Write decimal points.")
            found.append((place, [float(word) for word in words]))
        elif words and (numeric[0] or sum(numeric) > len(words) / 2):
            raise InputError(f"{path}, {place}: {words[numeric.index(False)][:40]!r} is not a number. Correct it.")
        elif words:
            skipped.append(place)
    if skipped:
        reading.notes.append(f"Skipped {joined(skipped)} of {path.name}: headings and notes.")
    return found
