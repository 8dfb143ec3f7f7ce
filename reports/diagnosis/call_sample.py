"""A bounded sample of the PASS calls, false and right, with every number that their records hold.

Calls are chosen by a hash of their place, so the sample is the same however the work was divided.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from giab.columns.arrays import Array, Bools, Floats, Ints, Table, ratio
from giab.columns.strings import Strings
from giab.genome.reference import canonical
from giab.vcf.header import Header
from giab.vcf.kept import kept_lines
from giab.vcf.lines import VcfLines
from reports.matching.outcomes import PASS, Outcome
from reports.matching.records import SNP_SHAPE
from reports.matching.shard import MatchedShard

FOLDS = 5
_BLOCKS = 100  # about so many parts of the genome are dealt out to the folds
_BLOCK_BASES = (1000, 1_000_000)
_GROUPS = 4  # right and false SNPs, then right and false indels
_ALL_UP_TO = 20_000  # calls; of more, each group is sampled
_GROUP_SAMPLE = (2500, 50_000)
_STEPS_IN_FALSE_CALLS = 40  # a sampled right call stands for at most this share of the false ones
_LINES_FOR_KEYS = 25  # of each group
_MOST_FIELDS = 60
_PLAIN_KEY = re.compile(r"[A-Za-z_][\w.]*", re.ASCII)
_NUMBER = re.compile(r"[-+]?\.?\d")
_NOT_MEASUREMENTS = ("GT", "PS", "PGT", "PID", "END", "POS", "RS", "AC", "AN")
ALLELE_BALANCE = "allele balance"


def _mixed(values: Array, seed: np.uint64) -> Array:
    """A hash of each number, in 32 bits."""
    mixed = (values.astype(np.uint64) + seed) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    hashes: Array = (mixed >> np.uint64(32)).astype(np.uint32)
    return hashes


def block_size(bases: int) -> int:
    return int(np.clip(bases // _BLOCKS, *_BLOCK_BASES))


@dataclass(frozen=True, eq=False)
class Candidates(Table):
    kept_at: Ints
    hash: Array
    group: Array
    fold: Array  # shared by the calls of one block of the genome, since errors come in clusters

    @classmethod
    def of(cls, matched: MatchedShard, block_bases: int) -> Candidates:
        outcome = matched.matches[PASS].outcome
        rows = np.flatnonzero(matched.loaded.is_query & (outcome < Outcome.OUTSIDE))
        position = matched.loaded.records.variants.position[rows]
        seed = Strings.of([canonical(matched.matcher.stretch.contig)]).hashes()[0]
        group = 2 * (matched.kinds.shape[rows] != SNP_SHAPE) + (outcome[rows] != Outcome.MATCH)
        fold = _mixed(position // block_bases, ~seed) % FOLDS
        kept_at = matched.loaded.records.kept_at[rows]
        return cls(kept_at, _mixed(position, seed), group.astype(np.uint8), fold.astype(np.uint8))

    def limits(self, sizes: Ints) -> Array:
        """By group, the highest hash among its lowest so many."""
        limits = np.full(_GROUPS, np.iinfo(np.uint32).max, np.uint32)
        for group, size in enumerate(sizes.tolist()):
            if len(own := self.hash[self.group == group]) > size:
                limits[group] = np.partition(own, size - 1)[size - 1]
        return limits


@dataclass(eq=False)
class Sampler:
    """Holds the calls with the lowest hashes of each group."""

    totals: Ints = field(default_factory=lambda: np.zeros(_GROUPS, np.int64))
    _parts: list[Candidates] = field(default_factory=list)

    def add(self, candidates: Candidates) -> None:
        self.totals += np.bincount(candidates.group, minlength=_GROUPS)
        self._parts.append(candidates)
        if sum(map(len, self._parts)) > 4 * _GROUPS * _GROUP_SAMPLE[1]:
            self._parts = [self._lowest(np.full(_GROUPS, _GROUP_SAMPLE[1]))]

    def _lowest(self, sizes: Ints) -> Candidates:
        every = Candidates.concat(self._parts)
        return every[every.hash <= every.limits(sizes)[every.group]]

    def _sizes(self) -> Ints:
        """The rarer false calls are, the more right ones are needed to tell what a filter costs."""
        if self.totals.sum() <= _ALL_UP_TO:
            return self.totals
        right, false = self.totals.reshape(-1, 2).T
        needed = np.where(false > 0, _STEPS_IN_FALSE_CALLS * right // np.maximum(false, 1), 0)
        return np.column_stack([needed, np.zeros_like(needed)]).ravel().clip(*_GROUP_SAMPLE)

    def sample(self, header: Header, column: int | None, scratch: Path) -> CallSample | None:
        """None unless there are both false and right calls."""
        if not self.totals.reshape(-1, 2).sum(axis=0).all():
            return None
        chosen = self._lowest(self._sizes())
        lines = kept_lines(chosen.kept_at, scratch)
        weights = np.nan_to_num(ratio(self.totals, np.bincount(chosen.group, minlength=_GROUPS)))
        by_hash = np.argsort(chosen.hash, kind="stable")
        examples = np.concatenate([by_hash[chosen.group[by_hash] == one][:_LINES_FOR_KEYS] for one in range(_GROUPS)])
        fields = _fields(lines[examples], header, column)
        return CallSample(lines, chosen.group, chosen.fold, weights.reshape(-1, 2), self.totals.reshape(-1, 2), fields)


@dataclass(frozen=True)
class NumericField:
    name: str  # such as QUAL or INFO/MQ; of a list, the first value is taken
    expression: str  # for bcftools

    def values(self, lines: VcfLines) -> Floats:
        if self.name == ALLELE_BALANCE:
            reference, alternate = lines.natural_lists("AD", 2).T
            is_known: Bools = (reference >= 0) & (alternate >= 0)
            return ratio(alternate, (reference + alternate) * is_known)
        return lines.numbers(self.name.removesuffix("[0]").replace("/", "."))


@dataclass(frozen=True, eq=False)
class CallSample:
    lines: VcfLines
    group: Array
    fold: Array
    weights: Floats  # the calls that one stands for: by SNP or indel, then right or false
    totals: Ints  # the same way
    fields: list[NumericField]


def _numeric_keys(examples: VcfLines) -> dict[tuple[str, str], bool]:
    """By section and key, whether any of the records has several values."""
    is_list: dict[tuple[str, str], bool] = {}
    for row in range(len(examples)):
        of_sample = zip(examples.format.text(row).split(":"), examples.sample.text(row).split(":"), strict=False)
        of_site = (item.partition("=")[::2] for item in examples.info.text(row).split(";"))
        for section, items in (("FORMAT", of_sample), ("INFO", of_site)):
            for key, value in items:
                if _NUMBER.match(value):
                    is_list[section, key] = is_list.get((section, key), False) or "," in value
    return is_list


def _fields(examples: VcfLines, header: Header, column: int | None) -> list[NumericField]:
    """Those that these records have, whether or not the header declares them."""
    is_list = _numeric_keys(examples)
    declared = {section: header.declared(section) for section in ("FORMAT", "INFO")}
    fields = [NumericField("QUAL", "QUAL")]
    if is_list.get(("FORMAT", "AD")):
        reference, alternate = (f"FORMAT/AD[{column}:{allele}]" for allele in (0, 1))
        fields.append(NumericField(ALLELE_BALANCE, f"{alternate}/({reference}+{alternate})"))
    for (section, key), has_several in sorted(is_list.items()):
        stated = declared[section].get(key, {})
        is_number = stated.get("Type", "Float") in ("Integer", "Float")
        if is_number and _PLAIN_KEY.fullmatch(key) and key not in _NOT_MEASUREMENTS:
            is_single = not has_several and stated.get("Number", "1") == "1"
            name = f"{section}/{key}"
            index = "" if is_single else "[0]"
            if section == "FORMAT" and not (is_single and len(header.samples) == 1):
                index = f"[{column}]" if is_single else f"[{column}:0]"
            fields.append(NumericField(name + "[0]" * has_several, name + index))
    return fields[:_MOST_FIELDS]
