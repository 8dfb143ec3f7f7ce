"""Rules as data. One table of them decides, explains each decision, and makes its page of the manual."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from giab.columns.arrays import Array, Ints
from giab.columns.strings import Strings

Subject = TypeVar("Subject")


@dataclass(frozen=True)
class Rule(Generic[Subject]):
    """It applies where its measure is above its limit. A measure is NaN where it has no bearing."""

    outcome: IntEnum
    measure: str
    of: Callable[[Subject], ArrayLike]
    source: str  # of the rule and its limit
    limit: float | str | None = None  # or the name of a setting; None for a measure that is true or false
    is_lower_limit: bool = False

    def limit_in(self, settings: Any) -> float:
        return float(getattr(settings, self.limit) if isinstance(self.limit, str) else self.limit or 0)

    @property
    def condition(self) -> str:
        if self.limit is None:
            return self.measure
        limit = f"`{self.limit}`" if isinstance(self.limit, str) else f"{self.limit:g}"
        return f"{self.measure} is {'below' if self.is_lower_limit else 'above'} {limit}"

    def account(self, value: float, settings: Any) -> str:
        if self.limit is None:
            return self.measure
        name = f"{self.limit} " if isinstance(self.limit, str) else ""
        side = "below" if self.is_lower_limit else "above"
        return f"{self.measure} is {value:.3g}, {side} {name}{self.limit_in(settings):g}"


@dataclass(frozen=True, eq=False)
class Decisions:
    """The first rule that applies to each row."""

    rules: Sequence[Rule[Any]]
    settings: Any
    rule: Ints  # -1 where none does
    value: Array

    @classmethod
    def of(cls, rules: Sequence[Rule[Subject]], subject: Subject, settings: Any = None) -> Decisions:
        values = [np.asarray(rule.of(subject), float) for rule in rules]
        applies = [
            value < rule.limit_in(settings) if rule.is_lower_limit else value > rule.limit_in(settings)
            for rule, value in zip(rules, values, strict=True)
        ]
        return cls(rules, settings, np.select(applies, range(len(rules)), -1), np.select(applies, values))

    def outcomes(self, otherwise: int) -> Ints:
        return np.array([*(rule.outcome for rule in self.rules), otherwise])[self.rule]

    def accounts(self) -> Strings:
        """The measure and the limit that decided; empty where none did."""
        rows = np.flatnonzero(self.rule >= 0)
        texts = (self.rules[self.rule[row]].account(self.value[row], self.settings) for row in rows)
        return Strings.of(["", *texts])[np.cumsum(self.rule >= 0) * (self.rule >= 0)]
