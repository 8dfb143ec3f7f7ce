"""Every structural allele that took part in a comparison, as its result holds them. The scores follow from these."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from giab.columns.arrays import Array, Bools, Floats, Ints, Table, offsets_of
from giab.columns.strings import Strings, choose, join_fields, join_present, join_rows
from giab.genome.reference import canonical
from giab.genome.scaffolds import names_at
from giab.vcf.structural import Kind
from reports.matching.outcomes import ALL, PASS, Outcome
from reports.structural.contigs import ContigEvents
from reports.structural.decisions import Test

_DECIMALS = 4
GENOTYPES = ("./.", "het", "hom")  # by copies


@dataclass(frozen=True, eq=False)
class StructuralRows(Table):
    contig: Strings
    position: Ints  # 1-based
    last: Ints  # the last base that it concerns
    ref: Strings
    alt: Strings
    kind: Ints
    size: Ints
    copies: Ints
    is_query: Bools
    quality: Floats
    filters: Strings
    of_all: Ints  # these two are the `Outcome` in each comparison
    of_passing: Ints
    # The rest are of the PASS comparison; or of the other, for a call that is filtered.
    counted_kind: Ints  # a call that matches is counted under the type, size and strata of its truth
    counted_size: Ints
    subsets: Strings  # their numbers, with commas between
    test: Ints
    partner: Strings
    distance: Floats
    size_ratio: Floats
    similarity: Floats
    overlap: Floats

    @classmethod
    def of(cls, contig: ContigEvents, subsets: Strings, first_bin: int) -> StructuralRows:
        """`subsets` is by event. From `first_bin` on, they are of its own values, whatever it matches."""
        events, outcomes = contig.events, (contig.outcomes(ALL), contig.outcomes(PASS))
        shown, follows = contig.shown, contig.follows(contig.shown)
        alleles, measured = events.alleles, shown.measured
        numbers, offsets = subsets.split(b",")
        is_bin = numbers.naturals() >= first_bin
        regions, bins = (numbers[own].join_groups(offsets_of(own)[offsets], b",") for own in (~is_bin, is_bin))
        rows = cls(
            join_rows(names_at(contig.contig, events.position), Strings.repeated(b"", len(events))),
            contig.own_positions + 1,
            contig.own_positions + np.maximum(alleles.end - events.position, 1),
            events.ref,
            events.alt,
            alleles.kind,
            alleles.size,
            events.dosages.copies,
            events.is_query,
            events.quality,
            events.filters,
            outcomes[ALL],
            outcomes[PASS],
            alleles.kind[follows],
            alleles.size[follows],
            join_present(b",", regions[follows], bins, empty=b""),
            measured.test,
            contig.partners(shown),
            measured.distance,
            measured.size_ratio.round(_DECIMALS),
            measured.similarity.round(_DECIMALS),
            measured.overlap.round(_DECIMALS),
        )
        return rows[(outcomes[ALL] != Outcome.ABSENT) | (outcomes[PASS] != Outcome.ABSENT)]

    def to_bytes(self) -> bytes:
        """A NumPy archive, with no pickles. Text is stored as its bytes and their lengths."""
        arrays: dict[str, Any] = {}
        for name, column in vars(self).items():
            is_text = isinstance(column, Strings)
            arrays |= {name: column.packed_data(), f"{name}.lengths": column.lengths} if is_text else {name: column}
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:  # `savez` would write the time, and no two results be alike
            for name, array in arrays.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as file:
                    np.lib.format.write_array(file, array, allow_pickle=False)
        return content.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes | bytearray) -> StructuralRows:
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            columns: dict[str, Any] = {one.name: stored[one.name] for one in fields(cls)}
            for name in (one.name for one in fields(cls) if one.type == "Strings"):
                columns[name] = Strings.packed(columns[name], stored[f"{name}.lengths"])
        return cls(**columns)

    @classmethod
    def empty(cls) -> StructuralRows:
        types = {"Ints": np.int64, "Floats": np.float64, "Bools": np.bool_}
        columns: list[Any] = [
            np.zeros(0, types[one.type]) if one.type in types else Strings.of([]) for one in fields(cls)
        ]
        return cls(*columns)

    def outcomes(self, filter_name: str) -> Ints:
        return self.of_passing if filter_name == "PASS" else self.of_all

    def contig_keys(self) -> Strings:
        names, codes = self.contig.factorize()
        return Strings.of(map(canonical, names))[codes]

    def identities(self) -> Array:
        """Equal for one truth allele in two results."""
        numbers = map(Strings.of_numbers, (self.position, self.kind, self.size, self.copies))
        return join_fields(b" ", self.contig_keys(), *numbers, self.ref, self.alt).hashes()

    def memberships(self) -> tuple[Ints, Ints]:
        """Pairs of a row and the number of a stratum that it is in."""
        numbers, offsets = self.subsets.split(b",")
        row, subset = np.repeat(np.arange(len(self)), np.diff(offsets)), numbers.naturals()
        return row[subset >= 0], subset[subset >= 0]

    def columns(self, subsets: Sequence[str]) -> dict[str, Array | Strings]:
        """By heading, for the user."""
        numbers, offsets = self.subsets.split(b",")
        return {
            "contig": self.contig,
            "position": self.position,
            "ref": self.ref,
            "alt": self.alt,
            "side": choose(self.is_query, b"query", b"truth"),
            "sv_type": Strings.of(Kind.__members__)[self.kind],
            "sv_size": np.where(self.size > 0, self.size, np.nan),
            "genotype": Strings.of(GENOTYPES)[self.copies],
            "QUAL": self.quality,
            "FILTER": self.filters,
            "decision": decision_names(self.of_all, self.is_query),
            "pass_decision": decision_names(self.of_passing, self.is_query),
            "test": Strings.of(Test.__members__)[self.test],
            "other_record": self.partner,
            "distance": self.distance,
            "size_ratio": self.size_ratio,
            "similarity": self.similarity,
            "overlap": self.overlap,
            "strata": Strings.of([*subsets, ""])[numbers.naturals()].join_groups(offsets, b","),
        }


def decision_names(outcome: Ints, is_query: Bools) -> Strings:
    """A structural variant with the wrong genotype is found, and is counted apart too."""
    named = {Outcome.MATCH: "TP", Outcome.WRONG_GENOTYPE: "TP.gt", Outcome.OUTSIDE: "UNK", Outcome.ABSENT: "N"}
    names = Strings.of(named.get(one, error) for error in ("FN", "FP") for one in Outcome)
    return names[outcome + len(Outcome) * is_query]
