"""What every kind of data shares: where it came from, equality, and JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np

from fobos.arrays import Bools, Floats, Ints
from fobos.errors import InputError
from fobos.model.data.values import with_unit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dataset:
    """Two are equal if they hold the same measurements, wherever those were read from."""

    KIND: ClassVar[str]  # marks its JSON

    paths: tuple[str, ...] = field(default=(), compare=False)  # an empty one stands for a table in memory
    keywords: dict[str, Any] = field(default_factory=dict, compare=False)  # those that its reader was given
    notes: tuple[str, ...] = field(default=(), compare=False)  # units assumed, columns unused, rows skipped
    warnings: tuple[str, ...] = field(default=(), compare=False)  # for every fit of these data to repeat

    def __post_init__(self) -> None:
        for name in ("paths", "notes", "warnings"):
            texts = getattr(self, name)
            self._keep(**{name: (texts,) if isinstance(texts, str) else tuple(map(str, texts))})
        self._keep(keywords=dict(self.keywords))

    def to_json(self) -> dict[str, Any]:
        """Plain lists, numbers and text, from which `from_json` makes the same again."""
        return {"kind": self.KIND} | {part.name: _plain(getattr(self, part.name)) for part in fields(self)}

    @classmethod
    def is_json(cls, given: Any) -> bool:
        return isinstance(given, Mapping) and isinstance(given.get("kind"), str) and given["kind"] == cls.KIND

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        if not cls.is_json(stored):
            raise InputError(f"These are not stored {cls.KIND}. Give what to_json returned.")
        try:
            return cls(**{name: value for name, value in stored.items() if name != "kind"})
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"The stored {cls.KIND} cannot be read ({error}). Read their file again.") from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._measurements() == other._measurements()

    def __hash__(self) -> int:
        return hash((self.KIND, np.size(self._measurements()[0])))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_json, (self.to_json(),)  # pickle would make the arrays writeable

    def _measurements(self) -> list[Any]:
        return [_plain(getattr(self, part.name)) for part in fields(self) if part.compare]

    def _keep(self, **values: Any) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)


def to_array(given: Any, name: str, unit: str, shape: tuple[int, ...] | None = None) -> Floats:
    """A copy of numbers or a Quantity, with NaN where it is masked. One number fills a column."""
    try:
        given = with_unit(given)
        given = given.to_value(unit) if hasattr(given, "to_value") else given
        values: Floats = np.ma.filled(np.ma.array(given, float), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold numbers{f' in {unit}' if unit else ''}.") from None
    shape = shape or (values.size,)
    if values.shape != shape and (values.ndim or len(shape) > 1):
        raise InputError(f"{name} must have the shape {shape}, not {values.shape}.")
    return np.array(np.broadcast_to(values, shape))


def refuse_rows(faulty: Bools, lines: Ints, problem: str) -> None:
    """Name the first faulty row, by its line if that is known."""
    if faulty.any():
        row = int(faulty.argmax())
        raise InputError(f"{f'Line {lines[row]}' if lines[row] else f'Row {row + 1}'}: {problem}")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else dict(value) if isinstance(value, dict) else value
