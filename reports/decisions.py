"""Reading the verdicts back from an annotated VCF."""

from functools import partial
from pathlib import Path

import numpy as np

from giab.columns.arrays import Array
from giab.columns.strings import Strings
from giab.files.workspace import workspace
from giab.parallel.workers import Execution, start_workers
from giab.vcf.lines import VcfLines
from giab.vcf.source import VcfSource, scan

_KEYS = {
    "genotype": "GT",
    "type": "BVT",
    "kind": "BI",
    "zygosity": "BLT",
    "decision": "BD",
    "match": "BK",
    "pass_decision": "BP",
}


def _texts(column: Strings) -> Array:
    distinct, codes = column.factorize()
    texts: Array = np.array(distinct, object)[codes]
    return texts


def _columns(side: str, lines: VcfLines) -> dict[str, Array]:
    lines = lines[~lines.format_field("BD").equals(b".")]
    return {
        "side": np.full(len(lines), side, object),
        "contig": _texts(lines.contig),
        "position": lines.pos.naturals(),
        "ref": _texts(lines.ref),
        "alt": _texts(lines.alt),
        **{name: _texts(lines.format_field(key)) for name, key in _KEYS.items()},
        "score": lines.numbers("FORMAT.QQ"),
        "regions": _texts(lines.info_field("Regions")),
    }


def read_decisions(path: Path) -> dict[str, Array]:
    """The truth's records, then the query's. Positions are 1-based."""
    with workspace(None) as space, start_workers(Execution(threads=1)) as workers:
        source = VcfSource.open(path, space.scratch)
        sides = enumerate(("truth", "query"))
        parts = [part for column, side in sides for part in scan(source, column, partial(_columns, side), workers)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
