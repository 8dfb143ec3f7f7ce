"""What a report is drawn from."""

from dataclasses import dataclass

from reports.error_list import ErrorList
from reports.result import Comparison

TYPES = {"SNP": "SNPs", "INDEL": "Indels"}


@dataclass(frozen=True, eq=False)
class Entry:
    name: str
    result: Comparison
    errors: ErrorList  # of the PASS calls


@dataclass(frozen=True)
class TrendPoint:
    run: int
    name: str
    type: str
    recall: float | None
    precision: float | None
