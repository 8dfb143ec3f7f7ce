"""Integrating reads that a test has made, and reading back what was decided."""

import json
from dataclasses import dataclass
from pathlib import Path

import pysam

from integrate import build_benchmark, explain
from tests.support.helpers import SERIAL, bed_rows, body, sample_fields, write_fasta, write_sam
from tests.support.planted import Variant


@dataclass
class Integrated:
    """Positions are 0-based."""

    folder: Path

    def __post_init__(self):
        self.records = body(self.folder / "benchmark.vcf.gz")
        self.sites = {int(row[1]) - 1: row for row in body(self.folder / "all-sites.vcf.gz")}
        self.confident = bed_rows(self.folder / "benchmark.bed")
        self.uncertain = bed_rows(self.folder / "uncertain.bed")
        self.summary = json.loads((self.folder / "integration.json").read_text())
        self.report = (self.folder / "report.html").read_text()
        self.bases = sum(end - start for _, start, end in self.confident)

    def reason(self, at):
        (row,) = (row for row in self.confident + self.uncertain if row[1] <= at < row[2])
        return (*row, "PASS")[3]

    def info(self, at):
        return dict(item.split("=", 1) for item in self.sites[at][7].split(";"))

    def explained(self, at):
        return explain(self.folder, f"chr1:{at + 1}")

    @property
    def variants(self):
        """One for each ALT of the benchmark."""
        found = []
        for row in self.records:
            alleles = sample_fields(row)["GT"].replace("|", "/").split("/")
            for number, alt in enumerate(row[4].split(","), 1):
                copies = tuple(int(allele == str(number)) for allele in alleles)
                found.append(Variant(int(row[1]) - 1, row[3], alt, copies))
        return found

    def errors(self, truth):
        """Inside the BED: false, missed and misgenotyped variants. The truth must be left-aligned."""
        inside = [one for one in truth if self.reason(one.at) == "PASS"]
        wanted, found = (
            {(one.at, one.ref, one.alt, sum(one.copies)) for one in own} for own in (inside, self.variants)
        )
        return wanted ^ found


class Study:
    """`reads` are SAM lines by dataset; each is a platform of its own. A name that begins with `father` or
    `mother` has that role."""

    def __init__(self, folder, reference, reads):
        self.folder, self.names, self.runs = folder, list(reads), 0
        write_fasta(folder / "ref.fa", reference)
        for name, lines in reads.items():
            sam, bam = write_sam(folder / f"{name}.sam", len(reference), lines), str(folder / f"{name}.bam")
            pysam.sort("-o", bam, str(sam))
            pysam.index(bam)

    def integrate(self, *names, execution=SERIAL, options=None, **settings):
        self.runs += 1
        table, output = self.folder / f"{self.runs}.tsv", self.folder / f"out{self.runs}"
        rows = (f"{one}\t{one}\t{one}.bam\t{one.partition('-')[0]}\n" for one in names or self.names)
        table.write_text("name\tplatform\tbam\trole\n" + "".join(rows))
        build_benchmark(table, self.folder / "ref.fa", output, settings=settings, execution=execution, **options or {})
        return Integrated(output)
