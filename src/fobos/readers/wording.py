"""Counts, lists and places, as messages word them."""

from collections.abc import Sequence

_MOST_LISTED = 40


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(names: Sequence[str]) -> str:
    more = f"; and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return "; ".join(name[:80] for name in names[:_MOST_LISTED]) + more


def in_prose(names: Sequence[str]) -> str:
    """A, B and C."""
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def number_of(place: str) -> int:
    """7, of 'line 7' or of 'row 7 and row 9'; 0 if there is no place."""
    return int(place.split()[1]) if place else 0


def joined(places: Sequence[str]) -> str:
    """Places such as 'line 3', 'line 4', 'line 5' and 'line 9', as 'lines 3-5, 9'."""
    places = list(dict.fromkeys(places))
    runs: list[list[int]] = []
    for number in map(number_of, places):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    word = places[0].rpartition(" ")[0] + ("s" if len(places) > 1 else "")
    return f"{word} " + ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
