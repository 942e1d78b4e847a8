"""The Washington Double Star catalogue: summary lines, and the reply to a data request.

Both have fixed columns, whose fields may touch or be blank. The slices here count from 0.
"""

import re
from collections.abc import Sequence

from fobos.readers import components
from fobos.readers.formats import precession
from fobos.readers.formats.wds import reply, summary
from fobos.readers.formats.wds.summary import Pair
from fobos.readers.reading import Reading


def recognises(lines: Sequence[str]) -> bool:
    return reply.recognises(lines) or summary.recognises(lines)


def read(lines: Sequence[str], reading: Reading) -> None:
    reading.fixed_by_format(sep_unit="arcsec", date_format="besselian")
    form = reply if reply.recognises(lines) else summary
    pairs = _choose(form.find_pairs(lines, reading), reading)
    reading.name = pairs[0].names[0] or reading.name
    form.read(pairs, reading)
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
    for name in reading.pick({name: same[0].names for name, same in named.items()}, "pairs", most=2):
        first, *others = named[name]
        if others:
            raise reading.error(others[0].place, f"{name} is also in {first.place}. Keep one.")
        chosen.append(first)
    if len({(pair.summary[:10], pair.sides[0]) for pair in chosen}) > 1:
        raise reading.error("", components.NOT_FROM_ONE_STAR)
    return chosen
