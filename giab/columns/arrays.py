"""Array types, tables of columns, and the operations on runs and groups that take the place of loops."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from giab.columns import _ranks

Array = NDArray[Any]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Ints = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.floating[Any]]


def as_int64(values: Any) -> NDArray[np.int64]:
    """The contiguous form that the kernels take."""
    return np.ascontiguousarray(values, dtype=np.int64)


def offsets_of(lengths: Array) -> Ints:
    """Where each of consecutive runs begins, followed by their total."""
    offsets = np.empty(len(lengths) + 1, np.int64)
    offsets[0], offsets[1:] = 0, lengths
    np.add.accumulate(offsets, out=offsets)
    return offsets


def expand_ranges(starts: Array, ends: Array) -> tuple[Ints, Ints]:
    """Every (range number, value) with start <= value < end.

    >>> expand_ranges(np.array([5, 0]), np.array([7, 1]))
    (array([0, 0, 1]), array([5, 6, 0]))
    """
    lengths = np.maximum(ends - starts, 0)
    offsets = offsets_of(lengths)
    owner = np.repeat(np.arange(len(lengths)), lengths)
    return owner, np.arange(offsets[-1]) + (starts - offsets[:-1]).take(owner)


def run_heads(*keys: Array) -> Bools:
    """True for the first row, and wherever any key differs from the row before."""
    heads = np.zeros(len(keys[0]), bool)
    heads[:1] = True
    for key in keys:
        heads[1:] |= key[1:] != key[:-1]
    return heads


def rank_in_run(heads: Bools) -> Ints:
    """0, 1, 2 ... starting again at each head."""
    rows = np.arange(len(heads))
    return rows - np.maximum.accumulate(np.where(heads, rows, 0))


def group_offsets(group: Array, count: int) -> Ints:
    """Offsets of groups 0 .. count - 1 in rows that are sorted by group."""
    return offsets_of(np.bincount(group, minlength=count))


def group_sums(group: Array, values: Array, count: int) -> Floats:
    return np.bincount(group, values, count).astype(np.float64, copy=False)


def count_below(ascending: Ints, limits: Ints) -> Ints:
    """As `searchsorted`. For many limits over a short range, a table is several times as fast."""
    if not len(ascending) or ascending[-1] - ascending[0] > 16 * limits.size:
        return np.searchsorted(ascending, limits)
    steps = np.diff(ascending, prepend=ascending[0] - 1, append=ascending[-1] + 1)
    below: Ints = np.repeat(np.arange(len(ascending) + 1), steps).take(limits - ascending[0], mode="clip")
    return below


def count_up_to(ascending: Ints, limits: Ints) -> Ints:
    """As `searchsorted` from the right, and several times as fast for limits that mostly come in order.

    >>> count_up_to(np.array([2, 4, 4, 9]), np.array([4, 9, 1]))
    array([3, 4, 0])
    """
    return _ranks.count_up_to(as_int64(ascending), as_int64(limits).ravel()).reshape(np.shape(limits))


def index_of(wanted: Array, keys: Array) -> Ints:
    """The row of each among the keys; -1 for one that is absent."""
    if not len(keys):
        return np.full(len(wanted), -1)
    order = np.argsort(keys, kind="stable")
    row = order[np.searchsorted(keys[order], wanted) % len(keys)]
    return np.where(keys[row] == wanted, row, -1)


def marked(rows: Array, count: int) -> Bools:
    """A mask of that length, true at the given rows."""
    mask = np.zeros(count, bool)
    mask[rows] = True
    return mask


def spread(values: Array, rows: Array, count: int, otherwise: float = 0) -> Array:
    """A column of that length, with the values at the given rows."""
    column = np.full((count, *values.shape[1:]), otherwise, values.dtype)
    column[rows] = values
    return column


def ratio(numerator: Any, denominator: Any) -> Floats:
    """Element-wise quotient; NaN where the denominator is zero."""
    quotient: Floats = numerator / np.where(denominator != 0, denominator, np.nan)
    return quotient


def rows_of_column(column: Any, rows: Array | slice) -> Any:
    """`column[rows]`. `take` is up to several times as fast, but would first copy a column that is not contiguous."""
    if type(column) is np.ndarray and type(rows) is np.ndarray and rows.dtype.kind == "i" and column.flags.c_contiguous:
        return column.take(rows, 0)
    return column[rows]


@dataclass(frozen=True, eq=False)
class Table:
    """Fields are NumPy arrays, `Strings` or other tables."""

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self.__dataclass_fields__))))

    def __getitem__(self, rows: Array | slice) -> Self:
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            # Numbers index several times as fast as a mask, and a table has several columns to index.
            rows = np.flatnonzero(rows) if len(rows) == len(self) else rows
        return type(self)(*[rows_of_column(getattr(self, name), rows) for name in self.__dataclass_fields__])

    def put(self, rows: Array, values: Self) -> None:
        """Overwrites those rows, in a table with no text."""
        for name, column in vars(values).items():
            if isinstance(column, Table):
                getattr(self, name).put(rows, column)
            else:
                getattr(self, name)[rows] = column

    @classmethod
    def concat(cls, tables: Sequence[Self]) -> Self:
        """The rows of one or more tables, in order."""
        if len(tables) == 1:
            return tables[0]
        return cls(*[_concat([getattr(table, name) for table in tables]) for name in cls.__dataclass_fields__])


def _concat(columns: list[Any]) -> Any:
    return np.concatenate(columns) if isinstance(columns[0], np.ndarray) else type(columns[0]).concat(columns)


T = TypeVar("T", bound=Table)


class Reservoir(Generic[T]):
    """A bounded sample of many tables' rows. `thin` must choose the same rows in whatever order they come. It is put
    off until they have doubled, so that each is sorted only a few times."""

    def __init__(self, thin: Callable[[T], T], *first: T) -> None:
        self._thin, self._tables = thin, list(first)

    def add(self, tables: Iterable[T]) -> None:
        self._tables.extend(tables)
        if self._tables and sum(map(len, self._tables)) > 2 * len(self._tables[0]):
            self._tables = [self.sample()]

    def __bool__(self) -> bool:
        return bool(self._tables)

    def sample(self) -> T:
        return self._thin(self._tables[0].concat(self._tables))
