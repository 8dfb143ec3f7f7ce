"""Scored calls cut into tranches, by truth sensitivity or the false rate that Ti/Tv implies; their table and page."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from giab.columns.arrays import Floats, Ints, ratio
from giab.files.documents import Provenance, plain
from giab.files.workspace import Workspace
from giab.genome.variant_types import SNP
from giab.pages.render import Chart, bars, chart, line, render
from integrate.gaussian_tranches import tranche_limits

LOWEST, HIGHEST = -100, 100  # of VQSLOD
STEPS_PER_UNIT = 100  # it is written with two decimals
BINS = (HIGHEST - LOWEST) * STEPS_PER_UNIT + 1
HISTOGRAM_ROWS = 5
TRAINING, NOVEL_TRANSITIONS, NOVEL_TRANSVERSIONS, NOVEL_OTHERS, KNOWN = range(HISTOGRAM_ROWS)
_SENSITIVITIES = (90.0, 99.0, 99.9)
_FALSE_RATES = (0.1, 1.0, 10.0)
RANDOM_TI_TV = 0.5
_ROUNDING = 1e-9  # of a percentage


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


def _limits_by_sensitivity(training: Ints, levels: Sequence[float]) -> list[int]:
    shares = np.maximum(np.array(levels) - _ROUNDING, 0) / 100
    return [int(limit) for limit in tranche_limits(np.arange(BINS), shares, counts=training)]


def _limit_by_false_rate(ti_tv: Floats, level: float, expected_ti_tv: float) -> int:
    target = (1 - level / 100) * (expected_ti_tv - RANDOM_TI_TV) + RANDOM_TI_TV
    return int(np.flatnonzero(ti_tv > target).min(initial=BINS - 1))


def cut_tranches(histogram: Ints, kind: str, cut: float, expected_ti_tv: float | None) -> list[Tranche]:
    """From the best to the last, which takes everything. With `expected_ti_tv`, levels are false discovery rates."""
    above = np.cumsum(histogram[:, ::-1], axis=1)[:, ::-1]
    sensitivity = ratio(above[TRAINING], above[TRAINING, 0])
    ti_tv = ratio(above[NOVEL_TRANSITIONS], above[NOVEL_TRANSVERSIONS]) if kind == SNP else np.full(BINS, np.nan)
    if expected_ti_tv is None:
        prefix = "VQSR"
        levels = sorted({*_SENSITIVITIES, cut, 100.0})
        limits = _limits_by_sensitivity(histogram[TRAINING], levels[:-1])
    else:
        prefix = "FDR"
        levels = sorted({*_FALSE_RATES, cut, 100.0})
        limits = [_limit_by_false_rate(ti_tv, level, expected_ti_tv) for level in levels[:-1]]
    return [
        Tranche(
            name=f"{prefix}Tranche{kind}{previous:.2f}to{level:.2f}",
            level=level,
            passes=level <= cut,
            lowest_bin=lowest,
            known=int(above[KNOWN, lowest]),
            novel=int(above[NOVEL_TRANSITIONS:KNOWN, lowest].sum()),
            novel_ti_tv=float(ti_tv[lowest]),
            sensitivity=float(sensitivity[lowest]),
        )
        for (previous, level), lowest in zip(pairwise([0.0, *levels]), [*limits, 0], strict=True)
    ]


_COLUMNS = ("type", "tranche", "passes", "min_vqslod", "known", "novel", "novel_ti_tv", "truth_sensitivity")


def threshold(tranche: Tranche) -> str:
    return f"{bin_scores(np.array(tranche.lowest_bin)):.2f}"


def _row(tranche: Tranche) -> dict[str, Any]:
    row: dict[str, Any] = plain(asdict(tranche))
    return row | {"threshold": threshold(tranche)}


def _charts(tranches: Sequence[Tranche], expected_ti_tv: float) -> Iterator[Chart]:
    labels = [f"{one.level:g}%{'' if one.passes else ', filtered'}" for one in tranches]
    counts = {"Known": [one.known for one in tranches], "Novel": [one.novel for one in tranches]}
    traces = [
        bars(name, np.diff(own, prepend=0).tolist(), labels, number, orientation="h")
        for number, (name, own) in enumerate(counts.items())
    ]
    yield chart("Calls that each tranche adds", traces, "Calls", "", rows=len(labels), barmode="stack")
    ti_tv = [one.novel_ti_tv for one in tranches]
    if np.isfinite(ti_tv).any():
        kept = [one.sensitivity for one in tranches]
        expected = line(f"Expected, {expected_ti_tv:g}", [min(kept), max(kept)], [expected_ti_tv] * 2)
        expected["line"] |= {"dash": "dash", "color": "#5b6575"}
        yield chart(
            "Ti/Tv as tranches are added",
            [line("Novel calls", kept, ti_tv, 1, "lines+markers", text=labels), expected],
            "Training sites kept",
            "Ti/Tv",
            x_axis={"tickformat": "~%"},
            y_axis={"rangemode": "tozero"},
        )


def write_tranches(
    space: Workspace,
    stem: str,
    tranches: Mapping[str, Sequence[Tranche]],
    expected_ti_tv: float,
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
    page = render(
        "integrate",
        "tranches.html",
        tranches={kind: [_row(one) for one in own] for kind, own in tranches.items() if own},
        charts={kind: list(_charts(own, expected_ti_tv)) for kind, own in tranches.items() if own},
        expected_ti_tv=expected_ti_tv,
        random_ti_tv=RANDOM_TI_TV,
        notices=notices,
        provenance=provenance.as_json(),
    )
    space.stage(f"{stem}.tranches.html").write_bytes(page)
