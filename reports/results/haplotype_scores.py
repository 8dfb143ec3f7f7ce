"""The base-pair and phasing scores of a result: as files, and as the result's JSON holds them."""

from collections.abc import Mapping
from typing import Any

from giab.files.workspace import Workspace
from reports.results.tables import Columns, csv_text, json_columns

SUFFIXES = {"base_pair": "base-pair.csv", "phasing": "phasing.csv"}  # by the table's key in the JSON


def write_haplotype_scores(space: Workspace, prefix: str, tables: Mapping[str, Columns]) -> None:
    """A table with no rows is written too, so that an earlier run's cannot pass for it."""
    for key, table in tables.items():
        space.stage(f"{prefix}.{SUFFIXES[key]}").write_bytes(csv_text(table))


def as_json(tables: Mapping[str, Columns]) -> dict[str, Any]:
    return {key: json_columns(table) for key, table in tables.items()}
