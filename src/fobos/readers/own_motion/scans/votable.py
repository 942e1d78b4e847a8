"""A VOTable's rows, one at a time. astropy would hold a whole survey's in memory, and decode every column."""

import base64
from collections.abc import Iterator
from io import BufferedIOBase
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np

from fobos.readers.own_motion.scans.rows import Picker, Row

_BLOCK = 1 << 18
_LONGEST_ROW = 1 << 22
_TYPES = {
    "boolean": "S1", "bit": "u1", "unsignedByte": "u1", "char": "S1", "unicodeChar": ">u2", "short": ">i2",
    "int": ">i4", "long": ">i8", "float": ">f4", "double": ">f8", "floatComplex": ">c8", "doubleComplex": ">c16",
}  # fmt: skip
_BOOLEANS = np.full(256, np.nan)
_BOOLEANS[list(b"Tt1")], _BOOLEANS[list(b"Ff0")] = 1, 0


class _Field(NamedTuple):
    name: str
    unit: str
    datatype: str
    dtype: np.dtype[Any]
    items: int  # of a fixed array, or of each step of one that varies
    varies: bool
    packed: bool  # eight to a byte. astropy gives a byte to each bit of an array that varies


def rows(file: BufferedIOBase, pick: Picker) -> Iterator[Row]:
    """Raises ValueError or expat's error for a damaged file."""
    table = _Table(pick)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = table.start, table.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = table.text, _refuse_elsewhere
    block = file.read(_BLOCK).lstrip()
    while block:
        parser.Parse(block)
        yield from table.ready
        table.ready.clear()
        block = file.read(_BLOCK)
    parser.Parse(b"", True)
    yield from table.ready


def _refuse_elsewhere(*_: Any) -> None:
    raise ValueError("it points to data kept elsewhere, and fobos fetches nothing")


class _Table:
    """The handlers of the parser, and the table that it is in."""

    def __init__(self, pick: Picker) -> None:
        self.pick = pick
        self.ready: list[Row] = []
        self.fields: list[_Field] = []
        self.constants: dict[str, str] = {}  # the PARAMs, of which one may be the source
        self.wanted: dict[int, str] = {}
        self.shared: Row = {}
        self.inside = ""
        self.flag_bytes = 0
        self.cells: list[str] = []
        self.encoded, self.decoded = "", b""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = self.inside = tag.rpartition(":")[2]
        if tag == "TD":
            self.cells.append("")
        elif tag == "TR":
            self.cells = []
        elif tag == "FIELD":
            self.fields.append(_to_field(attributes))
        elif tag == "PARAM":
            self.constants[attributes.get("name", "")] = attributes.get("value", "")
        elif tag == "FITS" or (tag == "STREAM" and "href" in attributes):
            _refuse_elsewhere()
        elif tag in ("TABLEDATA", "BINARY", "BINARY2"):
            self.flag_bytes = (len(self.fields) + 7) // 8 if tag == "BINARY2" else 0
            names = [*(field.name for field in self.fields), *self.constants]
            picked = self.pick(names, [*(field.unit for field in self.fields), *[""] * len(self.constants)])
            self.wanted = {index: name for index, name in picked.items() if index < len(self.fields)}
            self.shared = {name: self.constants[names[k]] for k, name in picked.items() if k not in self.wanted}

    def text(self, text: str) -> None:
        if self.inside == "TD":
            self.cells[-1] += text
        elif self.inside == "STREAM":
            self.encoded += "".join(text.split())
            whole = len(self.encoded) // 4 * 4
            self.decoded += base64.b64decode(self.encoded[:whole], validate=True)
            self.encoded = self.encoded[whole:]
            start = 0
            while end := self._decode_row(start):
                start = end
            self.decoded = self.decoded[start:]

    def end(self, tag: str) -> None:
        tag, self.inside = tag.rpartition(":")[2], ""
        if tag == "TR":
            if len(self.cells) != len(self.fields):
                raise ValueError(f"a row has {len(self.cells)} cells for {len(self.fields)} fields")
            self.ready.append(self.shared | {name: self._cell(index) for index, name in self.wanted.items()})
        elif tag == "STREAM" and (self.decoded or self.encoded):
            raise ValueError("its last row is cut short")
        elif tag == "TABLE":
            self.fields, self.constants = [], {}

    def _cell(self, index: int) -> str:
        text = self.cells[index]
        return " ".join("".join(text.split())) if self.fields[index].datatype == "bit" else text

    def _decode_row(self, start: int) -> int:
        """Where the row ends; 0 if it has not all come yet."""
        data, at = self.decoded, start + self.flag_bytes
        spans = {}
        for index, (_, _, _, dtype, count, varies, packed) in enumerate(self.fields):
            if varies:
                if at + 4 > len(data):
                    return 0
                count *= int.from_bytes(data[at : at + 4])
                at += 4
            size = (count + 7) // 8 if packed else count * dtype.itemsize
            if index in self.wanted:
                spans[index] = at, at + size, count
            at += size
        if not 0 < at - start < _LONGEST_ROW:
            raise ValueError("its rows do not fit its fields")
        if at > len(data):
            return 0
        row = dict(self.shared)
        for index, (first, last, count) in spans.items():
            is_null = self.flag_bytes and data[start + index // 8] & (0x80 >> index % 8)
            row[self.wanted[index]] = "" if is_null else _decode(self.fields[index], data[first:last], count)
        self.ready.append(row)
        return at


def _to_field(attributes: dict[str, str]) -> _Field:
    sizes = attributes.get("arraysize", "1").split("x")
    varies = sizes[-1].endswith("*")
    items = int(np.prod([int(size) for size in sizes[: len(sizes) - varies]]))
    datatype = attributes.get("datatype", "")
    if datatype not in _TYPES:
        raise ValueError(f"a field has the unknown type {datatype!r}")
    name = attributes.get("name") or attributes.get("ID", "")
    packed = datatype == "bit" and items > 1
    return _Field(name, attributes.get("unit", ""), datatype, np.dtype(_TYPES[datatype]), items, varies, packed)


def _decode(field: _Field, data: bytes, count: int) -> Any:
    if field.datatype in ("char", "unicodeChar"):
        return data.decode("utf-8" if field.datatype == "char" else "utf-16-be", errors="replace").rstrip("\0")
    values: Any
    if field.datatype == "boolean":
        values = _BOOLEANS[list(data)]
    elif field.datatype == "bit":
        values = np.frombuffer(data, np.uint8)
        values = np.unpackbits(values)[:count] if field.packed else values != 0
    else:
        values = np.frombuffer(data, field.dtype)
    return values if field.varies or count != 1 else values[0]
