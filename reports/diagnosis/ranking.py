"""Which errors are shown, and in what order when not all can be."""

import numpy as np

from giab.columns.arrays import Array, Bools, Ints, marked, rank_in_run, run_heads
from giab.genome.variant_types import SMALL_TYPES, SNP
from reports.results.comparison import Comparison, summary_row
from reports.results.errors.table import ErrorKind, ErrorTable

_SAME_PLACE = 500  # errors this close most likely have one cause
_CROWDED = 5  # errors in a place
_MOST_CROWDED_PLACES = 20


def uncalled_type(result: Comparison) -> str | None:
    """The type of variant that the caller does not attempt: it has no call of it, filtered or not."""
    absent = [kind for kind in SMALL_TYPES if not summary_row(result, kind, "ALL")["QUERY.TOTAL"]]
    return absent[0] if len(absent) == 1 else None


def is_attempted(table: ErrorTable, uncalled: str | None) -> Bools:
    """The misses of a type that is not called need no diagnosis, and would drown that of the other errors."""
    if uncalled is None:
        return np.ones(len(table), bool)
    attempted: Bools = (table.is_snp != (uncalled == SNP)) | (table.error != ErrorKind.missed)
    return attempted


def _rank_within(group: Array, order: Ints) -> Ints:
    """Each row's place among those of its group, when they are taken in `order`."""
    grouped = order[np.argsort(group[order], kind="stable")]
    rank = np.empty(len(order), np.int64)
    rank[grouped] = rank_in_run(run_heads(group[grouped]))
    return rank


def worst_first(table: ErrorTable) -> Ints:
    """The rows. Worst are the most crowded places; then the wrong call of highest QUAL, or the longest missed allele.

    Each cause and kind of error takes its turn, the commonest first, and a place comes again only after all the
    others. So one hot spot or one cause cannot fill a page.
    """
    size = np.abs(table.alt.lengths - table.ref.lengths)
    badness = np.where(table.error == ErrorKind.missed, size, np.nan_to_num(table.caller.quality))
    step = np.diff(table.position, prepend=0)
    place = np.cumsum((step < 0) | (step > _SAME_PLACE))
    crowd = np.bincount(place)
    most_crowded = np.argsort(-crowd, kind="stable")[:_MOST_CROWDED_PLACES]
    is_crowded = marked(most_crowded, len(crowd)) & (crowd >= _CROWDED)
    # Narrow whole numbers are sorted in linear time.
    keys = ((crowd * is_crowded)[place], badness)
    order = np.lexsort([-np.clip(key, 0, np.iinfo(np.int16).max).astype(np.int16) for key in reversed(keys)])
    repeat = np.minimum(_rank_within(place, order), np.iinfo(np.uint8).max).astype(np.uint8)
    group = (table.cause * len(ErrorKind) + table.error).astype(np.uint8)
    turn = _rank_within(group, order[np.argsort(repeat[order], kind="stable")])
    standing = np.argsort(np.argsort(-np.bincount(group), kind="stable"))
    return np.argsort(turn * len(standing) + standing[group])
