"""A complete caller plug-in: SNPs from base counts, with one error rate fitted to the reads."""

from dataclasses import dataclass, replace

import numpy as np

from callers import AlleleCounts, Calls, Candidates, Field, Sites, Window

BASES = "ACGT"


@dataclass(frozen=True)
class BinomialCaller:
    least_reads: int = 3  # of an ALT in one sample, for it to be a candidate
    error_rate: float = 0.01

    @property
    def filters(self) -> list[Field]:
        return [Field("FILTER", "Thin", "Fewer than 8 reads")]

    def survey(self, window: Window) -> tuple[int, int]:
        """Bases, and those outside the two commonest letters of their position: a third of the errors are hidden."""
        counts = np.sort(window.base_counts(), axis=2)
        return int(counts.sum()), int(counts[..., :2].sum())

    def fitted(self, surveys: list[tuple[int, int]]) -> "BinomialCaller":
        bases = sum(total for total, _ in surveys)
        errors = sum(stray for _, stray in surveys)
        return replace(self, error_rate=max(1.5 * errors / max(bases, 1), 0.005))

    def discover(self, window: Window) -> Candidates:
        reads = window.base_counts().max(axis=0)
        positions, refs, alts, evidence = [], [], [], []
        for offset, letter in zip(*np.nonzero(reads >= self.least_reads), strict=True):
            if window.reference[offset] not in (BASES[letter], "N"):
                positions.append(window.start + offset)
                refs.append(window.reference[offset])
                alts.append(BASES[letter])
                evidence.append(reads[offset, letter])
        return Candidates.of(window, positions, refs, alts, evidence)

    def genotype(self, window: Window, sites: Sites) -> Calls:
        counts = AlleleCounts(window, sites)
        alleles = np.arange(counts.depths.shape[2])
        # By allele and genotype: the share of the genotype's copies that are that allele, and the chance of reading it.
        share = (alleles[:, None, None] == counts.genotypes).mean(axis=2)
        chance = share * (1 - self.error_rate) + (1 - share) * self.error_rate / 3
        likelihoods = -10 * counts.depths @ np.log10(chance)
        is_thin = counts.depths.sum(axis=(1, 2)) < 8
        return counts.calls(likelihoods, filters=is_thin)
