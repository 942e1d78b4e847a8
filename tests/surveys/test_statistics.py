from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fobos
from fobos.model.build import build
from fobos.model.columns import is_circular
from fobos.model.data.observations import rebuilt
from fobos.results.summary import parameter
from fobos.surveys.statistics import summarise

FORMAT_1 = fobos.load_survey(Path(__file__).with_name("format-1"))


def varied_records(rng):
    """Binaries and triples of any length, with angles that cross 0°, radial velocities and the paper's signs."""
    for name in ("B01", "T01"):
        record = FORMAT_1.posterior(name)._record
        rv = np.where(record.observations.object == 1, 1.0, np.nan)
        moving, paper = rebuilt(record.observations, rv=rv, rv_err=0.1), record.settings.but(paper=True)
        for data, settings in (
            (record.observations, record.settings),
            (moving, record.settings),
            (record.observations, paper),
        ):
            system = build(data, settings, record.bodies.hierarchy)
            kind = replace(record, observations=data, settings=settings, system=system)
            for count in (1, 2, 7, *[1000] * 35):
                columns = {column: rng.normal(rng.uniform(-360, 360), 40, count) for column in kind.columns}
                wrapped = {column: values % 360 for column, values in columns.items() if is_circular(column)}
                yield replace(kind, columns=columns | wrapped)


def test_many_at_once_are_summarised_as_each_would_be_alone():
    rng = np.random.default_rng(1)
    records = sorted(varied_records(rng), key=lambda _: rng.random())
    seen = []
    for places, folded, statistics in summarise(records):
        seen += places
        for column, values in statistics.items():
            alone = [parameter(records[place], column) for place in places]
            assert (
                pytest.approx(np.array([[a["median"], *a["interval68"], *a["interval95"]] for a in alone])) == values.T
            )
            assert {"folded" in one for one in alone} == {column in folded}
    assert sorted(seen) == list(range(len(records)))
