"""The public names of the four packages. Each is imported on first use, so that a command loads only what it runs."""

import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from giab.errors import ShadowedPackage

LAYERS = ("giab", "callers", "integrate", "reports")  # each imports only those before it

# Modules that an earlier manual pointed to, and those of the types that a caller is handed.
_MOVED = {
    "giab.arrays": "giab.columns.arrays",
    "giab.edits": "giab.genome.variants",
    "giab.intervals": "giab.columns.intervals",
    "giab.reference": "giab.genome.reference",
    "giab.repeats": "giab.genome.repeats",
    "giab.strings": "giab.columns.strings",
    "giab.table": "giab.columns.arrays",
    "giab.variants": "giab.genome.variants",
    "callers.observations": "callers.evidence.observations",
    "callers.phasing": "callers.phase.heterozygotes",
    "callers.pileup": "callers.evidence.pileup",
    "reports.metrics": "reports.scoring.metrics",
    "reports.totals": "reports.scoring.counts",
}


def import_ours(module: str) -> ModuleType:
    """Our packages have everyday names, so a user's own `reports.py` may be found first. That is said, not run."""
    home = Path(__file__).parents[1]
    for layer in LAYERS[1 : LAYERS.index(module.partition(".")[0]) + 1]:
        spec = getattr(sys.modules[layer], "__spec__", None) if layer in sys.modules else find_spec(layer)
        found = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if not found or not Path(found).resolve().is_relative_to((home / layer).resolve()):
            raise ShadowedPackage(
                f"{found or layer} shadows giab's own package {layer!r}; rename it, or run from another folder"
            )
    return import_module(module)


def lazy_exports(package: str, modules: Mapping[str, str]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A module's `__getattr__`, which finds each name in the module that `modules` gives for it, and its `__dir__`."""

    def find(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_ours(modules[name]), name)

    def names() -> list[str]:
        return sorted({*modules, *vars(sys.modules[package])})

    return find, names


class _MovedModules:
    """Finds a module under the name that it had in an earlier release."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MOVED[module.__name__])


def keep_moved_modules_importable() -> None:
    sys.meta_path.append(_MovedModules())
