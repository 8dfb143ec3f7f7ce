"""Regions that the user leaves out, and the names under which they are counted."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from giab.errors import InputError, PathLike, path_list
from giab.genome.reference import Contigs
from giab.genome.regions import Regions, read_regions
from integrate.benchmark.reasons import FORMER_DESCRIPTIONS, Reason

_NAME = re.compile(r"[A-Za-z0-9_][\w.+-]*", re.ASCII)
_URL_SCHEMES = ("http", "https", "ftp", "s3", "gs", "file")  # a path has lost one of their two slashes
GivenExclusions = list[tuple[str | None, PathLike]]


def _name_and_file(given: PathLike) -> tuple[str | None, PathLike]:
    """A file whose own name has a colon is still that file."""
    name, colon, file = str(given).partition(":")
    if not colon or "/" in name or name.lower() in _URL_SCHEMES or Path(given).exists():
        return None, given
    return name, Path(file).expanduser()


def given_exclusions(exclude: PathLike | Sequence[PathLike] | Mapping[str, Any]) -> GivenExclusions:
    """Each is a BED or `NAME:BED`, unless a mapping names them."""
    given: GivenExclusions = []
    given += exclude.items() if isinstance(exclude, Mapping) else map(_name_and_file, path_list(exclude))
    for name, file in given:
        if name is not None and not _NAME.fullmatch(name):
            raise InputError(f"{file}: {name!r} cannot name an exclusion; use letters, digits and _ . + -")
        if name in Reason.__members__ or name in FORMER_DESCRIPTIONS:
            raise InputError(f"{file}: {name} is one of giab's own reasons; give the exclusion another name")
    return given


@dataclass(frozen=True, eq=False)
class Exclusions:
    every: list[Regions]
    named: dict[str, Regions]  # a base that several hold counts for the first

    @classmethod
    def read(cls, given: GivenExclusions, contigs: Contigs) -> Exclusions:
        every = [read_regions(file, contigs) for _, file in given]
        named = dict[str, Regions]()
        for (name, _), regions in zip(given, every, strict=True):
            if name is not None:
                named[name] = named.get(name, Regions({})) | regions
        return cls(every, named)

    @property
    def labels(self) -> list[str]:
        """All that a base or a variant may be counted under: the reasons by their numbers, and then the names."""
        return [*Reason.__members__, *self.named]
