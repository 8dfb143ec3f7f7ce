"""All that one run found, as the history, the report and the caller of `run_suite` receive it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from reports.results.comparison import Comparison
from reports.suite.steps import StepOutcome
from reports.suite.unbenchmarked import Description


@dataclass
class Findings:
    steps: dict[str, StepOutcome] = field(default_factory=dict)
    results: dict[str, Comparison] = field(default_factory=dict)  # of the call sets that could be scored
    described: dict[str, Description] = field(default_factory=dict)  # of those with no benchmark
    pooled: dict[str, Comparison] = field(default_factory=dict)  # of the pools whose call sets all could
    concordance: list[dict[str, Any]] = field(default_factory=list)
    verdicts: dict[str, dict[str, Any]] = field(default_factory=dict)  # of call sets, pools and those that are gone
    problems: list[str] = field(default_factory=list)  # failures that belong to no call set or pool of the suite
    notices: list[str] = field(default_factory=list)
    status: int = 0

    @property
    def figures(self) -> dict[str, dict[str, float | None]]:
        return {name: one.figures for name, one in self.described.items()}
