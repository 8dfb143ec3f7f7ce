"""The result of a comparison, as `PREFIX.json` stores it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from giab.errors import InputError, PathLike
from giab.files.documents import checksum, read_document
from giab.files.inputs import existing_file
from giab.genome.variant_types import SMALL_TYPES, SNP, SV, VARIANT_TYPES
from giab.pages.console import cell
from giab.pages.summary import Rows, Summarized
from reports.results.tables import data_frame, plain_columns, rows_of
from reports.scoring.metrics import FILTERS
from reports.structural import repeat_loci
from reports.structural.scores import HEADINGS, LABELS, NO_SCORES

if TYPE_CHECKING:
    import pandas as pd

FORMAT = "giab-comparison"
FORMAT_VERSION = 1
STRUCTURAL_VERSION = 1  # of the parts `structural` and `loci`, which a result of giab 0.2 lacks
_KEYS = ("provenance", "files", "settings", "benchmark", "summary", "records", "estimates", "scores", "roc", "errors")
DEFAULT_ALPHA = 0.05  # of the confidence intervals, unless the settings give another
SUMMARY_COLUMNS = {
    "Type": "Type",
    "Filter": "Filter",
    "Truth": "TRUTH.TOTAL",
    "Found": "TRUTH.TP",
    "Missed": "TRUTH.FN",
    "False": "QUERY.FP",
    "Outside": "QUERY.UNK",
    "Sensitivity": "METRIC.Recall",
    "Precision": "METRIC.Precision",
    "F1": "METRIC.F1_Score",
}


@dataclass(frozen=True, repr=False)
class Comparison(Summarized):
    """`document` is the content of `PREFIX.json`, and `folder` is where that file and its companions lie."""

    document: dict[str, Any]
    folder: Path
    is_loaded: bool = field(default=False, compare=False)  # from a file, and so perhaps stale
    _held: dict[type, Any] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def load(cls, path: PathLike) -> Comparison:
        document = read_document(path, FORMAT, FORMAT_VERSION, "the PREFIX.json of `giab compare`")
        if missing := [key for key in _KEYS if key not in document]:
            raise InputError(f"{path}: the result has no {missing[0]}; run the comparison again")
        if (version := document.get("structural", {}).get("version", 0)) > STRUCTURAL_VERSION:
            raise InputError(f"{path}: version {version} of its structural scores is unknown here; upgrade giab")
        return cls(document, Path(path).parent.absolute(), is_loaded=True)

    def _summary(self) -> tuple[list[str], Rows]:
        files = self.document.get("files")
        title = f"Comparison of {files['query']} with {files['truth']}" if files else "Pooled comparisons"
        rows = [[cell(row[key]) for key in SUMMARY_COLUMNS.values()] for row in summary_rows_of(self)]
        return [title], [list(SUMMARY_COLUMNS), *rows]

    @property
    def summary(self) -> pd.DataFrame:
        """The scores by `Type` (INDEL, SNP) and `Filter` (ALL, PASS), under hap.py's column names."""
        return data_frame(self.document["summary"]).set_index(["Type", "Filter"])

    @property
    def scores(self) -> pd.DataFrame:
        """The same by `Type`, `Subtype`, `Subset`, `Filter` and `Genotype`, where `*` stands for all."""
        return data_frame(self.document["scores"]).set_index(["Type", "Subtype", "Subset", "Filter", "Genotype"])

    @property
    def roc(self) -> pd.DataFrame:
        """Up to 250 thresholds `QQ` for each `Type` and `Filter`."""
        return data_frame(self.document["roc"])

    @property
    def base_pair(self) -> pd.DataFrame:
        """The credit by edit distance, by `Subset` and `Filter`."""
        return data_frame(stored_table(self, "base_pair")).set_index(["Subset", "Filter"])

    @property
    def phasing(self) -> pd.DataFrame:
        """Switches, flips and blocks, by `Subset` and `Type` (SNP, ALL). It is empty unless both files have phase."""
        return data_frame(stored_table(self, "phasing")).set_index(["Subset", "Type"])

    @property
    def structural(self) -> pd.DataFrame:
        """The scores of structural variants by `Subset`, `Type`, `Size` and `Filter`. It is empty if there are none."""
        scores = stored_table(self, "structural")
        return data_frame({heading: scores[name] for name, heading in HEADINGS.items()}).set_index(list(LABELS))

    @property
    def loci(self) -> pd.DataFrame:
        """The grades of the loci that `compare` was given, by `Motif`, `Length` and `Truth`."""
        return data_frame(stored_table(self, "loci")).set_index(list(repeat_loci.LABELS))

    @property
    def detection(self) -> pd.DataFrame:
        """A tumour's `limit` of detection, from `lower` to `upper`, and its `curve`, by `Type` and `Filter`."""
        if "detection" not in self.document:
            raise InputError("this result has no limit of detection; run the comparison with --somatic")
        return data_frame(self.document["detection"]).set_index(["Type", "Filter"])

    def structural_variants(self) -> pd.DataFrame:
        """A row for each of either file, with its decision and measurements: the content of `PREFIX.structural.tsv`."""
        from reports.results.structural import structural_rows

        rows, subsets = structural_rows(self)
        return data_frame(plain_columns(rows.columns(subsets)))

    def concordance(self, type: str = SNP, filter: str = "PASS") -> pd.DataFrame:
        """The genotype concordance matrix: the truth by row, the query by column."""
        for entry in self.document["concordance"]:
            if (entry["Type"], entry["Filter"]) == (type, filter):
                return data_frame(entry["counts"], index=entry["truth_genotypes"], columns=entry["query_genotypes"])
        raise InputError(f"no rows of {type} and {filter}; give SNP or INDEL, and ALL or PASS")

    def errors(self) -> pd.DataFrame:
        """A row for each error of the PASS comparison, with its cause: the content of `PREFIX.errors.tsv`."""
        from reports.results.errors.tsv import errors_frame

        return errors_frame(self)

    def decisions(self) -> pd.DataFrame:
        """A row for each variant record of the truth and of the query, read from the annotated VCF."""
        from reports.results.annotated_vcf import read_decisions

        return data_frame(read_decisions(annotated_vcf(self)))


def held_tables(result: Comparison) -> dict[type, Any]:
    """Tables of the document that its writer still holds, by their class: they need not be unpacked for the page."""
    return result._held


def as_result(result: Comparison | PathLike) -> Comparison:
    return result if isinstance(result, Comparison) else Comparison.load(result)


def stored_table(result: Comparison, key: str) -> dict[str, list[Any]]:
    if key == "loci" and key not in result.document:
        raise InputError("this result has no loci; run the comparison with --loci")
    if key not in result.document:
        raise InputError(f"this result is from a giab that had no {key} scores; run the comparison again")
    table: dict[str, list[Any]] = result.document[key].get("scores", result.document[key])
    return table


def whole_rows(result: Comparison, key: str) -> list[dict[str, Any]]:
    """The base-pair or phasing rows of the subset `*`; none if the result has no such table."""
    return [row for row in rows_of(result.document.get(key, {})) if row["Subset"] == "*"]


def annotated_vcf(result: Comparison) -> Path:
    entry = result.document["decisions"]
    path = existing_file(result.folder / Path(entry["file"]).name)
    if checksum(path) != entry["checksum"]:
        raise InputError(f"{path}: not the file that was written with this result; run the comparison again")
    return path


def has_reference(result: Comparison) -> bool:
    """Without one, only structural variants were scored."""
    return result.document.get("reference", "") is not None


def structural_score_rows(result: Comparison, **wanted: str) -> list[dict[str, Any]]:
    rows = rows_of(result.document.get("structural", {}).get("scores", {}))
    return [row for row in rows if wanted.items() <= row.items()]


def scored_types(result: Comparison) -> list[str]:
    has_structural = bool(result.document.get("structural", {}).get("scores", {}).get("Type"))
    return [*SMALL_TYPES * has_reference(result), *[SV] * has_structural]


def types_of(results: Iterable[Comparison]) -> list[str]:
    """Those that any of them scored. With no result, the small ones."""
    scored = {kind for result in results for kind in scored_types(result)}
    return [kind for kind in VARIANT_TYPES if kind in (scored or SMALL_TYPES)]


def summary_row(result: Comparison, kind: str, filter_name: str = "PASS") -> dict[str, Any]:
    if kind == SV:
        whole = structural_score_rows(result, Subset="*", Type="*", Size="*", Filter=filter_name)
        return (whole[0] if whole else NO_SCORES) | {"Type": SV, "Filter": filter_name}
    rows: list[dict[str, Any]] = result.document["summary"]
    return next(row for row in rows if (row["Type"], row["Filter"]) == (kind, filter_name))


def summary_rows_of(result: Comparison) -> list[dict[str, Any]]:
    """Of each type that was scored and each filter, in hap.py's order."""
    return [summary_row(result, kind, name) for kind in sorted(scored_types(result)) for name in FILTERS]


def score_rows(result: Comparison, **wanted: str) -> list[dict[str, Any]]:
    """Those whose labels have the wanted values."""
    columns = result.document["scores"]
    rows = list(range(len(columns["Type"])))
    for name, value in wanted.items():
        rows = [number for number in rows if columns[name][number] == value]
    return [{name: column[number] for name, column in columns.items()} for number in rows]
