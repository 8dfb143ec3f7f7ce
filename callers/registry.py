"""Finding the installed callers by name."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from giab.errors import InputError

if TYPE_CHECKING:
    from callers.protocol import Caller

ENTRY_POINTS = "giab.callers"


def caller_names() -> list[str]:
    """The installed callers."""
    return sorted(entry_points(group=ENTRY_POINTS).names)


def load_caller(name: str, options: Mapping[str, Any] | None = None) -> Caller:
    for entry in entry_points(group=ENTRY_POINTS, name=name):
        if entry.module.partition(".")[0] == __package__:
            return _made(name, entry.load(), options or {})
        from callers.plugins import CheckedCaller, blaming

        origin = f"the caller {name!r} of the package {entry.dist.name if entry.dist else entry.module}"
        with blaming(origin, "loading"):
            return CheckedCaller(_made(name, entry.load(), options or {}), origin)
    raise InputError(f"no caller is named {name!r}; choose from {', '.join(caller_names())}")


def _made(name: str, kind: Callable[..., Caller], options: Mapping[str, Any]) -> Caller:
    for option in options:
        if option.startswith("_") or option not in inspect.signature(kind).parameters:
            raise InputError(f"the {name} caller has no option {option}; leave it out, or choose another caller")
    return kind(**options)


def caller_code(name: str) -> tuple[str | None, list[Path]]:
    """The version of the package that provides a caller, and its source files, found without importing it."""
    entry = entry_points(group=ENTRY_POINTS)[name]
    version = entry.dist.version if entry.dist else None
    spec = find_spec(entry.module.partition(".")[0])
    if spec is None or not spec.submodule_search_locations:
        return version, [Path(spec.origin)] if spec and spec.origin else []
    return version, sorted(file for folder in spec.submodule_search_locations for file in Path(folder).rglob("*.py"))
