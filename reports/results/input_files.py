"""The files that a result was made from, and whether they are still what they were."""

import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from giab.errors import PathLike
from giab.files.documents import checksum
from giab.files.stand_ins import StandIn, is_stand_in
from reports.results.comparison import Comparison


def located_inputs(paths: Iterable[PathLike | None], folder: Path) -> dict[str, Any]:
    """For the result. Pipes and regions held in memory are left out, as they cannot be read again."""
    lasting = [path for path in paths if path is not None and not is_stand_in(path) and Path(path).is_file()]
    return {"folder": str(folder.resolve()), "paths": {str(path): _absolute(path) for path in lasting}}


def at_home(result: Comparison, given: object) -> Comparison:
    """A result from a pipe lies nowhere, so its files are sought in the folder that it was written to."""
    folder = result.document.get("inputs", {}).get("folder") if isinstance(given, StandIn) else None
    return replace(result, folder=Path(folder)) if folder and Path(folder).is_dir() else result


def _absolute(path: PathLike) -> str:
    """A link to the file is kept, since it may be pointed at another."""
    return str(Path(path).parent.resolve() / Path(path).name)


@dataclass(frozen=True)
class InputStates:
    """Each by its name as it was given."""

    unchanged: list[str]
    changed: list[str]
    gone: list[str]  # though the result still lies where it was written
    out_of_reach: list[str]  # as after the result was copied to another machine


def _places_to_look(document: dict[str, Any], folder: Path) -> dict[str, list[Path]]:
    if (located := document.get("inputs")) is None:  # version 0.1 recorded only the names
        given = [path for role, path in document["files"].items() if path and role != "reference"]
        return {name: [Path(name), folder / name] for name in given}
    # Beside the result first, for a project that was moved or copied whole.
    return {
        name: [next(filter(Path.is_file, [folder / os.path.relpath(path, located["folder"]), Path(path)]), Path(path))]
        for name, path in located["paths"].items()
    }


def input_states(document: dict[str, Any], folder: Path) -> InputStates:
    """`folder` is where the result lies now. The reference is not read: both VCFs were checked against it."""
    folder = folder.resolve()
    recorded = document["provenance"]["inputs"]
    places = _places_to_look(document, folder)
    present = {name: [path for path in paths if path.is_file()] for name, paths in places.items()}
    with ThreadPoolExecutor() as threads:
        checksums = list(threads.map(lambda paths: [checksum(path) for path in set(paths)], present.values()))
    states = InputStates([], [], [], [])
    is_at_home = document.get("inputs", {}).get("folder") == str(folder)
    for name, found in zip(present, checksums, strict=True):
        if not found or not recorded[name].startswith("sha256:"):
            (states.gone if is_at_home else states.out_of_reach).append(name)
        else:
            (states.unchanged if recorded[name] in found else states.changed).append(name)
    return states
