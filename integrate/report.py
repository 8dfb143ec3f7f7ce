"""The counts behind `report.html`, and the page itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import jinja2
import numpy as np

from giab.arrays import Ints
from giab.provenance import Provenance
from integrate.datasets import Dataset
from integrate.reasons import DESCRIPTIONS, Reason


@dataclass(frozen=True, eq=False)
class Counts:
    """The first two are by `Reason`, the others by dataset."""

    bases: Ints
    variants: Ints
    callable_bases: Ints
    confirmed: Ints
    set_aside: Ints

    @classmethod
    def zero(cls, datasets: int) -> Counts:
        return cls(*np.zeros((2, len(Reason)), np.int64), *np.zeros((3, datasets), np.int64))

    def __add__(self, other: Counts) -> Counts:
        return Counts(*map(np.add, astuple(self), astuple(other)))


def report_html(
    sample: str, datasets: Sequence[Dataset], counts: Counts, notices: Sequence[str], provenance: Provenance
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("integrate"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["number"] = "{:,}".format
    return environment.get_template("report.html").render(
        sample=sample,
        datasets=datasets,
        counts=counts,
        notices=notices,
        reasons=DESCRIPTIONS,
        provenance=provenance.as_json(),
    )
