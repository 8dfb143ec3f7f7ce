"""Scored calls cut into tranches, by truth sensitivity or the false rate that Ti/Tv implies; their table and page."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Floats, Ints, ratio
from giab.files.documents import Provenance
from giab.files.workspace import Workspace
from giab.pages.render import Chart, bars, chart, line, percent, render_figures

LOWEST, HIGHEST, STEPS_PER_UNIT = -100, 100, 100  # of VQSLOD, which is written with two decimals
BINS = (HIGHEST - LOWEST) * STEPS_PER_UNIT + 1
TRAINING, NOVEL_TRANSITIONS, NOVEL_OTHERS, KNOWN = range(4)  # the rows of a histogram
_SENSITIVITIES, _FALSE_RATES = (90.0, 99.0, 99.9), (0.1, 1.0, 10.0)
_RANDOM_TI_TV = 0.5


def score_bins(scores: Floats) -> Ints:
    bins: Ints = np.rint((scores.clip(LOWEST, HIGHEST) - LOWEST) * STEPS_PER_UNIT).astype(np.int64)
    return bins


def bin_scores(bins: Ints) -> Floats:
    return bins / STEPS_PER_UNIT + LOWEST


@dataclass(frozen=True)
class Tranche:
    """The calls from `lowest_bin` up. The counts take in the better tranches too."""

    name: str
    level: float  # in percent
    passes: bool
    lowest_bin: int
    known: int
    novel: int
    novel_ti_tv: float
    sensitivity: float


def cut_tranches(histogram: Ints, kind: str, cut: float, expected_ti_tv: float | None) -> list[Tranche]:
    """From the best to the last, which takes everything. With `expected_ti_tv`, levels are false discovery rates."""
    above = np.cumsum(histogram[:, ::-1], axis=1)[:, ::-1]
    sensitivity = ratio(above[TRAINING], above[TRAINING, 0])
    ti_tv = ratio(above[NOVEL_TRANSITIONS], above[NOVEL_OTHERS]) if kind == "SNP" else np.full(BINS, np.nan)
    tranches, previous = [], 0.0
    for level in sorted({*(_SENSITIVITIES if expected_ti_tv is None else _FALSE_RATES), cut, 100.0}):
        if level == 100:
            lowest = 0
        elif expected_ti_tv is None:
            lowest = int(np.flatnonzero(100 * sensitivity >= level - 1e-9).max(initial=0))
        else:
            target = (1 - level / 100) * (expected_ti_tv - _RANDOM_TI_TV) + _RANDOM_TI_TV
            lowest = int(np.flatnonzero(ti_tv > target).min(initial=BINS - 1))
        novel = int(above[NOVEL_TRANSITIONS, lowest] + above[NOVEL_OTHERS, lowest])
        name = f"{'VQSR' if expected_ti_tv is None else 'FDR'}Tranche{kind}{previous:.2f}to{level:.2f}"
        figures = int(above[KNOWN, lowest]), novel, float(ti_tv[lowest]), float(sensitivity[lowest])
        tranches.append(Tranche(name, level, level <= cut, lowest, *figures))
        previous = level
    return tranches


def tranche_numbers(tranches: list[Tranche], bins: Ints) -> Ints:
    return np.searchsorted([-tranche.lowest_bin for tranche in tranches], -bins)


_COLUMNS = ("type", "tranche", "passes", "min_vqslod", "known", "novel", "novel_ti_tv", "truth_sensitivity")


def threshold(tranche: Tranche) -> str:
    return f"{bin_scores(np.array(tranche.lowest_bin)):.2f}"


def _charts(kind: str, tranches: Sequence[Tranche]) -> Iterator[Chart]:
    labels = [f"{one.level:g}%{'' if one.passes else ', filtered'}" for one in tranches]
    counts = {"Known": [one.known for one in tranches], "Novel": [one.novel for one in tranches]}
    traces = [
        bars(name, np.diff(own, prepend=0).tolist(), labels, number, orientation="h")
        for number, (name, own) in enumerate(counts.items())
    ]
    yield chart(f"{kind}: calls in each tranche", traces, "Calls", "", rows=len(labels), barmode="stack")
    if kind == "SNP":
        trace = line(
            "Novel calls",
            [one.sensitivity for one in tranches],
            [one.novel_ti_tv for one in tranches],
            1,
            "lines+markers",
            text=labels,
        )
        yield chart(
            "SNP: Ti/Tv as tranches are added",
            [trace],
            "Training sites kept",
            "Ti/Tv of novel calls",
            x_axis={"tickformat": "~%"},
            y_axis={"rangemode": "nonnegative"},
        )


def write_tranches(
    space: Workspace,
    stem: str,
    tranches: Mapping[str, Sequence[Tranche]],
    notices: Sequence[str],
    provenance: Provenance,
) -> None:
    with space.stage(f"{stem}.tranches.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_COLUMNS)
        for kind, own in tranches.items():
            for one in own:
                ratios = ("" if np.isnan(value) else f"{value:.4f}" for value in (one.novel_ti_tv, one.sensitivity))
                writer.writerow([kind, one.name, one.passes, threshold(one), one.known, one.novel, *ratios])
    cuts = {kind: [one for one in own if one.passes][-1] for kind, own in tranches.items() if own}
    lines = [
        f"{kind}: {one.known + one.novel:,} calls pass at VQSLOD {threshold(one)}, "
        f"with {percent(one.sensitivity)} of the training sites."
        for kind, one in cuts.items()
    ]
    charts = [one for kind in cuts for one in _charts(kind, tranches[kind])]
    space.stage(f"{stem}.tranches.html").write_bytes(
        render_figures("Variant quality tranches", [*lines, *notices], charts, provenance)
    )
