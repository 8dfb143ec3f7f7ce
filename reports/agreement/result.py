"""The result of `giab concordance`, as `PREFIX.json` stores it."""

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

FORMAT, FORMAT_VERSION = "giab-concordance", 1
_HEADINGS = {
    **{f"shared_{side}": f"Shared, {side}" for side in "AB"},
    **{f"genotype_{side}": f"Other genotype, {side}" for side in "AB"},
    **{f"only_{side}": f"Only in {side}" for side in "AB"},
}


@dataclass(frozen=True, repr=False)
class Concordance(Summarized):
    """`document` is the content of `PREFIX.json`, and `discordant` is the path of the list of differences."""

    document: dict[str, Any]
    discordant: Path

    @classmethod
    def load(cls, path: PathLike) -> Concordance:
        document = read_document(path, FORMAT, FORMAT_VERSION, "the PREFIX.json of `giab concordance`")
        return cls(document, Path(path).with_suffix(".discordant.tsv").absolute())

    @property
    def counts(self) -> pd.DataFrame:
        """By `Subset` and `Type`: each file's records that are `shared`, differ in `genotype`, or are `only` there."""
        return data_frame(self.document["counts"]).set_index(["Subset", "Type"])

    def _summary(self) -> tuple[list[str], Rows]:
        lines = [f"{side}: {name}" for side, name in self.document["files"].items()]
        if favoured := self.document["reads_favour"]:
            lines.append(f"The reads favour: {', '.join(f'{side} {count:,}' for side, count in favoured.items())}")
        return lines, count_rows(self.document, of_strata=False)


def count_rows(document: dict[str, Any], of_strata: bool) -> Rows:
    rows = [["Stratum"] * of_strata + ["Type", *_HEADINGS.values(), "Concordance"]]
    for row in rows_of(document["counts"]):
        if (row["Subset"] != "*") == of_strata:
            counts = (cell(row[key]) for key in _HEADINGS)
            rows.append([row["Subset"]] * of_strata + [row["Type"], *counts, percent(row["concordance"], 3)])
    return rows
