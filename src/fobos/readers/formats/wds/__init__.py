"""The Washington Double Star catalogue: summary lines, and the reply to a data request.

Both have fixed columns, whose fields may touch or be blank. The slices here count from 0.
"""

import re
from collections.abc import Sequence
from itertools import combinations

from fobos.readers import components
from fobos.readers.formats import precession
from fobos.readers.formats.wds import reply, summary
from fobos.readers.formats.wds.summary import Pair
from fobos.readers.reading import MOST_PAIRS, Reading


def recognises(lines: Sequence[str]) -> bool:
    return reply.recognises(lines) or summary.recognises(lines)


def read(lines: Sequence[str], reading: Reading) -> None:
    reading.fixed_by_format(sep_unit="arcsec", date_format="besselian")
    form = reply if reply.recognises(lines) else summary
    pairs = _choose(form.find_pairs(lines, reading), reading)
    reading.name = pairs[0].names[0] or reading.name
    stars = components.number({pair.components or "AB": pair.sides for pair in pairs}, reading)
    form.read(pairs, stars, reading)
    reading.assumed.append("the WDS's arcsec and degrees" + ", and Besselian years" * (form is reply))
    for pair in pairs:
        if re.search("[SUYX]", pair.summary[107:111]):
            reading.warnings.append(f"The WDS notes mark {pair.names[0]} as dubious or as not a physical pair.")
    precession.refer_to_2000(reading, pairs[0].coordinates)


def _choose(pairs: list[Pair], reading: Reading) -> list[Pair]:
    if not pairs:
        raise reading.error("", "there is no WDS summary line or measure in it. Check the file and --format.")
    named: dict[str, list[Pair]] = {}
    for pair in pairs:
        named.setdefault(pair.names[0] or pair.place, []).append(pair)
    chosen = []
    for name in reading.pick({name: same[0].names for name, same in named.items()}, "pairs", most=MOST_PAIRS):
        first, *others = named[name]
        if others:
            raise reading.error(others[0].place, f"{name} is also in {first.place}. Keep one.")
        chosen.append(first)
    for one, other in combinations(chosen, 2):
        if one.summary[:10] != other.summary[:10] or one.sides == other.sides:
            problem = "the same two stars" if one.summary[:10] == other.summary[:10] else "of different systems"
            raise reading.error("", f"{one.names[0]} and {other.names[0]} are {problem}. Choose one of them.")
    return chosen
