"""Writing a verdict to files."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from giab.errors import InputError, PathLike
from giab.files.workspace import write_whole
from reports.gating.formats import SUFFIXES
from reports.gating.verdict import Verdict


def write_verdict(verdict: Verdict, paths: Sequence[Path], inputs: Iterable[PathLike | None]) -> None:
    """Each in the format that its name's ending stands for."""
    if unknown := [path for path in paths if path.suffix.lower() not in SUFFIXES]:
        raise InputError(f"{unknown[0]}: its ending names no format; use {', '.join(SUFFIXES)}")
    inputs = list(inputs)
    for path in paths:
        write_whole(path, verdict.render(SUFFIXES[path.suffix.lower()]), inputs)
