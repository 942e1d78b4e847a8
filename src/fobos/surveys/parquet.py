"""The Parquet tables of one part of a survey, and the way back from them to a record (docs/survey.md)."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import takewhile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fobos.model.bodies import BINARY, Bodies
from fobos.model.columns import Columns, unit_of
from fobos.model.data.observations import columns_of
from fobos.results import findings
from fobos.results.intervals import STATISTICS
from fobos.results.record import Record
from fobos.results.storage import context_of, record_from
from fobos.surveys.statistics import summarise
from fobos.surveys.system_fit import Result

FORMAT_VERSION = 2
SYSTEMS, BINARIES, TRIPLES = "systems", "binaries", "triples"  # the folders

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
_LATER_FACTS = {"prior_only": pa.string(), "flipped_rows": pa.int64(), "wild_rows": pa.int64()}
_LATER_FACTS |= {"log10_odds": pa.float64()}
FACTS = pa.schema(_FACTS | _LATER_FACTS)

Part = dict[str, bytes]  # a Parquet file for each folder that has one


def kind_of(hierarchy: str) -> str:
    return TRIPLES if hierarchy else BINARIES


def summary_schema(fields: Iterable[Any]) -> Any:
    """The schema that holds all of these fields. Those that format 1 had keep their places, and the rest follow."""
    held = {field.name: field for field in fields if field.name != "record"}
    first = _first_fields(any(name.startswith("a_out_") for name in held))
    return pa.schema((first | held).values(), _METADATA)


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
    return record_from(samples, saved["observations"], saved, saved["fobos_version"])


@cache
def _first_fields(with_triples: bool) -> dict[str, Any]:
    kinds = [Bodies(BINARY, 1), *[Bodies("AB-C", 3)] * with_triples]
    columns = (takewhile(lambda name: not name.startswith("a_mas"), Columns(bodies).names) for bodies in kinds)
    statistics = [field for names in columns for name in names for field in _statistics_fields(name)]
    return {field.name: field for field in (*map(FACTS.field, _FACTS), *statistics)}


@cache
def _statistics_fields(column: str) -> list[Any]:
    return [_field(f"{column}_{part}", column) for part in STATISTICS]


def _field(name: str, column: str) -> Any:
    return pa.field(name, pa.float64(), metadata={"unit": unit_of(column)})


def _systems_table(number: int, results: Sequence[Result]) -> Any:
    statistics = {
        name: np.full((len(STATISTICS), len(results)), np.nan)
        for name in _all_columns(result.record for result in results if result.record)
    }
    rows = [_facts(number, result) for result in results]
    fitted = np.flatnonzero([result.record is not None for result in results])
    for some, folded, described in summarise([result.record for result in results if result.record]):
        for column, values in described.items():
            statistics[column][:, fitted[some]] = values
        for row in fitted[some]:
            rows[row]["folded"] = " ".join(folded)
    arrays = {field.name: pa.array([row.get(field.name) for row in rows], field.type) for field in FACTS}
    fields = [field for column in statistics for field in _statistics_fields(column)]
    each = (values for block in statistics.values() for values in block)
    arrays |= {field.name: pa.array(values, from_pandas=True) for field, values in zip(fields, each, strict=True)}
    table = with_schema(arrays, len(rows), summary_schema([*FACTS, *fields]))
    return table.append_column("record", pa.array([row.get("record") for row in rows], pa.string()))


def with_schema(arrays: dict[str, Any], rows: int, schema: Any) -> Any:
    """A table of these arrays, with null in the columns that they lack."""
    return pa.table([arrays[f.name] if f.name in arrays else pa.nulls(rows, f.type) for f in schema], schema=schema)


def _all_columns(records: Iterable[Record]) -> list[str]:
    """Each system has its own, by its bodies, its masses and its terms."""
    return list(dict.fromkeys(name for record in records for name in record.columns))


def _facts(number: int, result: Result) -> dict[str, Any]:
    name, seed, status, message, record, stopped = result
    facts = {"system": name, "status": status, "message": message, "seed": seed, "part": number, "stopped": stopped}
    if record is None:
        return facts | {"hierarchy": "", "folded": "", "prior_only": ""}
    found = {key: getattr(record.diagnostics, key) for key in ("ess", "log_evidence", "chi2")}
    if "positions" in record.diagnostics.findings:
        words = [word for _, word, _ in findings.doubtful_rows(record)]
        found |= {f"{word}_rows": words.count(word) for word in ("flipped", "wild")}
    found |= {"hierarchy": record.bodies.hierarchy, "prior_only": " ".join(record.prior_only)}
    found |= {"log10_odds": record.log10_odds}
    return facts | found | {"record": _to_json(record)}


def _to_json(record: Record) -> str:
    observed = {name: values.tolist() for name, values in columns_of(record.observations).items()}
    own = {"observations": observed, "fobos_version": record.version, "columns": list(record.columns)}
    return json.dumps(context_of(record) | own)


def _samples_table(records: dict[str, Record]) -> Any:
    names, lengths = _all_columns(records.values()), [len(record) for record in records.values()]
    nothing = pa.nulls(max(lengths), pa.float64())  # shared, since a part may have hundreds of instruments

    def joined(name: str) -> Any:
        each = [record.columns.get(name) for record in records.values()]
        if len(held := [values for values in each if values is not None]) == len(each):
            return pa.array(np.concatenate(held))
        pieces = zip(each, lengths, strict=True)
        return pa.chunked_array([nothing[:rows] if values is None else pa.array(values) for values, rows in pieces])

    owners = np.repeat(np.arange(len(records), dtype=np.int32), lengths)
    arrays = [pa.array(list(records), pa.string()).take(owners), *map(joined, names)]
    schema = pa.schema([("system", pa.string()), *(_field(name, name) for name in names)], _METADATA)
    return pa.table(arrays, schema=schema)


def _to_bytes(table: Any, **options: Any) -> bytes:
    content = pa.BufferOutputStream()
    pq.write_table(table, content, write_statistics=["system"], write_page_checksum=True, **options)
    return bytes(content.getvalue().to_pybytes())
