"""The types of variant that are scored apart. Counts, rules, the history and the pages all go by this table."""

from dataclasses import dataclass

from giab.columns.arrays import Bools
from giab.columns.strings import Strings, choose

SNP, INDEL, SV = "SNP", "INDEL", "SV"


@dataclass(frozen=True)
class VariantType:
    noun: str
    is_small: bool  # matched exactly, and counted in hap.py's files

    @property
    def plural(self) -> str:
        return f"{self.noun}s"

    @property
    def heading(self) -> str:
        return self.plural[0].upper() + self.plural[1:]


# As in hap.py, a substitution of several bases is a SNP, and any other spelt-out change of length is an indel. So an
# insertion or deletion of 50 to 1,000 bases is both an indel and a structural variant.
VARIANT_TYPES = {
    SNP: VariantType("SNP", is_small=True),
    INDEL: VariantType("indel", is_small=True),
    SV: VariantType("structural variant", is_small=False),
}
SMALL_TYPES = tuple(name for name, one in VARIANT_TYPES.items() if one.is_small)
HEADINGS = {name: one.heading for name, one in VARIANT_TYPES.items()}
SMALL_HEADINGS = {name: HEADINGS[name] for name in SMALL_TYPES}
NOUNS = {name: one.noun for name, one in VARIANT_TYPES.items()}


def small_type_names(is_snp: Bools) -> Strings:
    return choose(is_snp, SNP.encode(), INDEL.encode())
