"""The samples as a FITS table, with units."""

import textwrap
from pathlib import Path

from fobos.results.record import Record
from fobos.results.tables import described_table

_COMMENT_WIDTH = 72  # of a card, at which astropy would cut a word in two


def write_fits(record: Record, path: Path) -> None:
    table = described_table(record)
    notes = table.meta.pop("comments", [])
    table.meta = {key.upper()[:8]: value for key, value in table.meta.items()}
    table.meta["comments"] = [
        line for note in notes for line in textwrap.wrap(note, _COMMENT_WIDTH, break_on_hyphens=False)
    ]
    table.write(path, format="fits")
