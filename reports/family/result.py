"""The result of `giab mendel`, as `PREFIX.json` stores it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from giab.errors import PathLike
from giab.files.documents import read_document
from giab.pages.console import cell
from giab.pages.render import percent
from giab.pages.summary import Rows, Summarized
from reports.results.tables import data_frame, rows_of

if TYPE_CHECKING:
    import pandas as pd

FORMAT, FORMAT_VERSION = "giab-mendel", 1
_COUNTS = {"sites": "Sites", "violations": "Violations", "de_novo": "Likely de novo", "missing": "With a missing call"}


@dataclass(frozen=True, repr=False)
class Inheritance(Summarized):
    """`document` is the content of `PREFIX.json`. `violations` and `de_novo` are the paths of the two lists."""

    document: dict[str, Any]
    violations: Path
    de_novo: Path

    @classmethod
    def load(cls, path: PathLike) -> Inheritance:
        document = read_document(path, FORMAT, FORMAT_VERSION, "the PREFIX.json of `giab mendel`")
        return cls(document, *(Path(path).with_suffix(f".{name}.tsv").absolute() for name in ("violations", "de-novo")))

    @property
    def counts(self) -> pd.DataFrame:
        """`sites`, `violations`, `rate`, `de_novo` and `missing`, by `Child`, `Subset` and `Type`; `*` is the whole."""
        return data_frame(self.document["counts"]).set_index(["Child", "Subset", "Type"])

    @property
    def doubts(self) -> list[str]:
        """A sentence for each sign that the pedigree is wrong."""
        return [text for texts in self.document["doubts"].values() for text in texts]

    def _summary(self) -> tuple[list[str], Rows]:
        return [f"The pedigree looks wrong. {text}" for text in self.doubts], count_rows(self.document, of_strata=False)


def count_rows(document: dict[str, Any], of_strata: bool) -> Rows:
    rows = [["Child", *["Stratum"] * of_strata, "Type", *_COUNTS.values(), "Rate"]]
    for row in rows_of(document["counts"]):
        if (row["Subset"] != "*") == of_strata:
            labels = [row["Child"], *[row["Subset"]] * of_strata, "all" if row["Type"] == "*" else row["Type"]]
            rows.append([*labels, *(cell(row[key]) for key in _COUNTS), percent(row["rate"], 3)])
    return rows
