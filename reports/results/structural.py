"""The structural variants and the graded loci of a result: as its JSON holds them, and as files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from giab.columns.arrays import Array
from giab.columns.strings import Strings, join_fields
from giab.errors import InputError
from giab.files.workspace import Workspace
from giab.genome.reference import canonical
from reports.results.comparison import DEFAULT_ALPHA, STRUCTURAL_VERSION, Comparison
from reports.results.spreadsheet import write_tsv
from reports.results.tables import csv_text, json_columns, packed_bytes, unpacked_bytes
from reports.structural.repeat_loci import Grade, GradedLoci, with_shares
from reports.structural.rows import StructuralRows
from reports.structural.scores import HEADINGS, are_counted, structural_scores

_HASH = "<u8"


def _hex(hashes: Array) -> str:
    return f"{int(hashes.sum()):016x}"


def structural_part(rows: StructuralRows, subsets: Sequence[str], alpha: float) -> dict[str, Any]:
    return {
        "version": STRUCTURAL_VERSION,
        "truth": _hex(rows.identities()[are_counted(rows, "TRUTH.TOTAL", "ALL")]),
        "scores": json_columns(structural_scores(rows, list(subsets), alpha or DEFAULT_ALPHA)),
        "subsets": list(subsets),
        "rows_gzip_base64": packed_bytes(rows.to_bytes()),
    }


def structural_rows(result: Comparison) -> tuple[StructuralRows, list[str]]:
    """And the names of their subsets. A result of giab 0.2 or earlier has none."""
    if (stored := result.document.get("structural")) is None:
        return StructuralRows.empty(), []
    try:
        return StructuralRows.from_bytes(unpacked_bytes(stored["rows_gzip_base64"])), stored["subsets"]
    except (KeyError, TypeError, ValueError, EOFError, BadZipFile):
        name = result.document["files"]["query"]
        raise InputError(f"the result for {name} has a damaged list of variants; run the comparison again") from None


def write_structural(space: Workspace, prefix: str, rows: StructuralRows, part: dict[str, Any]) -> None:
    """Also with no rows, so that an earlier run's files cannot pass for this one's."""
    scores = {
        heading: np.array(part["scores"][name], float if "METRIC" in name else None)
        for name, heading in HEADINGS.items()
    }
    space.stage(f"{prefix}.structural.csv").write_bytes(csv_text(scores))
    write_tsv([rows.columns(part["subsets"])], space.stage(f"{prefix}.structural.tsv"))


def write_loci(space: Workspace, prefix: str, loci: GradedLoci, left_out: int) -> dict[str, Any]:
    """Returns the result's part."""
    scores = with_shares(loci.counts())
    space.stage(f"{prefix}.loci.csv").write_bytes(csv_text(scores))
    write_tsv([loci.columns()], space.stage(f"{prefix}.loci.tsv"))
    names, codes = loci.contig.factorize()
    places = join_fields(
        b" ", Strings.of(map(canonical, names))[codes], *map(Strings.of_numbers, (loci.start, loci.end))
    ).hashes()
    return {
        "catalogue": _hex(places),
        "outside": left_out,
        "scores": json_columns(scores),
        "inexact_gzip_base64": packed_bytes(places[loci.grade != Grade.exact].astype(_HASH).tobytes()),
    }


def remove_loci(prefix: Path) -> None:
    """Those of an earlier run, which would pass for this one's."""
    for ending in ("csv", "tsv"):
        if (path := Path(f"{prefix}.loci.{ending}")).is_file():
            path.unlink()


def inexact_loci(result: Comparison) -> Array:
    """A hash of the place of each."""
    return np.frombuffer(unpacked_bytes(result.document["loci"]["inexact_gzip_base64"]), _HASH)
