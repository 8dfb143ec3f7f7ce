"""hap.py's output files, with its names and columns, for the pipelines that read them."""

import json
import platform
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import deflate
import numpy as np

from giab.columns.arrays import Array
from giab.columns.strings import Strings, choose
from giab.files.documents import Provenance
from giab.genome.variant_types import SMALL_TYPES, SNP
from reports.matching.records import Zygosity
from reports.results.tables import Columns, csv_fields, csv_header, csv_lines, json_values
from reports.scoring.metrics import COUNT_SUFFIXES, COUNTS, CURVE_FILTERS, FILTERS, SELECTED
from reports.scoring.score_tables import ANY, rows_where

_GZIP_LEVEL = 1
_PROPORTIONS = ("METRIC.Recall", "METRIC.Precision", "METRIC.Frac_NA")
_METRICS = (*_PROPORTIONS, "METRIC.F1_Score")
SUMMARY_COLUMNS = (
    *("Type", "Filter", "TRUTH.TOTAL", "TRUTH.TP", "TRUTH.FN"),
    *("QUERY.TOTAL", "QUERY.FP", "QUERY.UNK", "FP.gt", "FP.al"),
    *_METRICS,
    *(f"{side}.TOTAL.{name}" for name in ("TiTv_ratio", "het_hom_ratio") for side in ("TRUTH", "QUERY")),
)
EXTENDED_COLUMNS = (
    *("Type", "Subtype", "Subset", "Filter", "Genotype", "QQ.Field", "QQ", *_METRICS, "FP.gt", "FP.al"),
    *("Subset.Size", "Subset.IS_CONF.Size", "Subset.Level"),
    *(count + suffix for count in COUNTS for suffix in COUNT_SUFFIXES),
)
INTERVAL_COLUMNS = tuple(f"{metric}.{end}" for metric in _PROPORTIONS for end in ("Lower", "Upper"))


def summary_rows(scores: dict[str, Array]) -> dict[str, Array]:
    return rows_where(scores, Subtype=[ANY], Subset=[ANY], Genotype=[ANY], Filter=FILTERS)


def _fields(table: Columns, name: str) -> Strings:
    column = table[name]
    if name == "QQ":
        return Strings.of(ANY if np.isnan(level) else f"{level:.12g}" for level in column.tolist())
    if name.endswith((".ti", ".tv")):
        return choose(table["Type"] == SNP, csv_fields(column), b".")
    return csv_fields(column)


def _metrics_table(name: str, table: Columns, names: Sequence[str]) -> dict[str, Any]:
    def entry(key: str, column: Array) -> dict[str, Any]:
        kind = {"U": "string", "f": "double"}.get(column.dtype.kind, "int64")
        return {"id": key, "label": key, "type": kind, "values": json_values(column)}

    index = entry("types", np.arange(len(table["Type"]))) | {"type": "string"}
    data = [index, *(entry(key, table[key]) for key in names)]
    return {"id": name, "label": name, "type": "Table", "properties": [], "data": data}


def remove_selected_curves(prefix: Path) -> None:
    """Those of an earlier run with `roc_filter` would pass for this one's."""
    for kind in SMALL_TYPES:
        if (path := Path(f"{prefix}.roc.Locations.{kind}.{SELECTED}.csv.gz")).is_file():
            path.unlink()


def happy_files(
    scores: dict[str, Array], roc: dict[str, Array], field: str, settings: dict[str, Any], provenance: Provenance
) -> dict[str, bytes]:
    """By their endings. Every file is there even when it has no rows, because workflow managers require them all."""
    files = {}

    def write(suffix: str, content: bytes) -> None:
        files[suffix] = bytes(deflate.gzip_compress(content, _GZIP_LEVEL)) if suffix.endswith(".gz") else content

    summary = summary_rows(scores)
    summary_lines = csv_lines(_fields(summary, name) for name in SUMMARY_COLUMNS)
    write("summary.csv", csv_header(SUMMARY_COLUMNS) + summary_lines.tobytes())

    names = [*EXTENDED_COLUMNS, *(INTERVAL_COLUMNS if settings["ci_alpha"] else ())]
    # hap.py has no rows by genotype, so they come after all of its own, and only in the extended table.
    by_genotype = rows_where(scores, Genotype=list(Zygosity.__members__))
    by_genotype["QQ.Field"] = np.full(len(by_genotype["QQ"]), field)
    genotype_lines = csv_lines(_fields(by_genotype, name) for name in names)
    scores = rows_where(scores, Genotype=[ANY])
    every = {name: np.concatenate([scores[name], roc[name]]) for name in names if name != "QQ.Field"}
    every["QQ.Field"] = np.full(len(every["QQ"]), field)
    header = csv_header(names)
    lines = csv_lines(_fields(every, name) for name in names)
    extended = np.isnan(every["QQ"]) & np.isin(every["Filter"], FILTERS)
    write("extended.csv", header + lines[extended].tobytes() + genotype_lines.tobytes())
    write("roc.all.csv.gz", header + lines.tobytes())
    tables = [
        _metrics_table("summary.metrics", summary, SUMMARY_COLUMNS),
        _metrics_table("all.metrics", {name: column[extended] for name, column in every.items()}, names),
    ]
    curves = ~np.isnan(every["QQ"]) & (every["Subtype"] == ANY) & (every["Subset"] == ANY)
    for kind in SMALL_TYPES:
        for filter_name in CURVE_FILTERS if settings["roc_filter"] else FILTERS:
            rows = curves & (every["Type"] == kind) & (every["Filter"] == filter_name)
            ending = "" if filter_name == "ALL" else f".{filter_name}"
            write(f"roc.Locations.{kind}{ending}.csv.gz", header + lines[rows].tobytes())

    made = provenance.as_json()
    about = {"id": "haplotypes", "version": made["version"], "module": "giab", "description": made["command"]}
    common = {
        "timestamp": time.strftime("%a %b %d %X %Y"),
        "version": made["version"],
        "runInfo": [{"key": "commandline", "value": made["command"]}],
        "metadata": {"required": about},
    }
    metrics = {"name": "giab.comparison", **common, "sampleInfo": [], "parameters": [], "metrics": tables}
    write("metrics.json.gz", json.dumps(metrics).encode())
    system = {"uname": " / ".join(platform.uname()[:5]), "python_version": platform.python_version()}
    run = {"name": "giab", **common, **system, "final_args": settings, "inputs": made["inputs"]}
    write("runinfo.json", json.dumps(run, indent=1).encode() + b"\n")
    return files
