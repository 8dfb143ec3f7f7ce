"""The tandem repeats of a sequence: perfect ones base by base or as stretches, and long imperfect ones."""

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bytes, Ints, Table
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings, choose
from giab.genome import _repeats
from giab.genome.reference import BASE_CODES, UNKNOWN_BASE, Stretch
from giab.genome.variants import Edits

_BIT_OF_BASE = (1 << BASE_CODES).astype(np.uint8)
# Of perfect repeats
_SHORTEST_HOMOPOLYMER = 7
_SHORTEST_REPEAT = 10
_ENOUGH_REPEATED = 12  # bases past the first copy, with which a unit needs no third
_LONGEST_UNIT = 50
_REPEAT_GAP = 2
# Of imperfect ones. As in Tandem Repeats Finder (Benson 1999), copies are 80% alike and a unit has up to 2,000 bases.
_IDENTITY = 0.8
_LONGEST_IMPERFECT_UNIT = 2000
_WORD = 11  # so long that one in 2,000 recurs within a unit by chance
_SHARE_OF_WORDS = _IDENTITY**_WORD  # that two such copies have in common
_WIDEST_GAP = int(5 / _SHARE_OF_WORDS)  # between such words: five times the usual
_SHORTEST_IMPERFECT = 25  # bases past the first copy, for that program's least score of 50


@dataclass(frozen=True, eq=False)
class Tracts(Table):
    """For each base, the perfect repeat around it: the size of its unit (1 to 6) and its length in bases.

    >>> tracts = Tracts.of(np.frombuffer(b"GAAATCTCTCTC", np.uint8))
    >>> tracts.period.tolist(), tracts.length.tolist()
    ([1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2], [1, 3, 3, 3, 8, 8, 8, 8, 8, 8, 8, 8])
    """

    period: Bytes
    length: Ints

    @classmethod
    def of(cls, bases: Bytes) -> "Tracts":
        return cls(*_repeats.tracts(bases))


def _shortest_repeat(period: int) -> int:
    if period == 1:
        return _SHORTEST_HOMOPOLYMER
    past_first_copy = min(2 * period, max(period, _ENOUGH_REPEATED))
    return max(_SHORTEST_REPEAT, period + past_first_copy)


def perfect_repeats(stretch: Stretch) -> Intervals:
    """Homopolymers from 7 bases, and longer units from 10 bases and two copies, joined where they nearly touch."""
    found = [
        _repeats.perfect_repeats(stretch.bases, unit, _shortest_repeat(unit)) for unit in range(1, _LONGEST_UNIT + 1)
    ]
    starts, ends = np.concatenate(found).T + stretch.start
    return Intervals.merged(starts, ends).bridged(_REPEAT_GAP)


def _distances_to_last_copy(bases: Bytes, word: int) -> Ints:
    """For the word that begins at each base; 0 if there is none within the longest unit, or if it holds an N."""
    codes = BASE_CODES[bases].astype(np.int64)
    count = max(len(bases) - word + 1, 0)
    words, has_n = np.zeros(count, np.int64), np.zeros(count, bool)
    for offset in range(word):
        words = 4 * words + codes[offset : offset + count] % 4
        has_n |= codes[offset : offset + count] == UNKNOWN_BASE
    order = np.flatnonzero(~has_n)
    order = order[np.argsort(words[order], kind="stable")]
    steps = np.diff(order)
    distance = np.zeros(count, np.int64)
    distance[order[1:]] = steps * ((np.diff(words[order]) == 0) & (steps <= _LONGEST_IMPERFECT_UNIT))
    return distance


def imperfect_repeats(stretch: Stretch) -> Intervals:
    """Two or more copies in a row, which may differ from each other by substitutions and gaps."""
    distance = _distances_to_last_copy(stretch.bases, _WORD)
    recurring = np.flatnonzero(distance)
    first = np.flatnonzero(np.diff(recurring, prepend=-_WIDEST_GAP - 1) > _WIDEST_GAP)
    if not len(first):
        return Intervals.merged()
    words = np.diff(first, append=len(recurring))
    start, end = recurring[first], recurring[first + words - 1] + _WORD
    unit = np.array([np.median(own) for own in np.split(distance[recurring], first[1:])]).astype(np.int64)
    # The words of the later copies must span about a whole unit. Those of a scattered repeat, such as Alu, do not.
    is_tandem = (end - start >= np.maximum(_IDENTITY * unit, _SHORTEST_IMPERFECT)) & (
        words >= _SHARE_OF_WORDS * (end - start)
    )
    return Intervals.merged(np.maximum(start - unit, 0)[is_tandem] + stretch.start, end[is_tandem] + stretch.start)


def unit_length(bases: Bytes) -> int:
    """Of a sequence that is one repeat: the commonest distance between its equal words; 0 if none recurs.

    >>> [unit_length(np.frombuffer(bases, np.uint8)) for bases in (b"CAGCAGCAACAGCAGCAG", b"AAAAAAA", b"ACGTTGCA")]
    [3, 1, 0]
    """
    distance = _distances_to_last_copy(bases, min(_WORD, max(len(bases) // 5, 2)))
    return int(np.bincount(distance[distance > 0], minlength=1).argmax())


def homopolymer_runs(edits: Edits, stretch: Stretch) -> Ints:
    """GATK's HRun: the longer of the runs of an edit's base just before and just after it. 0 if it has mixed bases."""
    bases = choose(edits.bases.lengths > 0, edits.bases, stretch.spans(edits.start, edits.end))
    letters = bases.classify(_BIT_OF_BASE)
    first = Strings(bases.data, bases.starts, np.minimum(bases.starts + 1, bases.ends))
    before = edits.start - Edits(edits.start, edits.start, first).left_aligned(stretch).start
    after = Edits(edits.end, edits.end, first).rightmost_end(stretch) - edits.end
    return np.where(letters & (letters - 1), 0, np.maximum(before, after))
