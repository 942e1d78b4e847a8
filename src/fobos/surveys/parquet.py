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
from fobos.model.data.observations import Observations, columns_of
from fobos.model.data.values import Range
from fobos.results import findings
from fobos.results.intervals import STATISTICS
from fobos.results.record import Record
from fobos.results.storage import context_of, record_from
from fobos.surveys.statistics import summarise
from fobos.surveys.system_fit import Result

FORMAT_VERSION = 3
SYSTEMS, BINARIES, TRIPLES, MULTIPLES = "systems", "binaries", "triples", "multiples"  # the folders
REDUCED = "reduced"  # the one folder of samples that a lean survey has
OF_SAMPLES = (BINARIES, TRIPLES, MULTIPLES, REDUCED)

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
_NOT_SUMMARISED = ("record", "inputs")
_KEPT_BITS = np.uint32(0xFFFFFF00)  # of a float32. Cutting the rest loses under 3e-5, and takes no e past its limit.

Part = dict[str, bytes]  # a Parquet file for each folder that has one


def kind_of(hierarchy: str, lean: bool) -> str | None:
    """The folder of a system's samples."""
    if lean:
        return None if hierarchy else REDUCED
    return MULTIPLES if "," in hierarchy else TRIPLES if hierarchy else BINARIES


def summary_schema(fields: Iterable[Any]) -> Any:
    """The schema that holds all of these fields. Those that format 1 had keep their places, and the rest follow."""
    held = {field.name: field for field in fields if field.name not in _NOT_SUMMARISED}
    first = _first_fields(any(name.startswith("a_out_") for name in held))
    return pa.schema((first | held).values(), _METADATA)


def encode(number: int, results: Sequence[Result], lean: bool = False) -> Part:
    part = {SYSTEMS: _to_bytes(_systems_table(number, results), compression="zstd", use_dictionary=False)}
    fitted = [(one.name, one.record) for one in results if one.record]
    for kind in OF_SAMPLES:
        records = {name: record for name, record in fitted if kind_of(record.bodies.hierarchy, lean) == kind}
        if records and lean:
            table = _reduced_table(records)
            coding = {"use_dictionary": ["system"], "use_byte_stream_split": table.column_names[1:]}
            part[kind] = _to_bytes(table, compression="zstd", **coding)
        elif records:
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
    for name in _NOT_SUMMARISED:
        table = table.append_column(name, pa.array([row.get(name) for row in rows], pa.string()))
    return table


def with_schema(arrays: dict[str, Any], rows: int, schema: Any) -> Any:
    """A table of these arrays, with null in the columns that they lack."""
    return pa.table([arrays[f.name] if f.name in arrays else pa.nulls(rows, f.type) for f in schema], schema=schema)


def _all_columns(records: Iterable[Record]) -> list[str]:
    """Each system has its own, by its bodies, its masses and its terms."""
    return list(dict.fromkeys(name for record in records for name in record.columns))


def _facts(number: int, result: Result) -> dict[str, Any]:
    name, seed, status, message, record, stopped, inputs = result
    facts = {"system": name, "status": status, "message": message, "seed": seed, "part": number, "stopped": stopped}
    if record is None:
        given = inputs and json.dumps({"observations": _plain(inputs[0]), "settings": inputs[1].to_json()})
        return facts | {"hierarchy": "", "folded": "", "prior_only": "", "inputs": given}
    found = {key: getattr(record.diagnostics, key) for key in ("ess", "log_evidence", "chi2")}
    if "positions" in record.diagnostics.findings:
        words = [word for _, word, _ in findings.doubtful_rows(record)]
        found |= {f"{word}_rows": words.count(word) for word in ("flipped", "wild")}
    found |= {"hierarchy": record.bodies.hierarchy, "prior_only": " ".join(record.prior_only)}
    found |= {"log10_odds": record.log10_odds}
    return facts | found | {"record": _to_json(record)}


def _to_json(record: Record) -> str:
    own = {
        "observations": _plain(record.observations),
        "fobos_version": record.version,
        "columns": list(record.columns),
    }
    return json.dumps(context_of(record) | own)


def _plain(observations: Observations) -> dict[str, Any]:
    return {name: values.tolist() for name, values in columns_of(observations).items()}


def _samples_table(records: dict[str, Record]) -> Any:
    names, lengths = _all_columns(records.values()), [len(record) for record in records.values()]
    nothing = pa.nulls(max(lengths), pa.float64())  # shared, since a part may have hundreds of instruments

    def joined(name: str) -> Any:
        each = [record.columns.get(name) for record in records.values()]
        if len(held := [values for values in each if values is not None]) == len(each):
            return pa.array(np.concatenate(held))
        pieces = zip(each, lengths, strict=True)
        return pa.chunked_array([nothing[:rows] if values is None else pa.array(values) for values, rows in pieces])

    return _owned(records, {name: joined(name) for name in names})


def _reduced_table(records: dict[str, Record]) -> Any:
    """What `population` reads. It looks at the masses only where they or the distance are in a range."""
    ranged = any(isinstance(scale, Range) for record in records.values() for scale in record.system.scales.all)

    def cut(name: str) -> Any:
        values = np.concatenate([record.columns[name] for record in records.values()], dtype=np.float32)
        return pa.array((values.view(np.uint32) & _KEPT_BITS).view(np.float32))

    return _owned(records, {name: cut(name) for name in ("a", "e", "distance", *["mass"] * ranged)})


def _owned(records: dict[str, Record], arrays: dict[str, Any]) -> Any:
    """The table of these columns, after one of the systems' names."""
    owners = np.repeat(np.arange(len(records), dtype=np.int32), [len(record) for record in records.values()])
    fields = [_field(name, name).with_type(values.type) for name, values in arrays.items()]
    schema = pa.schema([("system", pa.string()), *fields], _METADATA)
    return pa.table([pa.array(list(records), pa.string()).take(owners), *arrays.values()], schema=schema)


def _to_bytes(table: Any, **options: Any) -> bytes:
    content = pa.BufferOutputStream()
    pq.write_table(table, content, write_statistics=["system"], write_page_checksum=True, **options)
    return bytes(content.getvalue().to_pybytes())
