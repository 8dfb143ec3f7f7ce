"""The tranches of a recalibration, as a table and as a page."""

import csv
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from giab.files.documents import Provenance
from giab.files.workspace import Workspace
from giab.pages.render import Chart, bars, chart, line, percent, render_figures
from integrate.vqsr.tranches import Tranche, bin_scores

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
