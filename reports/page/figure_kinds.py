"""The figures that are followed in a call set that has no benchmark, by their names in rules."""

from typing import NamedTuple

from giab.pages.console import cell
from giab.pages.render import percent


class Figure(NamedTuple):
    label: str
    is_share: bool = False
    has_trend: bool = True

    def text(self, value: float | None) -> str:
        if value is None or self.is_share:
            return cell(None) if value is None else percent(value, 3)
        return cell(int(value) if value == int(value) else value, 3)


FIGURES = {
    "SNP.count": Figure("SNPs"),
    "INDEL.count": Figure("Indels"),
    "SNP.ti_tv": Figure("Ti/Tv"),
    "het_hom": Figure("Het/hom"),
    "SNP.ti_tv_fdr": Figure("False SNPs, from Ti/Tv", is_share=True, has_trend=False),
    "SNP.pnrh": Figure("PNRH", is_share=True, has_trend=False),
    "SNP.pnrh_fdp": Figure("PNRH-FDP", is_share=True),
    "SNP.concordance": Figure("SNP concordance", is_share=True),
    "INDEL.concordance": Figure("Indel concordance", is_share=True),
    "mendel.rate": Figure("Mendelian rate", is_share=True),
    "mendel.violations": Figure("Mendelian violations", has_trend=False),
    "mendel.de_novo": Figure("Likely de novo", has_trend=False),
}


def figure_rows(by_call_set: dict[str, dict[str, float | None]]) -> list[list[str]]:
    """A header, and a row for each call set. A figure that none has is left out."""
    names = [name for name in FIGURES if any(own.get(name) is not None for own in by_call_set.values())]
    rows = [[call_set, *(FIGURES[name].text(own.get(name)) for name in names)] for call_set, own in by_call_set.items()]
    return [["Call set", *(FIGURES[name].label for name in names)], *rows] if rows else []
