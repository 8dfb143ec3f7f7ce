"""An integration folder, read back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from giab.columns.arrays import group_offsets
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.errors import InputError, PathLike, refuse_url
from giab.files.documents import read_document
from giab.files.inputs import existing_file
from giab.files.stand_ins import given_name
from giab.genome.reference import Contigs
from giab.genome.regions import bed_lines, read_bed
from integrate.benchmark import layout
from integrate.benchmark.exclusions import GivenExclusions
from integrate.benchmark.inputs.datasets import Dataset
from integrate.benchmark.reasons import DESCRIPTIONS, FORMER_DESCRIPTIONS, Reason
from integrate.benchmark.regions.confident import Partition
from integrate.benchmark.release import Release

PASS = Reason.PASS.name
Parts = dict[str, dict[str, Intervals]]  # by contig, and then by label: PASS, a reason, or an exclusion's name


def parts_in(*beds: Path) -> Parts:
    """A row with no label is confident."""
    parts: Parts = {}
    for rows in (rows for bed in beds for rows in read_bed(existing_file(bed))):
        (contigs, of_contig), (labels, of_label) = rows.contig.factorize(), rows.label.factorize()
        kinds, codes = np.unique(of_contig * len(labels) + of_label, return_inverse=True)
        groups = np.split(np.argsort(codes, kind="stable"), group_offsets(codes, len(kinds))[1:-1])
        for kind, own in zip(kinds.tolist(), groups, strict=False):
            held, label = parts.setdefault(contigs[kind // len(labels)], {}), labels[kind % len(labels)] or PASS
            held[label] = held.get(label, Intervals.merged()) | Intervals.merged(rows.start[own], rows.end[own])
    return parts


def write_parts(bed: Path, parts: Parts, contigs: Contigs, release: Release, of_confident: bool) -> None:
    """The confident bases, or all the others."""
    with bed.open("wb") as file:
        file.write(release.bed_header)
        for contig in filter(parts.__contains__, contigs.lengths):
            if own := {label: part for label, part in parts[contig].items() if (label == PASS) == of_confident}:
                rows = Partition.of(dict(enumerate(own.values())))
                labels = [] if of_confident else [Strings.of(own)[rows.reason]]
                file.write(bed_lines(contig, rows.start, rows.end, *labels))


def where_inputs_are(reference: PathLike, datasets: Sequence[Dataset], exclusions: GivenExclusions) -> dict[str, Any]:
    """For the summary, so that a review or a diff need not be told again."""
    named = dict[str, list[str]]()
    for name, file in exclusions:
        named.setdefault(name or Reason.Excluded.name, []).append(given_name(file))
    return {
        "reference": str(Path(reference).absolute()),
        "reads": {one.name: [str(file.absolute()) for file in one.reads] for one in datasets if one.reads},
        "exclusions": named,
    }


def meanings_of(summary: dict[str, Any]) -> dict[str, str]:
    """By label."""
    named = summary.get("files", {}).get("exclusions", {})
    of_names = {name: f"Excluded by {' and '.join(files)}" for name, files in named.items()}
    return of_names | {reason.name: text for reason, text in DESCRIPTIONS.items()} | FORMER_DESCRIPTIONS


@dataclass(frozen=True, eq=False)
class StoredBenchmark:
    folder: Path
    summary: dict[str, Any]

    @classmethod
    def open(cls, folder: PathLike) -> StoredBenchmark:
        refuse_url(folder)
        if not (path := Path(folder) / layout.SUMMARY).is_file():
            raise InputError(f"{folder}: no {layout.SUMMARY} there; give the folder that `giab integrate` wrote")
        kind = "a folder of `giab integrate`"
        return cls(Path(folder), read_document(path, layout.FORMAT, layout.FORMAT_VERSION, kind, oldest=1))

    @property
    def release(self) -> Release:
        return Release(**self.summary.get("release", {}))

    @cached_property
    def parts(self) -> Parts:
        return parts_in(self.folder / layout.BENCHMARK_BED, self.folder / layout.UNCERTAIN_BED)

    def reference_or(self, given: PathLike | None) -> PathLike:
        """The one that was given; or else its own, if that still lies where it did."""
        own = self.summary.get("files", {}).get("reference")
        if given is None and not (own and Path(own).is_file()):
            raise InputError(f"{self.folder}: its reference was not found; give it with -r")
        return given or Path(own)
