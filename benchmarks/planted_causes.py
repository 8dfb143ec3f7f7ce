"""Errors of a known cause, planted in a `hard_sample` folder: in its truth, a perfect call set or its reads."""

import random
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pysam

from benchmarks.simulators.read_sets import PLATFORMS
from benchmarks.simulators.sequencing import MISCALLS, error_motifs
from reports import compare
from tests.support.helpers import bed_rows, body, other_base, write_vcf
from tests.support.rearranged import reverse_complement

CONTIG = "chr20"
STRUCTURAL = ("deletion_50_plus", "insertion_50_plus", "mobile_element", "inversion", "tandem_duplication")
OTHER_ZYGOSITY = {"0/1": "1/1", "1/1": "0/1"}


@dataclass(frozen=True, order=True)
class Record:
    position: int  # 1-based
    ref: str
    alt: str
    genotype: str
    filter: str = "PASS"

    @property
    def is_snp(self):
        return len(self.ref) == len(self.alt) == 1


def write_records(path, records):
    rows = [f"{r.position} {r.ref} {r.alt} {r.genotype} chrom={CONTIG} filter={r.filter}" for r in sorted(records)]
    return write_vcf(path, rows)


@dataclass
class HardSample:
    folder: Path
    name: str  # of a read set
    seed: int

    @property
    def bam(self):
        return self.folder / f"{self.name}.bam"

    @cached_property
    def bases(self):
        return pysam.FastaFile(str(self.folder / "reference.fa")).fetch(CONTIG)

    @cached_property
    def truth(self):
        rows = body(self.folder / "truth.vcf.gz")
        return [Record(int(row[1]), row[3], row[4], "/".join(sorted(row[9].split("|")))) for row in rows]

    def events(self, *kinds):
        return [
            (start, end) for _, start, end, kind in bed_rows(self.folder / "events.bed") if kind in kinds or not kinds
        ]

    def mask(self, spans, margin):
        """By position."""
        is_inside = np.zeros(len(self.bases) + 1, bool)
        for start, end in spans:
            is_inside[max(start - margin, 0) : end + margin] = True
        return is_inside

    def snp(self, at, alt=None):
        return Record(at + 1, self.bases[at], alt or other_base(self.bases[at]), "0/1")

    def mismatches(self, start, end):
        """At each base: the commonest SNP in the reads, and how many have it."""
        with pysam.AlignmentFile(self.bam) as reads:
            counts = np.array(reads.count_coverage(CONTIG, start, end), int).T
        counts[np.array(list(self.bases[start:end]))[:, None] == list("ACGT")] = -1
        return [(self.snp(at, "ACGT"[own.argmax()]), own.max()) for at, own in enumerate(counts, start)]

    def misread_bases(self):
        """The SNPs that the platform's motifs mimic."""
        platform = PLATFORMS[self.name]
        motifs = error_motifs(platform, self.seed)
        places = [hit.end() for motif in motifs for hit in re.finditer(motif, self.bases)]
        places += [hit.start() - 1 for motif in motifs for hit in re.finditer(reverse_complement(motif), self.bases)]
        return [] if platform == "PACBIO" else [self.snp(at, MISCALLS[self.bases[at]]) for at in sorted(places)]


class Trial:
    """One comparison. Each plant is apart from the others, so that its error has one right cause."""

    def __init__(self, sample, spacing=300):
        self.sample, self.spacing, self.rng = sample, spacing, random.Random(sample.seed)
        self.truth, self.query = set(sample.truth), set(sample.truth)
        self.planted = {}  # by position: what was planted, and its cause
        self._taken = set()
        self._is_hard = sample.mask(sample.events(), 500)
        self._is_varied = sample.mask(((r.position, r.position + len(r.ref)) for r in sample.truth), 10)

    def claim(self, position, label, cause):
        cell = position // self.spacing
        if self._taken & {cell - 1, cell, cell + 1} or not 6000 < position < len(self.sample.bases) - 6000:
            return False
        self._taken.add(cell)
        self.planted[position] = label, cause
        return True

    def is_ordinary(self, position):
        return not self._is_hard[position]

    def has_no_variant(self, position):
        return not self._is_varied[position]

    def take(self, records, count, label, cause):
        """Up to `count` of them, in a random order."""
        taken = []
        for record in self.rng.sample(records, len(records)):
            if len(taken) < count and self.claim(record.position, label, cause):
                taken.append(record)
        return taken

    def true_variants(self, is_snp):
        plain = (r for r in self.sample.truth if r.genotype in OTHER_ZYGOSITY and "," not in r.alt)
        return [r for r in plain if r.is_snp == is_snp and self.is_ordinary(r.position)]

    def new_variants(self, is_snp, count=600):
        bases, made = self.sample.bases, []
        for at in self.rng.sample(range(len(bases) - 10), count):
            longer = bases[at : at + self.rng.randint(2, 5)]
            ref, alt = (bases[at], other_base(bases[at])) if is_snp else self.rng.sample([longer, longer[0]], 2)
            made.append(Record(at + 1, ref, alt, self.rng.choice(list(OTHER_ZYGOSITY))))
        return [r for r in made if self.is_ordinary(r.position) and self.has_no_variant(r.position)]

    def change(self, records, chosen, **fields):
        records -= set(chosen)
        records |= {replace(r, **fields or {"genotype": OTHER_ZYGOSITY[r.genotype]}) for r in chosen}

    def outcomes(self, output, reads=None):
        """By what was planted: the count of each cause given, and the right one."""
        truth, query = write_records(output / "t.vcf", self.truth), write_records(output / "q.vcf", self.query)
        fasta = self.sample.folder / "reference.fa"
        errors = compare(truth, query, fasta, output / "out", reads=[reads or self.sample.bam], roc=None).errors()
        found = {plant: Counter() for plant in self.planted.values()}
        errors = errors[errors["type"] != "SV"]  # which get no cause from the reads
        for position, cause in zip(errors["position"], errors["cause"], strict=True):
            if position in self.planted:
                found[self.planted[position]][cause] += 1
        return found


def with_changed_files(sample):
    trial = Trial(sample)
    for is_snp, kind, count in ((False, "indels", 30), (True, "SNPs", 100)):
        true = trial.true_variants(is_snp)
        trial.query -= set(trial.take(true, count, f"dropped {kind}", "not_called"))
        trial.change(trial.query, trial.take(true, count // 2, f"miscalled {kind}", "not_called"))
        trial.change(trial.query, trial.take(true, count // 5, f"filtered {kind}", "filtered"), filter="Low")
        trial.query |= set(trial.take(trial.new_variants(is_snp), count, f"invented {kind}", "unsupported"))
        trial.truth -= set(trial.take(true, count, f"{kind} taken from the truth", "truth_in_doubt"))
        trial.change(trial.truth, trial.take(true, count // 2, f"{kind} changed in the truth", "truth_in_doubt"))
        trial.truth |= set(
            trial.take(trial.new_variants(is_snp), count, f"{kind} added to the truth", "truth_in_doubt")
        )
    return trial


def at_events(sample):
    """The truth loses its structural variants, as GIAB's has none, so that the reads must show them."""
    trial = Trial(sample, spacing=100)
    structural, repeats = sample.mask(sample.events(*STRUCTURAL), 2), sample.mask(sample.events("repeat_length"), 2)
    long = {r for r in sample.truth if structural[r.position] and not r.is_snp}
    trial.truth -= long
    trial.query -= long
    edges = [
        edge + side * trial.rng.randint(5, 60)
        for span in sample.events(*STRUCTURAL)
        for edge, side in zip(span, (-1, 1), strict=True)
    ]
    beside = [sample.snp(at) for at in edges if trial.has_no_variant(at)]
    trial.query |= set(trial.take(beside, 200, "calls beside a structural variant", "structural_variant"))
    expansions = [r for r in sample.truth if repeats[r.position] and not r.is_snp]
    trial.query -= set(trial.take(expansions, 200, "dropped changes of a repeat", "repeat_length"))

    mosaic = [r for span in sample.events("mosaic") for r, count in sample.mismatches(*span) if count]
    trial.query |= set(trial.take(mosaic, 200, "mosaic SNPs", "low_fraction"))
    for start, end in sample.events("extra_copy"):
        differences = [
            r for r, count in sample.mismatches(start, end) if count >= 8 and trial.has_no_variant(r.position)
        ]
        trial.query |= set(trial.take(differences, 3, "SNPs of an extra copy", "duplication"))
    misread = [r for r in sample.misread_bases() if trial.is_ordinary(r.position) and trial.has_no_variant(r.position)]
    trial.query |= set(trial.take(misread, 200, "misread motifs", "strand_bias"))
    return trial


def with_spoilt_reads(sample, bam):
    """Writes the reads, less or with worse mapping qualities over the dropped calls."""
    trial = Trial(sample, spacing=2000 if PLATFORMS[sample.name] == "ILLUMINA" else 12_000)
    true = trial.true_variants(True) + trial.true_variants(False)
    thinned = trial.take(true, 25, "reads removed", "low_coverage")
    misplaced = trial.take(true, 25, "mapping quality lowered", "poor_mapping")
    trial.query -= {*thinned, *misplaced}
    with pysam.AlignmentFile(sample.bam) as source:
        over = [
            {read.query_name for r in own for read in source.fetch(CONTIG, r.position - 50, r.position + 50)}
            for own in (thinned, misplaced)
        ]
        with pysam.AlignmentFile(bam, "wbu", template=source) as target:
            for read in source.fetch():
                if read.query_name in over[1]:
                    read.mapping_quality = trial.rng.randint(0, 12)
                if read.query_name not in over[0] or trial.rng.random() < 0.1:
                    target.write(read)
    pysam.index(str(bam))
    return trial
