"""Whether a child's two sequences could come from the parents', however each one's records spell them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

from giab.genome.reference import Stretch

Pairs = set[tuple[bytes, bytes]]  # every pair of haplotypes that a member may have, in both orders
MOST_PAIRS = 4096
_MOST_HETEROZYGOTES = 10


class Edit(NamedTuple):
    start: int
    end: int
    bases: bytes
    slack: int
    record: int
    is_hom: bool
    is_second: bool


def _spelt(edits: Iterable[Edit], stretch: Stretch, start: int, end: int) -> tuple[bytes, int]:
    """And how many edits were left out, since they overlap an earlier one."""
    reached, parts, left_out = start, [], 0
    for edit in edits:
        if (slide := max(reached - edit.start, 0)) > edit.slack:
            left_out += 1
            continue
        after = edit.bases + bases_of(stretch, edit.end, edit.end + slide)
        parts += [bases_of(stretch, reached, edit.start + slide), after[slide:]]
        reached = edit.end + slide
    return b"".join([*parts, bases_of(stretch, reached, end)]), left_out


def bases_of(stretch: Stretch, start: int, end: int) -> bytes:
    return stretch.bases[start - stretch.start : end - stretch.start].tobytes()


def possible_pairs(edits: Sequence[Edit], stretch: Stretch, start: int, end: int) -> Pairs | None:
    """Over [start, end), whatever the phase; None if there are too many to try.

    Where no two haplotypes can hold all the edits, as with a homozygous SNP under a deletion, the fewest are left out.
    """
    edits = sorted(edits, key=lambda edit: (edit.start, edit.end > edit.start, edit.slack > 0))
    heterozygotes = list({edit.record for edit in edits if not edit.is_hom})
    if len(heterozygotes) > _MOST_HETEROZYGOTES:
        return None
    by_left_out = dict[int, Pairs]()
    for flips in product((False, True), repeat=len(heterozygotes)):
        is_flipped = dict(zip(heterozygotes, flips, strict=True))
        (one, lost), (other, also_lost) = (
            _spelt((e for e in edits if e.is_hom or (e.is_second != is_flipped[e.record]) == side), stretch, start, end)
            for side in (False, True)
        )
        by_left_out.setdefault(lost + also_lost, set()).add((one, other))
    return by_left_out[min(by_left_out)]


def joined(left: Pairs, between: bytes, right: Pairs) -> Pairs:
    return {(one + between + more, other + between + further) for one, other in left for more, further in right}


def is_inherited(child: Pairs, donors: Sequence[Pairs | None], is_haploid: bool) -> bool:
    """Each of the two donors gives one haplotype; one that is not known may give any."""
    first, second = (None if pairs is None else {one for one, _ in pairs} for pairs in donors)
    return any(
        (first is None or one in first) and (second is None or other in second) and (one == other or not is_haploid)
        for one, other in child
    )
