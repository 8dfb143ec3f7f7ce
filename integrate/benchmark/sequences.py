"""From edits to the sequences that they spell, and back."""

from __future__ import annotations

import numpy as np

from giab.columns.arrays import Bools, Ints, group_offsets, marked, run_heads
from giab.columns.strings import Strings, join_rows
from giab.genome import _align
from giab.genome.reference import Stretch
from giab.genome.variants import Edits

Costs = tuple[int, int, int, int]  # of a mismatch, a gap, and each deleted and inserted base
_SPELLING_COSTS: Costs = 12, 24, 1, 1  # one long gap is preferred to several
_SPELLING_BAND = 300


def shifted(edits: Edits, by: Ints) -> Edits:
    return Edits(edits.start + by, edits.end + by, edits.bases)


def spelt(templates: Strings, owner: Ints, edits: Edits) -> tuple[Strings, Bools]:
    """Each template with the edits that it owns, whose places count from its start; and whether they fit together."""
    order = np.lexsort((edits.end, edits.start, owner))
    owner, edits = owner[order], edits[order]
    done = np.where(run_heads(owner), 0, np.roll(edits.end, 1))
    clashes = (edits.start < done) | (edits.end > templates.lengths[owner])
    origin = templates.starts[owner]
    before = Strings.spans(templates.data, origin + done, origin + np.maximum(edits.start, done))
    changed = join_rows(before, edits.bases).join_groups(group_offsets(owner, len(templates)), b"")
    last = np.zeros(len(templates), np.int64)
    last[owner] = np.minimum(edits.end, templates.lengths[owner])
    rest = Strings(templates.data, templates.starts + last, templates.ends)
    return join_rows(changed, rest), ~marked(owner[clashes], len(templates))


def differences(templates: Strings, others: Strings, costs: Costs, band: int) -> tuple[Ints, Edits]:
    """The reverse of `spelt`, sorted by owner and place."""
    rows = np.flatnonzero(~templates.equals(others))
    pair, start, end, first, last = _align.align(templates[rows], others[rows], *costs, False, band)[1].T
    owner = rows[pair]
    order = np.lexsort((end, start, owner))
    origin = others.starts[owner]
    return owner[order], Edits(start, end, Strings(others.data, origin + first, origin + last))[order]


def spelling(stretch: Stretch, start: Ints, end: Ints, sequences: Strings) -> tuple[Ints, Edits]:
    """The edits that make each sequence of its span of the reference. The same sequence always gets the same ones."""
    templates = stretch.spans(start, end)
    owner, edits = differences(templates, sequences, _SPELLING_COSTS, _SPELLING_BAND)
    edits = shifted(edits, start[owner])
    # A gap moves left, unless it would meet the edit before it.
    leftmost = edits.leftmost_start(stretch)
    is_free = leftmost > np.where(run_heads(owner), start[owner], np.roll(edits.end, 1))
    either = Edits.concat([edits, edits.left_aligned(stretch)])
    return joined_where_touching(owner, either[np.arange(len(edits)) + len(edits) * is_free])


def joined_where_touching(owner: Ints, edits: Edits) -> tuple[Ints, Edits]:
    """A gap's record includes the base before it, so it cannot be written apart from a change of that base."""
    touches = ~run_heads(owner) & (edits.start == np.roll(edits.end, 1)) & ~edits.is_snp
    heads = np.flatnonzero(~touches)
    offsets = np.append(heads, len(edits))
    return owner[heads], Edits(edits.start[heads], edits.end[offsets[1:] - 1], edits.bases.join_groups(offsets, b""))
