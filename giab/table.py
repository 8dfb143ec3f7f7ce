"""The base of every columnar table: a frozen dataclass whose fields all have one entry a row."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from giab.arrays import Array


@dataclass(frozen=True, eq=False)
class Table:
    """Fields are NumPy arrays, `Strings` or other tables."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: Array | slice) -> Self:
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            # Numbers index several times as fast as a mask, and a table has several columns to index.
            rows = np.flatnonzero(rows) if len(rows) == len(self) else rows
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def concat(cls, tables: Sequence[Self]) -> Self:
        """The rows of one or more tables, in order."""
        if len(tables) == 1:
            return tables[0]
        return cls(*(_concat([getattr(table, field.name) for table in tables]) for field in fields(cls)))


def _concat(columns: list[Any]) -> Any:
    return np.concatenate(columns) if isinstance(columns[0], np.ndarray) else type(columns[0]).concat(columns)
