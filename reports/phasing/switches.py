"""Switches, flips and blocks, as `whatshap compare` defines them, summed contig by contig."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from giab.columns.arrays import Array, Bools, Ints, ratio, run_heads
from giab.genome.variant_types import SNP
from giab.vcf.phase import UNPHASED
from reports.phasing.heterozygotes import PhasedHeterozygotes, ShardPhase

PHASING_TYPES = (SNP, "ALL")
PHASING_METRICS = (
    *("pairs", "switches", "flips", "hamming", "switch_rate", "flip_rate", "hamming_rate"),
    *("heterozygotes", "phased", "phased_share", "blocks", "block_n50"),
)
_ERROR_COUNTS = ("pairs", "switches", "flips", "hamming", "assessed")


def phase_errors(heads: Bools, is_opposite: Bools) -> list[int]:
    """Those of _ERROR_COUNTS, for variants in order within blocks. Two switches in a row are one flip.

    >>> phase_errors(np.array([1, 0, 0, 0, 0, 0], bool), np.array([0, 1, 0, 0, 1, 1], bool))
    [5, 1, 1, 3, 6]
    """
    if not len(heads):
        return [0] * len(_ERROR_COUNTS)
    is_switch = run_heads(is_opposite) & ~heads
    edges = np.flatnonzero(np.diff(is_switch, append=False))
    in_a_row = edges[1::2] - edges[::2]
    firsts = np.flatnonzero(heads)
    sizes = np.diff(firsts, append=len(heads))
    opposite = np.add.reduceat(is_opposite, firsts, dtype=np.int64)
    counts = sizes - 1, in_a_row % 2, in_a_row // 2, np.minimum(opposite, sizes - opposite), sizes[sizes > 1]
    return [int(own.sum()) for own in counts]


def n50(lengths: Ints) -> float:
    """
    >>> n50(np.array([2, 3, 4, 6]))
    4.0
    """
    if not len(lengths):
        return np.nan
    longest_first = np.sort(lengths)[::-1]
    return float(longest_first[np.searchsorted(np.cumsum(longest_first), lengths.sum() / 2)])


def _block_lengths(phase_set: Ints, position: Ints) -> Ints:
    """From the first variant to the last, of each set with two or more. The rows are sorted by set."""
    firsts = np.flatnonzero(run_heads(phase_set))
    lasts = np.append(firsts[1:], len(phase_set))[: len(firsts)] - 1
    return np.asarray((position[lasts] - position[firsts])[lasts > firsts])


class PhaseCounts:
    """By subset and type. Shards must come in order, as a block may span a whole contig."""

    def __init__(self, subsets: int) -> None:
        self._matched = np.zeros((subsets, len(PHASING_TYPES)), np.int64)
        self._phased = np.zeros_like(self._matched)
        self._errors = np.zeros((subsets, len(PHASING_TYPES), len(_ERROR_COUNTS)), np.int64)
        self._lengths = [[[np.zeros(0, np.int64)] for _ in PHASING_TYPES] for _ in range(subsets)]
        self._contig = ""
        self._waiting: list[tuple[Ints, PhasedHeterozygotes]] = []
        self._is_in_both = False

    def add(self, contig: str, subsets: Ints, shard: ShardPhase) -> None:
        """`subsets` numbers those that the shard has counted."""
        if contig != self._contig:
            self._count_contig()
        self._contig = contig
        self._matched[subsets] += shard.matched
        if len(shard.phased):
            self._waiting.append((subsets, shard.phased))

    def _count_contig(self) -> None:
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        position, is_snp, truth_set, query_set, is_opposite = (
            np.concatenate([getattr(own, name) for _, own in waiting])
            for name in ("position", "is_snp", "truth_set", "query_set", "is_opposite")
        )
        self._is_in_both |= bool((truth_set != UNPHASED).any())
        by_query_set = np.argsort(query_set, kind="stable")
        by_both_sets = by_query_set[np.argsort(truth_set[by_query_set], kind="stable")]
        by_both_sets = by_both_sets[truth_set[by_both_sets] != UNPHASED]
        for subset in np.unique(np.concatenate([subsets for subsets, _ in waiting])).tolist():
            is_member = np.concatenate([_members_of(subset, *shard) for shard in waiting])
            for kind, chosen in enumerate((is_member & is_snp, is_member)):
                rows = by_query_set[chosen[by_query_set]]
                self._phased[subset, kind] += len(rows)
                self._lengths[subset][kind].append(_block_lengths(query_set[rows], position[rows]))
                rows = by_both_sets[chosen[by_both_sets]]
                heads = run_heads(truth_set[rows], query_set[rows])
                self._errors[subset, kind] += phase_errors(heads, is_opposite[rows])

    def table(self, names: Sequence[str], subsets: Ints) -> dict[str, Array]:
        """The rows of `PREFIX.phasing.csv`; none unless both files have phase."""
        self._count_contig()
        subsets = subsets if self._is_in_both else subsets[:0]
        pairs, switches, flips, hamming, assessed = self._errors[subsets].reshape(-1, len(_ERROR_COUNTS)).T
        matched, phased = self._matched[subsets].ravel(), self._phased[subsets].ravel()
        lengths = [np.concatenate(own) for subset in subsets for own in self._lengths[subset]]
        return {
            "Subset": np.repeat(np.array(names, str)[subsets], len(PHASING_TYPES)),
            "Type": np.tile(PHASING_TYPES, len(subsets)),
            "pairs": pairs,
            "switches": switches,
            "flips": flips,
            "hamming": hamming,
            "switch_rate": ratio(switches, pairs),
            "flip_rate": ratio(flips, pairs),
            "hamming_rate": ratio(hamming, assessed),
            "heterozygotes": matched,
            "phased": phased,
            "phased_share": ratio(phased, matched),
            "blocks": np.array([len(own) for own in lengths], np.int64),
            "block_n50": np.array([n50(own) for own in lengths]),
        }


def _members_of(subset: int, subsets: Ints, phased: PhasedHeterozygotes) -> Bools:
    number = int(np.searchsorted(subsets, subset))
    if number == len(subsets) or subsets[number] != subset:
        return np.zeros(len(phased), bool)
    return np.asarray(phased.members[:, number // 8] & (0x80 >> number % 8) > 0)
