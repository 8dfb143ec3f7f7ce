"""Fitting a file's base quality recalibration, checking it on other reads, and its table and page."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from callers.genotypes import PHRED_PER_NAT, error_rate
from callers.reads._covariates import CYCLES, LOWEST_QUALITY, QUALITIES
from callers.reads.fitting import error_counts
from callers.reads.probes import Probe, ordinary_probes
from callers.reads.recalibration import Recalibration, no_counts
from giab.columns.arrays import Ints
from giab.files.documents import Provenance
from giab.files.workspace import Workspace
from giab.genome.reference import Reference
from giab.genome.variants import Variants
from giab.pages.render import Chart, chart, line, render_figures
from giab.parallel.workers import Workers
from giab.reads.alignments import Alignments
from giab.vcf.spool import Spool

_PROBES, _PROBE_SIZE, _HELD_OUT_EVERY = 600, 5_000, 4
_TASKS = 8
_LABELS = {
    "cycle": [str(sign * (number + 1 + 7 * max(0, number - 160))) for sign in (1, -1) for number in range(CYCLES // 2)],
    "dinucleotide": [first + second for first in "ACGT" for second in "ACGT"],
}


@dataclass(frozen=True, eq=False)
class Calibration:
    recalibration: Recalibration
    before: Ints  # the counts of the held-out reads
    after: Ints

    @classmethod
    def fit(
        cls, file: Alignments, reference: Reference, known: Spool[Variants] | None, workers: Workers
    ) -> Calibration:
        def counted(probes: list[Probe], recalibration: Recalibration | None = None) -> Ints:
            size = len(probes) // _TASKS + 1
            tasks = [probes[first : first + size] for first in range(0, len(probes), size)]
            count = partial(error_counts, file, reference, known, recalibration=recalibration)
            return sum(workers.map(count, tasks, "Counting errors"), no_counts(len(file.groups)))

        probes = ordinary_probes(file, reference, _PROBES, _PROBE_SIZE)
        held_out = probes[1::_HELD_OUT_EVERY]
        training, before = counted([probe for probe in probes if probe not in held_out]), counted(held_out)
        return cls(Recalibration.fit(training + before), before, counted(held_out, Recalibration.fit(training)))

    def rows(self) -> list[dict[str, Any]]:
        """Reported against empirical quality, over all read groups. A second mate's cycles are negative."""
        rows = []
        for stage, counts in (("before", self.before), ("after", self.after)):
            counts = counts.sum(axis=0)[LOWEST_QUALITY:]
            cells = np.dstack(
                [
                    counts.sum(axis=2),
                    counts[..., 1],
                    counts.sum(axis=2) * error_rate(np.arange(LOWEST_QUALITY, QUALITIES))[:, None],
                ]
            )
            tables = {
                "quality": (map(str, range(LOWEST_QUALITY, QUALITIES)), cells[:, :CYCLES].sum(axis=1)),
                "cycle": (iter(_LABELS["cycle"]), cells[:, :CYCLES].sum(axis=0)),
                "dinucleotide": (iter(_LABELS["dinucleotide"]), cells[:, CYCLES:-1].sum(axis=0)),
            }
            rows += [
                {
                    "stage": stage,
                    "covariate": covariate,
                    "value": label,
                    "bases": int(bases),
                    "errors": int(errors),
                    "reported": round(-PHRED_PER_NAT * np.log(expected / bases), 2),
                    "empirical": round(-PHRED_PER_NAT * np.log((errors + 1) / (bases + bases / expected)), 2),
                }
                for covariate, (labels, table) in tables.items()
                for label, (bases, errors, expected) in zip(labels, table.tolist(), strict=True)
                if bases
            ]
        return rows


def root_mean_square_error(rows: list[dict[str, Any]], stage: str) -> float | None:
    """Of reported against empirical quality, weighted by bases."""
    rows = [row for row in rows if (row["stage"], row["covariate"]) == (stage, "quality")]
    squares = [(row["reported"] - row["empirical"]) ** 2 for row in rows]
    return float(np.sqrt(np.average(squares, weights=[row["bases"] for row in rows]))) if rows else None


Rows = Sequence[dict[str, Any]]
_COLUMNS = ("file", "stage", "covariate", "value", "bases", "errors", "reported", "empirical")
_STAGES = ("before", "after")
_FEWEST_BASES, _MOST_FILES = 1000, 8


def _charts(name: str, rows: Rows) -> Iterator[Chart]:
    for covariate in ("quality", "cycle", "dinucleotide"):
        traces = []
        for number, stage in enumerate(_STAGES):
            own = [
                row
                for row in rows
                if (row["stage"], row["covariate"]) == (stage, covariate) and row["bases"] >= _FEWEST_BASES
            ]
            x = [row["value"] if covariate == "dinucleotide" else int(row["value"]) for row in own]
            traces.append(line(stage, x, [row["empirical"] - row["reported"] for row in own], 1 - number, "markers"))
        label = {"quality": "Reported quality", "cycle": "Cycle (negative in the second mate)"}.get(
            covariate, "Dinucleotide"
        )
        yield chart(
            f"{name}: by {covariate}", traces, label, "Empirical less reported quality", y_axis={"zeroline": True}
        )


def write_calibration(space: Workspace, prefix: str, rows: Rows, provenance: Provenance) -> None:
    with space.stage(f"{prefix}calibration.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, _COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    by_file = {
        name: [row for row in rows if row["file"] == name] for name in dict.fromkeys(row["file"] for row in rows)
    }
    lines = [
        f"{name}: on held-out reads, the RMSE of reported against empirical quality is "
        + " and ".join(f"{root_mean_square_error(own, stage) or 0:.2f} {stage}" for stage in _STAGES)
        for name, own in by_file.items()
    ]
    charts = [one for name in list(by_file)[:_MOST_FILES] for one in _charts(name, by_file[name])]
    page = render_figures(
        "Base quality calibration", lines or ["There were too few reads to check."], charts, provenance
    )
    space.stage(f"{prefix}calibration.html").write_bytes(page)
