"""From `--sex` and the signs to the copies of X and Y that a sample is taken to have, and saying what was assumed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from callers.sex.signs import SexSigns
from giab.errors import InputError, listing
from giab.genome.ploidy import AUTO, FEMALE, MALE, NONE, UNKNOWN, PloidyMap
from giab.genome.sex_chromosomes import SexChromosomes

OVERRULED = "--sex is not used, because --haploid-regions says where there is one copy"
_SPELLINGS = {AUTO: AUTO, FEMALE: FEMALE, MALE: MALE, NONE: NONE, "xx": FEMALE, "xy": MALE}
_SEX_BY_X_COPIES = {1: MALE, 2: FEMALE}


def sex_named(word: str) -> str:
    if (sex := _SPELLINGS.get(str(word).lower())) is None:
        raise InputError(f"--sex is {word!r}; give auto, female (XX), male (XY) or none")
    return sex


@dataclass(frozen=True, eq=False)
class Ploidy(PloidyMap):
    is_inferred: bool
    signs: Mapping[str, SexSigns]  # by the name of their source

    @classmethod
    def of(cls, asked: str, signs: Mapping[str, SexSigns], chromosomes: SexChromosomes) -> Ploidy:
        """A source that cannot tell leaves it to the others."""
        if asked != AUTO:
            return cls(chromosomes, asked, False, signs)
        seen = {_SEX_BY_X_COPIES[copies] for one in signs.values() if (copies := one.x_copies)}
        return cls(chromosomes, seen.pop() if len(seen) == 1 else UNKNOWN, True, signs)

    def sources_that_look(self, sex: str) -> list[str]:
        """Each with its signs, for a message."""
        sources = self.signs.items()
        return [f"{name} ({one})" for name, one in sources if _SEX_BY_X_COPIES.get(one.x_copies or 0) == sex]

    @property
    def lacks_y(self) -> bool:
        """Also with one X and only stray reads on Y, as in a cell line that has lost it."""
        seen = {one.has_y for one in self.signs.values()} - {None}
        return self.sex == FEMALE or (self.sex == MALE and self.is_inferred and seen == {False})

    @property
    def statement(self) -> str:
        """What was assumed, and why."""
        if self.sex == NONE:
            return "none: X and Y are treated like any other contig"
        if self.sex == MALE:
            build = self.chromosomes.build
            copies = "X is haploid" if self.lacks_y else "X and Y are haploid"
            copies += f" outside the pseudoautosomal regions of {build}" if build else " throughout"
        else:
            copies = "X is diploid" if self.sex == FEMALE else "X is treated as diploid"
        if self.lacks_y:
            copies += ", and there is no Y"
        if not self.is_inferred:
            return f"{self.sex}, as given: {copies}"
        signs = "; ".join(f"{name}: {one}" for name, one in self.signs.items())
        return f"{self.sex}, from the data: {copies} ({signs})"

    @property
    def warnings(self) -> list[str]:
        found = []
        if self.sex == UNKNOWN:
            found.append("the data cannot tell the sex, so X is treated as diploid; give --sex male or --sex female")
        elif self.sex != NONE:
            other = MALE if self.sex == FEMALE else FEMALE
            if sources := self.sources_that_look(other):
                found.append(f"--sex is {self.sex}, but the data look {other}: {listing(sources, 3)}")
        if self.sex == FEMALE and self.is_inferred and any(one.has_y for one in self.signs.values()):
            found.append("there are two copies of X, yet parts of Y are well covered: by misplaced reads, or it is XXY")
        if self.sex == MALE and self.chromosomes.build is None:
            found.append(
                "no pseudoautosomal region is known for this reference; if it has any, give --haploid-regions instead"
            )
        return found
