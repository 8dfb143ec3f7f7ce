"""One version of a benchmark: an integration folder, or any VCF with its BED."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from giab.columns.intervals import Intervals
from giab.columns.strings import join_rows
from giab.errors import InputError, PathLike
from giab.genome.reference import Contigs
from giab.genome.regions import Regions, read_regions
from giab.parallel.workers import Workers
from giab.vcf.header import column_line
from giab.vcf.lines import VcfLines
from giab.vcf.source import VcfSource, scan
from integrate.benchmark import layout
from integrate.benchmark.output.stored import PASS, Parts, StoredBenchmark
from integrate.benchmark.release import Release

NOT_ASSESSED, OUTSIDE = "NotAssessed", "OutsideBed"


@dataclass(frozen=True, eq=False)
class Version:
    given: PathLike
    vcf: Path
    bed: Path
    stored: StoredBenchmark | None

    @classmethod
    def of(cls, given: PathLike, bed: PathLike | None, option: str) -> Version:
        if not Path(given).is_dir():
            if bed is None:
                raise InputError(f"{given}: not a folder of `giab integrate`; for a VCF, give its BED with {option}")
            return cls(given, Path(given), Path(bed), None)
        if bed is not None:
            raise InputError(f"{given}: a folder has its own BED; leave out {option}, or give the folder's VCF")
        stored = StoredBenchmark.open(given)
        return cls(given, stored.folder / layout.BENCHMARK_VCF, stored.folder / layout.BENCHMARK_BED, stored)

    def release(self, scratch: Path) -> Release:
        return self.stored.release if self.stored else Release.in_header(VcfSource.open(self.vcf, scratch).header)

    def parts(self, contigs: Contigs) -> Parts:
        """Under the reference's names."""
        if self.stored is None:
            return {contig: {PASS: part} for contig, part in read_regions(self.bed, contigs).by_contig.items()}
        for name, length in self.stored.summary["contigs"].items():
            contigs.check_length(name, length, self.stored.folder)
        return {contigs.find(name) or name: own for name, own in self.stored.parts.items()}

    @property
    def elsewhere(self) -> str:
        """The label of the bases that none of its BEDs holds."""
        return NOT_ASSESSED if self.stored else OUTSIDE

    def confident_vcf(self, parts: Parts, contigs: Contigs, path: Path, workers: Workers) -> Path:
        """A published VCF often has records outside its BED, which are not part of the benchmark."""
        if self.stored:
            return self.vcf
        source = VcfSource.open(self.vcf, path.parent)
        column = source.header.sample_index(None, "`bcftools view -s` first")
        inside = partial(_lines_inside, Regions({name: own[PASS] for name, own in parts.items()}), contigs)
        with path.open("wb") as file:
            file.write("\n".join([*source.header.meta, column_line(source.header.samples), ""]).encode())
            file.writelines(scan(source, column, inside, workers))
        return path

    def recipe(self) -> dict[tuple[str, str], Any]:
        """What it was made from and with, by kind and name."""
        assert self.stored
        summary = self.stored.summary
        found: dict[tuple[str, str], Any] = {("program", "giab"): summary["provenance"]["version"]}
        found |= {("dataset", one["name"]): one["platform"] for one in summary["datasets"]}
        found |= {("parent", role): "given" for role in (summary.get("parents") or {}).get("roles", ())}
        found |= {("input", name): checksum for name, checksum in summary["provenance"]["inputs"].items()}
        found["setting", "preset"] = summary["preset"]
        found["setting", "sex"] = (summary.get("sex") or {}).get("sex")
        for name, value in (summary["settings"] | summary.get("options", {})).items():
            parts = {f"{name}.{key}": one for key, one in value.items()} if isinstance(value, dict) else {name: value}
            found |= {("setting", key): one for key, one in parts.items()}
        return found


def _lines_inside(regions: Regions, contigs: Contigs, lines: VcfLines) -> bytes:
    variants, (names, codes) = lines.variants(), lines.contig.factorize()
    is_inside = np.zeros(len(lines), bool)
    for code, name in enumerate(names):
        rows = np.flatnonzero(codes == code)
        is_inside[rows] = regions.on(contigs.find(name) or name).covers(variants.position[rows], variants.end[rows])
    return join_rows(lines.text[is_inside], b"\n").tobytes()


def only_in(one: Parts, other: Parts, elsewhere: str) -> Iterator[tuple[str, str, Intervals]]:
    """The bases that are confident in just the one, by contig and by the other's reason for leaving them out."""
    for contig, own in one.items():
        theirs = other.get(contig, {})
        rest = own.get(PASS, Intervals.merged()) - theirs.get(PASS, Intervals.merged())
        for label, part in theirs.items() if len(rest) else ():
            yield contig, label, rest & part
            rest -= part
        yield contig, elsewhere, rest
