"""The `diagnosis` of `PREFIX.json`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from giab.vcf.header import Header
from reports.diagnosis.call_sample import Sampler
from reports.diagnosis.features import find_features
from reports.diagnosis.filters import cuts_of, find_filters
from reports.diagnosis.hot_spots import find_hot_spots
from reports.results.comparison import Comparison
from reports.results.errors.table import DIAGNOSIS_VERSION, ErrorTable, stored_errors


def features_and_filters(
    scores: Mapping[str, Sequence[Any]], calls: Sampler, header: Header, column: int | None, scratch: Path
) -> dict[str, Any]:
    """The part that needs no table of errors. `header` and `column` are the query's."""
    sample = calls.sample(header, column, scratch)
    cuts = cuts_of(sample) if sample else []
    return {
        "features": list(map(asdict, find_features(scores, sample, cuts))),
        "filters": list(map(asdict, find_filters(sample, cuts) if sample else [])),
    }


def diagnosis_of(result: Comparison, table: ErrorTable, lengths: Mapping[str, int], used_reads: bool) -> dict[str, Any]:
    """The rest. `result` has all else, and `lengths` are those of the reference's contigs."""
    shown = {*result.document["truth_layout"]["contigs"], *table.contig.factorize()[0]}
    return {
        "version": DIAGNOSIS_VERSION,
        "reads": used_reads,
        "contig_lengths": {name: length for name, length in lengths.items() if name in shown},
        "hot_spots": list(map(asdict, find_hot_spots(result, table))),
        "errors": stored_errors(table),
    }
