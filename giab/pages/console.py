"""Counts and tables as plain text, for a terminal or a CI log."""

from collections.abc import Sequence
from typing import Any


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "variant"), counted(1200, "false call")
    ('1 variant', '1,200 false calls')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"


def cell(value: Any, decimals: int = 4) -> str:
    if value is None:
        return "-"
    return (
        f"{value:.{decimals}f}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)
    )


def text_table(rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """The first row is the header. Columns after the labels are set right. Never wrapped, so that logs stay legible."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            text.ljust(width) if column < labels else text.rjust(width)
            for column, (text, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def short_allele(bases: str) -> str:
    """
    >>> short_allele("ACGT"), short_allele("ACGTA" * 5)
    ('ACGT', 'ACGTAACGTA...(25 bases)')
    """
    return bases if len(bases) <= 20 else f"{bases[:10]}...({len(bases):,} bases)"


def variant_text(position: int, ref: str, alt: str) -> str:
    return f"{position} {short_allele(ref)}>{','.join(map(short_allele, alt.split(',')))}"
