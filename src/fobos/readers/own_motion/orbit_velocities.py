"""The velocities in the .inp file of Tokovinin's ORBIT: a date, numbers in km/s, a tag and a label."""

import re
from collections.abc import Sequence

from fobos.model.data import dates
from fobos.readers import cells
from fobos.readers.formats import tokovinin
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Grid, Row

_TAGGED = re.compile(r"(?P<numbers>[-+.\d].*?)\s*(?<![A-Za-z])(?P<tag>V[a-z\d:]|[In]\d)(?!\S)\s*(?P<label>[^\s#]*)")


def to_grid(lines: Sequence[str], reading: Reading) -> Grid:
    """The velocities, as a table with a column for each star."""
    reading.format = "ORBIT"
    system = tokovinin.system_of(lines, Reading(reading.where))
    if not system.star_of:
        raise reading.error(
            "", "in a triple's file with the element B, the tags do not say whose a velocity is. Give them as a table."
        )
    rows = []
    for number, line in enumerate(map(str.strip, lines), 1):
        place, parts = f"line {number}", _TAGGED.match(line)
        if not parts:
            if re.match(r"[-+.\d]", line):
                reading.skip(place, "no tag such as Va or Vb")
        elif parts["tag"] == "V:":
            reading.skip(place, "marked V: as not to be used")
        elif parts["tag"].startswith("V") and (bodies := _bodies(place, parts["tag"], system, reading)):
            rows.append(_to_row(place, parts["numbers"].split(), bodies, parts["label"], system, reading))
    if not rows:
        raise reading.error("", "no line is tagged Va, Vb or V2, so it holds no velocities. Give it only as DATA.")
    reading.notes.append("The word after each tag is taken as the instrument, with a zero point of its own.")
    reading.assumed.append("ORBIT's km/s, and its Besselian years or JD - 2400000")
    names = ["Va", "Vb"]
    if system.has_two_orbits:
        names = [f"rv{body + 1}" for body in range(len(system.stars.names))]
        tags = {star: tag for tag, star in system.star_of.items()}
        known = [(body, star) for body, star in enumerate(system.stars.names) if star in tags]
        reading.notes += [f"{tags[star]} is {star}: body {body}, or {names[body]}." for body, star in known]
    return Grid(["epoch", *(name + end for name in names for end in (" (km/s)", "_err")), "instrument"], rows)


def _bodies(place: str, tag: str, system: tokovinin.System, reading: Reading) -> list[int]:
    """Whose velocities a line holds; nobody's if it is skipped."""
    stars = [system.star_of.get(one, "") for one in tokovinin.VELOCITY_TAGS.get(tag, [tag])]
    if not all(stars):
        raise reading.error(
            place, f"the tag {tag} is not read. Keep the lines tagged Va, Vb and V2, and Vc beside positions tagged I2."
        )
    if not set(stars) <= set(system.stars.names):
        reading.skip(place, "a star of the inner pair, which has no positions")
        return []
    return list(map(system.stars.names.index, stars))


def _to_row(
    place: str, words: list[str], bodies: list[int], label: str, system: tokovinin.System, reading: Reading
) -> Row:
    count = 1 + 2 * len(bodies)
    words = words[:count] if system.has_two_orbits else words  # a triple's file may have more, which are not read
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
    columns = (measured.get(body, ["", ""]) for body in range(len(system.stars.names)))
    return Row(place, [date, *(cell for pair in columns for cell in pair), label])
