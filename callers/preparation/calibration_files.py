"""How well base qualities are calibrated, before and after: as a table and as a page."""

import csv
from collections.abc import Iterator, Sequence
from typing import Any

from callers.preparation.calibration import root_mean_square_error
from giab.pages.charts import Chart, chart, line
from giab.pages.render import render_figures
from giab.provenance import Provenance
from giab.workspace import Workspace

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
