"""What outputs say of themselves: their provenance, and for JSON files their format and its version."""

import hashlib
import json
import math
import shlex
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from giab import __version__
from giab.errors import InputError, PathLike
from giab.files.inputs import existing_file
from giab.files.stand_ins import given_name
from giab.files.text import joined, plain_chunks, read_plain

_WHOLE_BELOW = 64 << 20
_SAMPLES = 64
_SAMPLE_SIZE = 1 << 18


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
        inputs = {given_name(path): checksum(Path(path), True) for path in sampled if path is not None}
        inputs |= {given_name(path): checksum(Path(path)) for path in whole if path is not None}
        return cls(shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]]), inputs)

    def as_json(self) -> dict[str, Any]:
        return {"version": __version__, "command": self.command, "inputs": self.inputs}


def plain(value: Any) -> Any:
    """With Python's own types in place of NumPy's, and None for an undefined number."""
    if type(value) in (int, str):  # most are, and the other checks are slow
        return value
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def sealed(document: Mapping[str, Any]) -> dict[str, Any]:
    """With a checksum of the rest, which `blaming_edits` looks at."""
    content = {key: value for key, value in document.items() if key != "checksum"}
    return content | {"checksum": hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]}


@contextmanager
def blaming_edits(paths: Iterable[PathLike]) -> Iterator[None]:
    """A failure while using documents is bad input if one is no longer as it was written, and otherwise a bug."""
    try:
        yield
    except (InputError, OSError):
        raise
    except Exception as error:
        for path in paths:
            if (document := json.loads(read_plain(Path(path), math.inf))) != sealed(document):
                raise InputError(
                    f"{path}: it was edited or damaged, and is no longer usable; write it again"
                ) from error
        raise


def write_document(path: Path, document: Mapping[str, Any]) -> None:
    path.write_text(json.dumps(sealed(plain(document)), indent=1) + "\n")


def read_document(path: PathLike, name: str, version: int, wanted: str, oldest: int | None = None) -> dict[str, Any]:
    """`wanted` says what the user should have given."""
    chunks = plain_chunks(existing_file(path))
    text = next(chunks, b"")
    is_object = text.lstrip().startswith(b"{")
    text = joined(chain([text], chunks), path, math.inf) if is_object else joined(chain([text], chunks), path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON ({error}); give {wanted}") from None
    if not isinstance(document, dict) or document.get("format") != name:
        raise InputError(f"{path}: not a {name} file; give {wanted}")
    if document.get("format_version") not in range(oldest or version, version + 1):
        raise InputError(f"{path}: format version {document.get('format_version')} is unknown here; upgrade giab")
    return document
