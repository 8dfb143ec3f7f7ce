"""The loci at which a call set disagrees with a benchmark, and a repeatable sample of them."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from giab.genome.variant_types import INDEL, SNP, SV
from giab.genome.variants import is_sequence
from giab.pages.console import short_allele, variant_text
from integrate.evidence.call_records import SHORTEST_STRUCTURAL
from integrate.matching.haplotypes import LONGEST_ALLELE
from reports.matching.outcomes import Outcome
from reports.results.comparison import Comparison
from reports.results.errors.table import ErrorKind, ErrorTable, error_table
from reports.results.errors.tsv import error_columns, structural_errors
from reports.results.structural import structural_rows
from reports.scoring.strata import BOUNDARY, CONTAINED, WHOLE
from reports.structural.rows import StructuralRows

NO_STRATUM = "other"
_ONE_LOCUS = 10  # bases, as the integration's loci have on each side
_TYPES = (SNP, INDEL, SV)  # a locus is of the last that it has
Group = tuple[str, str]  # a type and a stratum


class Difference(NamedTuple):
    contig: str
    start: int
    end: int
    type: str
    strata: Sequence[str]
    position: int
    ref: str
    alt: str
    in_benchmark: str  # its genotypes there, or empty
    in_query: str
    row: int | None  # of the table of errors, which lacks the longest alleles and symbolic ones


@dataclass(frozen=True)
class DiscordantLocus:
    contig: str
    start: int
    end: int
    differences: tuple[Difference, ...]

    @property
    def place(self) -> str:
        return f"{self.contig}:{self.start + 1}" + f"-{self.end}" * (self.end > self.start + 1)

    @property
    def group(self) -> Group:
        """Of several strata, the first as the comparison lists them."""
        main = max(self.differences, key=lambda one: _TYPES.index(one.type))
        return main.type, next(
            (name for name in main.strata if name not in ("", WHOLE, BOUNDARY, CONTAINED)), NO_STRATUM
        )

    def stated_by(self, side: str) -> str:
        """`side` is `in_benchmark` or `in_query`."""
        own = (one for one in self.differences if getattr(one, side))
        stated = (f"{variant_text(one.position, one.ref, one.alt)} {getattr(one, side)}" for one in own)
        return "; ".join(stated) or "no variant"


def _rows(*columns: Any) -> Any:
    return zip(*(column.tolist() for column in columns), strict=True)


def _small_differences(table: ErrorTable) -> Iterator[Difference]:
    columns = error_columns(table)
    is_called = table.is_false | (table.error == ErrorKind.wrong_genotype)
    has_truth = ~table.is_false
    names = ("contig", "position", "ref", "alt", "type", "strata", "truth_genotype", "query_genotype")
    for row, values in enumerate(_rows(*(columns[name] for name in names), table.start, table.end)):
        contig, position, ref, alt, kind, strata, *spelt, start, end = values
        old, new = ("/".join(map(short_allele, one.split("/"))) for one in spelt)
        kind = SV if max(abs(len(one) - len(ref)) for one in alt.split(",")) >= SHORTEST_STRUCTURAL else kind
        span = min(start, position - 1), max(end, position - 1 + len(ref))
        genotypes = old if has_truth[row] else "", new if is_called[row] else ""
        yield Difference(contig, *span, kind, strata.split(","), position, ref, alt, *genotypes, row)


def _structural_differences(rows: StructuralRows, subsets: Sequence[str]) -> Iterator[Difference]:
    """A wrong genotype is listed by the query's record."""
    columns, is_in_both = rows.columns(subsets), rows.of_passing == Outcome.WRONG_GENOTYPE
    names = ("contig", "position", "ref", "alt", "genotype", "strata")
    for row, (contig, position, ref, alt, own, strata) in enumerate(_rows(*(columns[name] for name in names))):
        old, new = ("other" if is_in_both[row] else "", own) if rows.is_query[row] else (own, "")
        span = position - 1, int(rows.last[row])
        yield Difference(contig, *span, SV, strata.split(","), position, ref, alt, old, new, None)


def differences(result: Comparison) -> list[Difference]:
    """Of the PASS calls."""
    rows, subsets = structural_rows(result)
    rows, small = structural_errors(rows), list(_small_differences(error_table(result)))
    # An allele that is spelt out, and not too long, was matched by haplotype too, and so to the base.
    longer = _structural_differences(rows[(rows.size > LONGEST_ALLELE) | ~is_sequence(rows.alt)], subsets)
    listed = {(one.contig, one.position) for one in small if one.type == SV}
    return [*small, *(one for one in longer if (one.contig, one.position) not in listed)]


def discordant_loci(result: Comparison, contigs: Sequence[str]) -> list[DiscordantLocus]:
    """In the order of `contigs`."""
    order = {name: number for number, name in enumerate(contigs)}
    loci: list[DiscordantLocus] = []
    for one in sorted(differences(result), key=lambda one: (order[one.contig], one.start, one.end)):
        if loci and loci[-1].contig == one.contig and one.start < loci[-1].end + _ONE_LOCUS:
            loci[-1] = replace(loci[-1], end=max(loci[-1].end, one.end), differences=(*loci[-1].differences, one))
        else:
            loci.append(DiscordantLocus(one.contig, one.start, one.end, (one,)))
    return loci


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def sample_of(loci: Sequence[DiscordantLocus], per_group: int, seed: int) -> list[DiscordantLocus]:
    """A larger sample with the same seed holds the smaller one."""
    taken, chosen = Counter[Group](), set()
    for locus in sorted(loci, key=lambda one: digest(seed, one.place)):
        taken[locus.group] += 1
        if taken[locus.group] <= per_group:
            chosen.add(locus.place)
    return [locus for locus in loci if locus.place in chosen]
