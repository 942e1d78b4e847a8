"""The velocities in the .inp file of Tokovinin's ORBIT: a date, numbers in km/s, a tag and a label."""

import re
from collections.abc import Sequence

from fobos.model.data import dates
from fobos.readers import cells
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Grid, Row

_TAGGED = re.compile(r"(?P<numbers>[-+.\d].*?)\s*(?<![A-Za-z])(?P<tag>V[a-z\d:]|[In]\d)(?!\S)\s*(?P<label>[^\s#]*)")
_BODIES = {"Va": (0,), "Vb": (1,), "V2": (0, 1)}


def to_grid(lines: Sequence[str], reading: Reading) -> Grid:
    """The velocities, as a table with a column for each star."""
    reading.format = "ORBIT"
    rows = []
    for number, line in enumerate(map(str.strip, lines), 1):
        place, parts = f"line {number}", _TAGGED.match(line)
        if not parts:
            if re.match(r"[-+.\d]", line):
                reading.skip(place, "no tag such as Va or Vb")
        elif parts["tag"] == "V:":
            reading.skip(place, "marked V: as not to be used")
        elif parts["tag"] in _BODIES:
            rows.append(_to_row(place, parts["numbers"].split(), _BODIES[parts["tag"]], parts["label"], reading))
        elif parts["tag"].startswith("V"):
            raise reading.error(place, f"the tag {parts['tag']} is not read. Keep the lines tagged Va, Vb and V2.")
    if not rows:
        raise reading.error("", "no line is tagged Va, Vb or V2, so it holds no velocities. Give it only as DATA.")
    reading.notes.append("The word after each tag is taken as the instrument, with a zero point of its own.")
    reading.assumed.append("ORBIT's km/s, and its Besselian years or JD - 2400000")
    return Grid(["epoch", "Va (km/s)", "Va_err", "Vb (km/s)", "Vb_err", "instrument"], rows)


def _to_row(place: str, words: list[str], bodies: tuple[int, ...], label: str, reading: Reading) -> Row:
    count = 1 + 2 * len(bodies)
    if len(words) != count or not all(map(cells.is_plain_number, words)):
        raise reading.error(
            place, f"it needs {count} numbers before its tag: the date, then each velocity and its error. Correct it."
        )
    time = float(words[0])
    if time <= dates.LATEST_YEAR:
        date = f"B{time!r}"
    else:
        date = f"JD {time if dates.kind_of_number(time) == 'jd' else time + 2_400_000!r}"
    measured = {body: words[1 + 2 * k : 3 + 2 * k] for k, body in enumerate(bodies)}
    return Row(place, [date, *measured.get(0, ["", ""]), *measured.get(1, ["", ""]), label])
