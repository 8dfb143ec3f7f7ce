"""Contig names: `1` is `chr1` and `MT` is `chrM`, in either letter case."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from giab.errors import InputError, listing


def canonical(name: str) -> str:
    bare = name.upper().removeprefix("CHR")
    return "MT" if bare == "M" else bare


class Contigs:
    """A reference's contigs, in its order, and the way to them from another file's names."""

    def __init__(self, lengths: Mapping[str, int], source: Path, guessed: Iterable[str] = ()) -> None:
        self.lengths = dict(lengths)
        self.source = source
        self._guessed = set(guessed)  # contigs whose length is only an upper bound
        self._aliases: dict[str, str | None] = {}
        for name in self.lengths:
            key = canonical(name)
            self._aliases[key] = None if key in self._aliases else name

    def find(self, name: str) -> str | None:
        """The reference's name for `name`; None if it has no such contig, or several that could be meant."""
        return name if name in self.lengths else self._aliases.get(canonical(name))

    def require_any(self, names: Iterable[str], path: Path) -> None:
        """Refuse a file that names contigs, none of them ours."""
        names = list(names)
        if names and not any(self.find(name) for name in names):
            raise InputError(
                f"{path}: none of its contigs ({listing(names, 3)}) is in {self.source} "
                f"({listing(list(self.lengths), 3)}); give the reference that it was made with"
            )

    def check_length(self, name: str, length: int, path: Path) -> None:
        ours = self.find(name)
        if ours is not None and ours not in self._guessed and self.lengths[ours] != length:
            raise InputError(
                f"{path}: contig {name} has {length} bases, but {self.lengths[ours]} in {self.source}; "
                "give the reference build that it was made with"
            )
