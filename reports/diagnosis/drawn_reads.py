"""`PREFIX.reads.json.gz`: the reads and haplotypes at the worst errors, as the page draws them.

Reads are personal data, so they stay out of the result and the history. The result only names this file, and is
whole without it.
"""

from __future__ import annotations

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import deflate
import numpy as np

from giab.files.documents import checksum
from giab.files.workspace import Workspace
from giab.genome.reference import Reference
from giab.parallel.workers import Workers
from reports.diagnosis.ranking import is_attempted, uncalled_type, worst_first
from reports.results.comparison import Comparison
from reports.results.errors.table import ErrorTable

if TYPE_CHECKING:
    from giab.reads.alignments import Alignments
    from reports.diagnosis.drawing.run import Drawing

log = logging.getLogger("giab")
FORMAT = "giab-drawn-reads"
FORMAT_VERSION = 1
MOST_DRAWN = 500  # errors


def stage_drawn_reads(
    space: Workspace,
    prefix: str,
    scores: Comparison,
    table: ErrorTable,
    reads: Sequence[Alignments],
    reference: Reference,
    vcf: Path,
    workers: Workers,
) -> dict[str, Any]:
    """Returns what the result says of the file. With no `reads` none is written, and an earlier run's is removed."""
    name = f"{prefix}.reads.json.gz"
    path = space.stage(name, replaces=(name,))
    if not reads:
        return {}
    attempted = np.flatnonzero(is_attempted(table, uncalled_type(scores)))
    rows = np.sort(attempted[worst_first(table[attempted])[:MOST_DRAWN]])
    if not len(rows):
        return {}
    from reports.diagnosis.drawing.run import draw  # a comparison without reads would only wait for it

    drawings = draw(table[rows], reads, reference, vcf, workers)
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, "rows": rows.tolist(), "drawings": drawings}
    path.write_bytes(deflate.gzip_compress(json.dumps(content, separators=(",", ":")).encode()))
    return {"drawn_reads": {"file": name, "checksum": checksum(path)}}


def drawn_reads(result: Comparison, folder: Path | None = None) -> dict[int, Drawing]:
    """By row of the error table; none if the file, in `folder` or by the result, is gone or is another's."""
    if (named := result.document.get("drawn_reads")) is None:
        return {}
    path = (folder or result.folder) / Path(named["file"]).name
    if not path.is_file():
        return {}
    if checksum(path) != named["checksum"]:
        log.warning("%s was not written with this result, so its reads are not drawn", path)
        return {}
    content = json.loads(deflate.gzip_decompress(path.read_bytes()))
    if (content["format"], content["format_version"]) != (FORMAT, FORMAT_VERSION):
        log.warning("%s has a newer format, so its reads are not drawn; upgrade giab", path)
        return {}
    return dict(zip(content["rows"], content["drawings"], strict=True))
