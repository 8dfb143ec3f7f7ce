"""The outcome of a gate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from giab.errors import InputError
from reports.gating.formats import FORMATS

FORMAT, FORMAT_VERSION = "giab-gate", 1


@dataclass(frozen=True)
class Verdict:
    """`document` is the gate's JSON output."""

    document: dict[str, Any]

    @property
    def passed(self) -> bool:
        return bool(self.document["passed"])

    def __bool__(self) -> bool:
        return self.passed

    def render(self, format: str = "text") -> str:
        """As text, json, junit or markdown."""
        if format not in FORMATS:
            raise InputError(f"no format is named {format!r}; choose from {', '.join(FORMATS)}")
        return FORMATS[format](self.document)
