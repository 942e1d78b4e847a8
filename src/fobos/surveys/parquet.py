"""The Parquet tables of one part of a survey, and the way back from them to a record (docs/survey.md)."""

import json
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fobos.model.bodies import BINARY, Bodies
from fobos.model.columns import Columns, unit_of
from fobos.model.data.observations import columns_of
from fobos.results.intervals import STATISTICS
from fobos.results.record import Record
from fobos.results.storage import context_of, record_from
from fobos.surveys.statistics import summarise
from fobos.surveys.system_fit import Result

FORMAT_VERSION = 1
SYSTEMS, BINARIES, TRIPLES = "systems", "binaries", "triples"  # the folders; each kind of samples has one schema

_METADATA = {"format": "fobos survey", "format_version": str(FORMAT_VERSION)}
_FACTS = {
    "system": pa.string(),
    "status": pa.string(),
    "message": pa.string(),
    "ess": pa.float64(),
    "seed": pa.int64(),
    "part": pa.int64(),
    "hierarchy": pa.string(),
    "stopped": pa.string(),
    "folded": pa.string(),
    "log_evidence": pa.float64(),
    "chi2": pa.float64(),
}

Part = dict[str, bytes]  # a Parquet file for each folder that has one


def kind_of(hierarchy: str) -> str:
    return TRIPLES if hierarchy else BINARIES


@cache
def summary_schema(with_triples: bool) -> Any:
    statistics = [_field(f"{name}_{part}", name) for name in _parameters(with_triples) for part in STATISTICS]
    return pa.schema([*_FACTS.items(), *statistics], _METADATA)


def encode(number: int, results: Sequence[Result]) -> Part:
    part = {SYSTEMS: _to_bytes(_systems_table(number, results), compression="zstd", use_dictionary=False)}
    for kind in (BINARIES, TRIPLES):
        records = {
            one.name: one.record for one in results if one.record and kind_of(one.record.bodies.hierarchy) == kind
        }
        if records:
            # Samples are noise, which does not compress.
            part[kind] = _to_bytes(_samples_table(records), compression="none", use_dictionary=["system"])
    return part


def to_record(saved: dict[str, Any], samples: Any) -> Record:
    """`saved` is the parsed `record` of a system, and `samples` its rows."""
    observed = {name: np.array(values, dtype=float) for name, values in saved["observations"].items()}
    return record_from(samples, observed, saved, saved["fobos_version"])


def _parameters(with_triples: bool) -> list[str]:
    return list(
        dict.fromkeys([*Columns(Bodies(BINARY, 1)).names, *(Columns(Bodies("AB-C", 3)).names if with_triples else ())])
    )


def _field(name: str, column: str) -> Any:
    return pa.field(name, pa.float64(), metadata={"unit": unit_of(column)})


def _systems_table(number: int, results: Sequence[Result]) -> Any:
    with_triples = any(result.record and result.record.bodies.multiple for result in results)
    places = {name: place for place, name in enumerate(_parameters(with_triples))}
    statistics = np.full((len(places), len(STATISTICS), len(results)), np.nan)
    rows = [_facts(number, result) for result in results]
    fitted = np.flatnonzero([result.record is not None for result in results])
    for some, folded, described in summarise([result.record for result in results if result.record]):
        for column, values in described.items():
            statistics[places[column]][:, fitted[some]] = values
        for row in fitted[some]:
            rows[row]["folded"] = " ".join(folded)
    arrays = [pa.array([row.get(name) for row in rows], kind) for name, kind in _FACTS.items()]
    arrays += [pa.array(values, from_pandas=True) for values in statistics.reshape(-1, len(results))]
    arrays.append(pa.array([row.get("record") for row in rows], pa.string()))
    return pa.table(arrays, schema=summary_schema(with_triples).append(pa.field("record", pa.string())))


def _facts(number: int, result: Result) -> dict[str, Any]:
    name, seed, status, message, record, stopped = result
    facts = {"system": name, "status": status, "message": message, "seed": seed, "part": number, "stopped": stopped}
    if record is None:
        return facts | {"hierarchy": "", "folded": ""}
    found = {key: getattr(record.diagnostics, key) for key in ("ess", "log_evidence", "chi2")}
    return facts | found | {"hierarchy": record.bodies.hierarchy, "record": _to_json(record)}


def _to_json(record: Record) -> str:
    observed = {name: values.tolist() for name, values in columns_of(record.observations).items()}
    return json.dumps({**context_of(record), "observations": observed, "fobos_version": record.version})


def _samples_table(records: dict[str, Record]) -> Any:
    names = list(next(iter(records.values())).columns)
    owners = np.repeat(np.arange(len(records), dtype=np.int32), [len(record) for record in records.values()])
    arrays = [pa.array(list(records), pa.string()).take(owners)]
    arrays += [pa.array(np.concatenate([record.columns[name] for record in records.values()])) for name in names]
    schema = pa.schema([("system", pa.string()), *(_field(name, name) for name in names)], _METADATA)
    return pa.table(arrays, schema=schema)


def _to_bytes(table: Any, **options: Any) -> bytes:
    content = pa.BufferOutputStream()
    pq.write_table(table, content, write_statistics=["system"], write_page_checksum=True, **options)
    return bytes(content.getvalue().to_pybytes())
