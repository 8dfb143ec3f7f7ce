"""What every output records about how it was made: the version, the command and the inputs' checksums."""

import hashlib
import shlex
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from giab import __version__

_WHOLE_BELOW = 64 << 20
_SAMPLES, _SAMPLE_SIZE = 64, 1 << 18


def checksum(path: Path, sample_if_large: bool = False) -> str:
    """SHA-256 of the file. Reads and references may be sampled: hashing them whole could outlast the job itself."""
    if not path.is_file():
        return "unavailable"  # a pipe can be read only once
    size = path.stat().st_size
    with path.open("rb") as file:
        if size < _WHOLE_BELOW or not sample_if_large:
            return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()
        digest = hashlib.sha256(str(size).encode())
        for number in range(_SAMPLES):
            file.seek((size - _SAMPLE_SIZE) * number // (_SAMPLES - 1))
            digest.update(file.read(_SAMPLE_SIZE))
        return "sampled-sha256:" + digest.hexdigest()


@dataclass(frozen=True)
class Provenance:
    command: str
    inputs: dict[str, str]

    @classmethod
    def of(cls, whole: Iterable[Any] = (), sampled: Iterable[Any] = ()) -> "Provenance":
        """From the paths of the inputs; None stands for an optional input that was not given."""
        inputs = {str(path): checksum(Path(path), True) for path in sampled if path is not None}
        inputs |= {str(path): checksum(Path(path)) for path in whole if path is not None}
        return cls(shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]]), inputs)

    def as_json(self) -> dict[str, Any]:
        return {"version": __version__, "command": self.command, "inputs": self.inputs}
