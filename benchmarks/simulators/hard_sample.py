"""One sample whose genome has the hard parts that GIAB's own VCF leaves out.

The sequence and the ordinary variants are real. Planted on top are the events of `hard_events`, segmental duplications
that only long reads resolve, extra copies that the reference lacks, and mosaic SNPs. The PCR library is contaminated.
`truth.vcf.gz` spells out every germline event. `events.bed` names what was planted: it is for scoring, never an input.
"""

import random
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.simulators import genome
from benchmarks.simulators.genome import SAMPLE, Edit, Feature, Variant
from benchmarks.simulators.hard_events import BLOCK_KINDS, KINDS, Event, Events, Kind, log_uniform, novel_bases
from benchmarks.simulators.read_sets import CLONES, PLATFORMS, READ_SETS, sequence_clones
from benchmarks.simulators.sequencing import write_datasets
from benchmarks.simulators.sources import HG002

GENOTYPES = ((0, 1), (1, 0), (1, 1))


class Mosaic(NamedTuple):
    edit: Edit
    clones: int  # how many of the second haplotype's have it


class HardGenome:
    """A reference with segmental duplications, and a sample on it. What is planted stays 300 bases apart."""

    def __init__(self, sequence: str, ordinary: Sequence[Variant], kinds: Sequence[Kind], rng: random.Random) -> None:
        self.sequence, self.rng = sequence, rng
        self.features: list[Feature] = []
        paralogs = self._duplicate_segments()
        planted = self._snps_in(paralogs) + self._plant_events(kinds)
        self.variants = sorted(genome.randomly_phased(filter(self._is_clear, ordinary), rng) + planted)
        self.extra_copies = self._plant_extra_copies()
        self.mosaics = self._plant_mosaics()

    def clones(self) -> list[str]:
        first, second = genome.edits_of(self.variants, 0), genome.edits_of(self.variants, 1)
        clones = [genome.edited(self.sequence, first)] * CLONES
        for number in range(CLONES):
            mosaic = [mosaic.edit for mosaic in self.mosaics if number < mosaic.clones]
            clones.append(genome.edited(self.sequence, second + mosaic))
        return clones + self.extra_copies * CLONES

    def contaminant(self) -> str:
        """A stranger's haplotype: half of the small variants of the sample's first, and SNPs of its own."""
        small = [edit for edit in genome.edits_of(self.variants, 0) if max(edit.removed, len(edit.bases)) < 16]
        shared = [edit for edit in small if self.rng.random() < 0.5]
        return genome.diverged(genome.edited(self.sequence, shared), 0.0005, self.rng)

    def _count(self, per_megabase: float) -> int:
        return round(per_megabase * (len(self.sequence) / 1e6))

    def _claim(self, start: int, end: int, kind: str) -> bool:
        """Take a stretch for a feature, if it is free."""
        is_inside = 10_000 < start < len(self.sequence) - 20_000
        is_free = is_inside and all(end + 300 < other.start or other.end + 300 < start for other in self.features)
        if is_free:
            self.features.append(Feature(start, end, kind))
        return is_free

    def _is_clear(self, variant: Variant) -> bool:
        return all(variant.end + 10 < other.start or other.end + 10 < variant.offset for other in self.features)

    def _variant(self, edit: Edit, genotype: tuple[int, int]) -> Variant:
        start = edit.offset if edit.removed and edit.bases else edit.offset - 1  # VCF anchors an indel on a base
        ref = self.sequence[start : edit.offset + edit.removed]
        return Variant(start, ref, (self.sequence[start : edit.offset] + edit.bases,), genotype)

    def _snp(self, offset: int) -> Edit:
        return Edit(offset, 1, genome.other_base(self.sequence[offset], self.rng))

    def _duplicate_segments(self) -> list[range]:
        """Overwrite stretches of the reference with near copies of others, and return both of each pair."""
        rng, kind = self.rng, "segmental_duplication"
        paralogs: list[range] = []
        while len(paralogs) < 2 * self._count(2):
            length = log_uniform(2000, 9000, rng)
            source = rng.randrange(20_000, len(self.sequence) - 40_000)
            target = rng.randrange(20_000, len(self.sequence) - 40_000)
            if (
                abs(source - target) > 30_000
                and self._claim(source, source + length, kind)
                and self._claim(target, target + length, kind)
            ):
                copy = genome.diverged(self.sequence[source : source + length], rng.uniform(0.001, 0.01), rng)
                self.sequence = genome.edited(self.sequence, [Edit(target, length, copy)])
                paralogs += [range(source, source + length), range(target, target + length)]
        return paralogs

    def _snps_in(self, paralogs: Iterable[range]) -> list[Variant]:
        snps = []
        for paralog in paralogs:
            for offset in self.rng.sample(paralog[::10], len(paralog) // 600):
                snps.append(self._variant(self._snp(offset), self.rng.choice(GENOTYPES)))
        return snps

    def _plant_events(self, kinds: Iterable[Kind]) -> list[Variant]:
        events, variants = Events(self.sequence, self.rng), []
        for kind in kinds:
            for _ in range(self._count(kind.per_megabase)):
                event = self._find_room(kind, events)
                genotype = self.rng.choice(GENOTYPES)
                variants += [self._variant(edit, genotype) for edit in event.edits]
        return variants

    def _find_room(self, kind: Kind, events: Events) -> Event:
        for _ in range(10_000):
            event = kind.draw(events)
            if self._claim(event.start, event.end, kind.name):
                return event
        raise ValueError(f"no room for another {kind.name}; choose a longer region")

    def _plant_extra_copies(self) -> list[str]:
        """Diverged copies of stretches, each between flanks that the reference lacks."""
        rng = self.rng
        copies: list[str] = []
        while len(copies) < self._count(1.5):
            start, length = rng.randrange(len(self.sequence) - 10_000), log_uniform(2000, 8000, rng)
            if self._claim(start, start + length, "extra_copy"):
                flank = novel_bases(8000, rng)
                copy = genome.diverged(self.sequence[start : start + length], rng.uniform(0.002, 0.02), rng)
                copies.append(flank + copy + flank[::-1])
        return copies

    def _plant_mosaics(self) -> list[Mosaic]:
        taken = {offset for variant in self.variants for offset in range(variant.offset - 20, variant.end + 20)}
        mosaics: list[Mosaic] = []
        while len(mosaics) < self._count(8):
            offset = self.rng.randrange(len(self.sequence))
            if offset not in taken and self._claim(offset, offset + 1, "mosaic"):
                mosaics.append(Mosaic(self._snp(offset), clones=self.rng.randint(2, 4)))
        return mosaics


def make_hard_sample(
    out: Path, *, region: str = "chr20:1000000-3000000", seed: int = 1, blocks: bool = False, source: Path = HG002
) -> None:
    """Four modern read sets of a sample with planted repeats and structural variants.

    `blocks` adds block substitutions and small inversions.
    """
    rng = random.Random(seed)
    sequence, ordinary = genome.read_region(source, region)
    hard = HardGenome(sequence, ordinary, KINDS + BLOCK_KINDS if blocks else KINDS, rng)

    out.mkdir(parents=True)
    reference = genome.write_reference(out, hard.sequence)
    genome.write_truth(out, len(sequence), {SAMPLE: hard.variants})
    genome.write_bed(out / "truth.bed", [(5000, len(sequence) - 5000)])
    events = [(start, max(end, start + 1), kind) for start, end, kind in sorted(hard.features)]
    genome.write_bed(out / "events.bed", events)

    clones, contaminant = hard.clones(), hard.contaminant()
    for name in READ_SETS:
        library = [*clones, contaminant] if name == "pcr" else clones
        sequence_clones(library, name, reference, out / f"{name}.bam", sample=SAMPLE, seed=seed, rng=rng)
    write_datasets(out, PLATFORMS)
