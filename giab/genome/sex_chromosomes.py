"""A reference's X and Y, their pseudoautosomal regions (PARs), and the autosomes to hold them against."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from giab.columns.intervals import Intervals
from giab.genome.reference import Contigs, canonical
from giab.genome.regions import Regions


class _KnownChromosome(NamedTuple):
    build: str
    par1: tuple[int, int]  # as in a BED
    par2: tuple[int, int]


# By name and length. Each is looked up alone, since some references take their Y from another build.
_KNOWN = {
    ("X", 155_270_560): _KnownChromosome("GRCh37", (60_000, 2_699_520), (154_931_043, 155_260_560)),
    ("Y", 59_373_566): _KnownChromosome("GRCh37", (10_000, 2_649_520), (59_034_049, 59_363_566)),
    ("X", 156_040_895): _KnownChromosome("GRCh38", (10_000, 2_781_479), (155_701_382, 156_030_895)),
    ("Y", 57_227_415): _KnownChromosome("GRCh38", (10_000, 2_781_479), (56_887_902, 57_217_415)),
    ("X", 154_259_566): _KnownChromosome("CHM13v2", (0, 2_394_410), (153_925_834, 154_259_566)),
    ("Y", 62_460_029): _KnownChromosome("CHM13v2", (0, 2_458_320), (62_122_809, 62_460_029)),
}


@dataclass(frozen=True, eq=False)
class SexChromosome:
    """Its regions are empty if the reference has no such contig."""

    whole: Regions
    par: Regions
    build: str | None

    @classmethod
    def of(cls, letter: str, contigs: Contigs) -> SexChromosome:
        if (name := contigs.find(letter)) is None:
            return cls(Regions({}), Regions({}), None)
        length = contigs.lengths[name]
        whole = Regions({name: Intervals.span(0, length)})
        if (known := _KNOWN.get((letter, length))) is None:
            return cls(whole, Regions({}), None)
        return cls(whole, Regions({name: Intervals.span(*known.par1) | Intervals.span(*known.par2)}), known.build)

    @property
    def outside_par(self) -> Regions:
        return Regions({name: span - self.par.on(name) for name, span in self.whole.by_contig.items()})


@dataclass(frozen=True, eq=False)
class SexChromosomes:
    x: SexChromosome
    y: SexChromosome
    autosomes: Regions

    @classmethod
    def of(cls, contigs: Contigs) -> SexChromosomes:
        """Where contigs are numbered, only those are autosomes: decoys and unplaced ones have any depth."""
        numbered = [name for name in contigs.lengths if canonical(name).isdecimal()]
        others = [name for name in contigs.lengths if canonical(name).split("_")[0] not in ("X", "Y", "MT")]
        autosomes = Regions.whole(contigs, numbered or others)
        return cls(SexChromosome.of("X", contigs), SexChromosome.of("Y", contigs), autosomes)

    @property
    def both(self) -> Regions:
        return joined(self.x.whole, self.y.whole)

    @property
    def build(self) -> str | None:
        """Whose PARs these are; None unless those of each sex chromosome in the reference are known."""
        builds = [one.build for one in (self.x, self.y) if one.whole.size]
        return " and ".join(dict.fromkeys(map(str, builds))) if builds and all(builds) else None

    @property
    def compared(self) -> tuple[Regions, Regions, Regions]:
        """What the sex is told from: the autosomes, and X and Y outside their PARs."""
        return self.autosomes, self.x.outside_par, self.y.outside_par


def joined(on_x: Regions, on_y: Regions) -> Regions:
    return Regions({**on_x.by_contig, **on_y.by_contig})
