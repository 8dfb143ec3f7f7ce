"""What a validation report is about."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from reports.gating.waivers import Waiver
from reports.results.comparison import Comparison
from reports.results.unjudged import has_criteria, unjudged_sentence


@dataclass(frozen=True)
class Study:
    """Call sets, verdicts and pools go by name. A call set that could not be scored has only a verdict."""

    title: str
    date: datetime  # in UTC
    results: Mapping[str, Comparison]
    verdicts: Sequence[tuple[str, dict[str, Any]]] = ()
    waivers: Mapping[str, Sequence[Waiver]] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    notices: Sequence[str] = ()
    # Only a suite has the rest.
    run: int | None = None
    unscored: Sequence[str] = ()
    pooled: Mapping[str, Comparison] = field(default_factory=dict)
    concordance: Sequence[dict[str, Any]] = ()
    figure_table: Sequence[Sequence[str]] = ()  # of the call sets with no benchmark; the first row is its header

    @property
    def judged(self) -> list[str]:
        """The call sets and pools that had any criterion."""
        return list(dict.fromkeys(name for name, verdict in self.verdicts if has_criteria(verdict)))

    @property
    def unjudged(self) -> str:
        return unjudged_sentence(self.verdicts, self.results)
