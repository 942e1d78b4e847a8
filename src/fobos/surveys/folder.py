"""The survey folder (docs/survey.md). Every later release must open what this one writes."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, fields
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from fobos.errors import InputError
from fobos.results.files import PathLike, replacing
from fobos.surveys.parquet import FACTS, FORMAT_VERSION, OF_SAMPLES, SYSTEMS, Part, kind_of, summary_schema, with_schema
from fobos.surveys.system_fit import LEAN

MANIFEST, SUMMARY = "survey.json", "summary.parquet"
_ROWS_A_GROUP = 5000  # of the summary


@dataclass(frozen=True)
class Manifest:
    fobos_version: str
    catalogue: str
    catalogue_sha256: str
    systems: int
    systems_per_part: int
    settings: dict[str, Any]
    notes: list[str]  # of how the catalogue was read
    warnings: list[str]


@dataclass(frozen=True)
class Folder:
    path: Path
    manifest: Manifest

    @classmethod
    def create(cls, path: Path, manifest: Manifest) -> "Folder":
        content = {"format": "fobos survey", "format_version": FORMAT_VERSION, **asdict(manifest)}
        with replacing(path / MANIFEST) as temporary:
            temporary.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
        return cls(path, manifest)

    @classmethod
    def open(cls, given: PathLike) -> "Folder":
        path = Path(given).expanduser()
        if not (path / MANIFEST).is_file():
            raise InputError(f"{given} is not a survey: it has no {MANIFEST}. Give the --out of `fobos survey`.")
        try:
            saved = json.loads((path / MANIFEST).read_text(encoding="utf-8"))
            if saved["format_version"] <= FORMAT_VERSION:
                return cls(path.resolve(), Manifest(**{field.name: saved[field.name] for field in fields(Manifest)}))
            origin = f"format {saved['format_version']}, from fobos {saved['fobos_version']}"
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path / MANIFEST} is damaged, or is not from fobos. Restore it from a copy.") from error
        raise InputError(f"{given} has {origin}. This version reads up to format {FORMAT_VERSION}: upgrade fobos.")

    @property
    def is_lean(self) -> bool:
        return bool(self.manifest.settings.get(LEAN))

    @property
    def parts(self) -> range:
        return range(math.ceil(self.manifest.systems / self.manifest.systems_per_part))

    def span(self, number: int) -> tuple[int, int]:
        """The systems of a part, as a slice of the catalogue's."""
        size = self.manifest.systems_per_part
        return number * size, min((number + 1) * size, self.manifest.systems)

    def file(self, kind: str, number: int) -> Path:
        return self.path / kind / f"part-{number:06d}.parquet"

    def saved(self) -> list[int]:
        return [number for number in self.parts if self.file(SYSTEMS, number).exists()]

    def is_whole(self, number: int) -> bool:
        """Whether a part needs no more work. A power cut or a broken copy can leave a file cut short."""
        try:
            systems = self.read(SYSTEMS, number, ["ess", "hierarchy"]).drop_null()
            for kind in filter(None, {kind_of(one, self.is_lean) for one in systems["hierarchy"].to_pylist()}):
                self.read(kind, number, [])
        except InputError:
            return False
        return True

    def write(self, number: int, part: Part) -> None:
        """The table of systems goes last, since it marks the part as done."""
        self.file(SYSTEMS, number).unlink(missing_ok=True)
        for kind in (*OF_SAMPLES, SYSTEMS):
            path = self.file(kind, number)
            if kind in part:
                with suppress(OSError):  # it exists, or else `replacing` reports that it does not
                    path.parent.mkdir()
                with replacing(path) as temporary:
                    temporary.write_bytes(part[kind])
            else:
                path.unlink(missing_ok=True)

    def read(self, kind: str, number: int, columns: list[str] | None = None) -> Any:
        with _opened(self.file(kind, number)) as file:
            return file.read(columns, use_threads=False)

    def summaries(self, facts: list[str] | None = None) -> Iterator[Any]:
        """The summary of the systems that are done, or only some of its `facts`, some thousands of rows at a time."""
        saved, tables = self.saved(), []
        schema = self._summary_schema(saved) if facts is None else pa.schema(map(FACTS.field, facts))
        for number in saved:
            table = self.read(SYSTEMS, number, facts)
            tables.append(with_schema(dict(zip(table.column_names, table.columns, strict=True)), len(table), schema))
            if sum(map(len, tables)) >= _ROWS_A_GROUP:
                yield pa.concat_tables(tables)
                tables = []
        yield pa.concat_tables(tables) if tables else schema.empty_table()

    def _summary_schema(self, saved: list[int]) -> Any:
        """With every column that any of these parts has."""
        fields: dict[str, Any] = {}
        for number in saved:
            with _opened(self.file(SYSTEMS, number)) as file:
                schema = file.schema_arrow
            fields |= {name: schema.field(name) for name in schema.names if name not in fields}
        return summary_schema(fields.values())

    def write_summary(self) -> None:
        options = {"compression": "zstd", "use_dictionary": ["status", "message"], "write_statistics": False}
        tables = self.summaries()
        first = next(tables)
        with replacing(self.path / SUMMARY) as path, pq.ParquetWriter(path, first.schema, **options) as writer:
            for table in filter(len, chain([first], tables)):
                writer.write_table(table)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            yield file
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{path} is missing or damaged. Delete it if it is there, and run the survey again to refit that part."
        ) from error
