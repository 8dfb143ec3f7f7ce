"""A PED file: each child's parents and sex."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from giab.errors import InputError, PathLike, listing
from giab.files.config import read_table
from giab.files.inputs import existing_file
from giab.genome.ploidy import FEMALE, MALE, UNKNOWN

_COLUMNS = 4  # family, individual, father and mother; then sex, if it is given
_NOBODY = ("0", ".", "", "-9", "NA")
_SEXES = {"1": MALE, "m": MALE, "male": MALE, "2": FEMALE, "f": FEMALE, "female": FEMALE}


@dataclass(frozen=True)
class Trio:
    """A parent is None if there are no calls of theirs."""

    child: str
    father: str | None
    mother: str | None
    sex: str

    @property
    def members(self) -> tuple[str | None, ...]:
        return self.child, self.father, self.mother


def read_trios(path: PathLike, samples: Collection[str]) -> tuple[list[Trio], list[str]]:
    """The children that have calls, as at least one of their parents does; and notices of the others."""
    path = existing_file(path)
    listed = dict[str, Trio]()
    for line, cells in read_table(path):
        cells = cells if len(cells) >= _COLUMNS else " ".join(cells).split()
        if cells[0].startswith("#"):
            continue
        if len(cells) < _COLUMNS:
            raise InputError(f"{path}, line {line}: too few columns; give family, individual, father, mother and sex")
        father, mother = (None if cell in _NOBODY else cell for cell in cells[2:_COLUMNS])
        trio = Trio(cells[1], father, mother, _SEXES.get("".join(cells[_COLUMNS : _COLUMNS + 1]).lower(), UNKNOWN))
        if trio.child in (father, mother) or (father and father == mother):
            raise InputError(f"{path}, line {line}: one name stands for two of child, father and mother; correct it")
        if listed.setdefault(trio.child, trio) != trio:
            raise InputError(f"{path}, line {line}: {trio.child} is listed already, and differently; keep one line")

    trios, notices = [], []
    for trio in listed.values():
        for parent, role, wrong in ((trio.father, "father", FEMALE), (trio.mother, "mother", MALE)):
            if parent in listed and listed[parent].sex == wrong:
                raise InputError(
                    f"{path}: {parent} is the {role} of {trio.child}, and is {wrong}; correct one of these"
                )
        father, mother = (name if name in samples else None for name in (trio.father, trio.mother))
        if trio.child in samples and (father or mother):
            trios.append(Trio(trio.child, father, mother, trio.sex))
            lacking = [name for name in (trio.father, trio.mother) if name and name not in samples]
            notices += [
                f"There are no calls of {name}, so {trio.child} is checked against one parent." for name in lacking
            ]
    if not trios:
        raise InputError(
            f"{path}: no child has calls along with a parent; name them as the VCFs do: {listing(list(samples))}"
        )
    return trios, notices
