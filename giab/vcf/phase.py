"""The phase of genotypes, however a VCF states it: by FORMAT/PS, by VCF 4.4's PSL, or by HP.

PSL and HP name the haplotype that each allele is on, so the order of the alleles in GT is not that of the haplotypes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bools, Ints, Table
from giab.columns.strings import Strings, choose, join_fields
from giab.vcf.lines import VcfLines

UNPHASED = 0
PHASE_KEYS = ("PS", "PSL", "PSO", "PSQ", "PQ", "HP", "PGT", "PID")  # each is void once GT changes


def _set_numbers(names: Strings) -> Ints:
    """A number stands for itself, and any other name, such as GIAB's PATMAT, for a negative one."""
    number = names.naturals()
    return np.where(number >= 0, number + 1, -1 - (names.hashes() >> np.uint64(2)).astype(np.int64))


def _stated(values: Strings) -> Strings:
    return values.only(~values.equals(b"."))


def _two_values(lists: Strings, separator: bytes) -> tuple[Strings, Strings]:
    """Both are empty unless the list has exactly two."""
    values, offsets = lists.split(separator)
    is_pair = np.diff(offsets) == 2
    return _stated(values[offsets[:-1]].only(is_pair)), _stated(values[offsets[1:] - 1].only(is_pair))


def _from_psl(lists: Strings) -> tuple[Strings, Bools]:
    """`a,a` is the set a, in the order of GT. `a,b` and `b,a` are one set in two orders, as are `a,.` and `.,a`."""
    first, second = _two_values(lists, b",")
    is_reversed = (second.lengths > 0) & ((first.lengths == 0) | (second.hashes() < first.hashes()))
    first, second = choose(is_reversed, second, first), choose(is_reversed, first, second)
    name = choose((second.lengths == 0) | first.equals(second), first, join_fields(b",", first, second))
    return choose(np.diff(lists.split(b",")[1]) == 2, name, _stated(lists)), is_reversed


def _from_hp(lists: Strings) -> tuple[Strings, Bools]:
    """`7-2,7-1` puts the first allele on the second haplotype of set 7. Some callers' HP is something else."""
    (name, first), (other_name, second) = (_two_values(label, b"-") for label in _two_values(lists, b","))
    is_reversed = first.equals(b"2") & second.equals(b"1")
    is_in_order = first.equals(b"1") & second.equals(b"2")
    return name.only(name.equals(other_name) & (is_reversed | is_in_order)), is_reversed


@dataclass(frozen=True, eq=False)
class Phase(Table):
    phase_set: Ints  # the same for all phased records that name none; or UNPHASED
    is_reversed: Bools  # GT has the second haplotype's allele first

    @classmethod
    def of(cls, cells: VcfLines, is_marked: Bools) -> Phase:
        """`is_marked` says which genotypes have `|` between their alleles."""
        phase = cls(np.full(len(cells), UNPHASED), np.zeros(len(cells), bool))
        if is_marked.any():
            phase.phase_set[is_marked] = _set_numbers(_stated(cells.format_field("PS")[is_marked]))
        for key, read in (("PSL", _from_psl), ("HP", _from_hp)):
            lists = cells.format_field(key)
            is_open = (lists.lengths > 0) & (~is_marked | (key == "PSL"))  # HP goes with an unmarked GT
            if len(rows := np.flatnonzero(is_open)):
                names, is_reversed = read(lists[rows])
                is_named = names.lengths > 0
                phase.phase_set[rows[is_named]] = _set_numbers(names[is_named])
                phase.is_reversed[rows[is_named]] = is_reversed[is_named]
        return phase

    @property
    def is_phased(self) -> Bools:
        return np.asarray(self.phase_set != UNPHASED)
