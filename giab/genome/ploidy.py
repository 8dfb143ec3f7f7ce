"""How many copies of each part of the genome a sample has, given its sex."""

from __future__ import annotations

from dataclasses import dataclass

from giab.genome.regions import Regions
from giab.genome.sex_chromosomes import SexChromosomes, joined

AUTO, FEMALE, MALE, NONE = "auto", "female", "male", "none"
UNKNOWN = "unknown"  # what AUTO comes to when the data cannot tell
_NOWHERE = Regions({})


@dataclass(frozen=True, eq=False)
class PloidyMap:
    """Whatever it does not name has two copies. With the sex NONE, that is everything."""

    chromosomes: SexChromosomes
    sex: str

    @property
    def lacks_y(self) -> bool:
        return self.sex == FEMALE

    @property
    def haploid(self) -> Regions:
        return self.never_diploid if self.sex == MALE else _NOWHERE

    @property
    def never_diploid(self) -> Regions:
        """The same, and Y whatever the sex: where it is there at all, it has one copy."""
        x = self.chromosomes.x.outside_par if self.sex == MALE else _NOWHERE
        return joined(x, self.chromosomes.y.outside_par)

    @property
    def not_surely_diploid(self) -> Regions:
        """Where depth says nothing of the usual depth."""
        x, y = self.chromosomes.x, self.chromosomes.y
        if self.sex == NONE:
            return _NOWHERE
        return y.whole if self.sex == FEMALE else joined(x.outside_par, y.whole)

    @property
    def absent(self) -> Regions:
        """Where any read may be a stray, so that nothing can be claimed. A male's PARs are assessed on X."""
        if self.sex == NONE:
            return _NOWHERE
        y = self.chromosomes.y
        return y.whole if self.lacks_y or self.sex == UNKNOWN else y.par
