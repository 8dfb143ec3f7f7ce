"""What a caller must do, and how one is found by name."""

import inspect
from collections.abc import Mapping, Sequence
from importlib.metadata import entry_points
from typing import Any, Protocol, Self

from callers.calls import Calls
from callers.sites import Candidates, Sites
from callers.window import Window
from giab.errors import InputError
from giab.vcf.header import Field

ENTRY_POINTS = "giab.callers"


class Caller(Protocol):
    """A picklable object whose methods are pure functions of their arguments.

    Register its class in the `giab.callers` entry-point group. The class's arguments, which all have defaults, are
    the caller's options.
    """

    @property
    def filters(self) -> Sequence[Field]:
        """Its own FILTER values, in the order of the bits of `Calls.filters`."""

    def survey(self, window: Window) -> Any:
        """Whatever `fitted` needs to know about one sample window of the reads."""

    def fitted(self, surveys: Sequence[Any]) -> Self:
        """The caller for these reads."""

    def discover(self, window: Window) -> Candidates:
        """Every allele worth genotyping. It may be generous."""

    def genotype(self, window: Window, sites: Sites) -> Calls:
        """Every sample at every site, whether or not its alleles are seen. Only nearby sites may affect a site."""


def caller_names() -> list[str]:
    """The installed callers."""
    return sorted(entry_points(group=ENTRY_POINTS).names)


def load_caller(name: str, options: Mapping[str, Any] | None = None) -> Caller:
    for entry in entry_points(group=ENTRY_POINTS, name=name):
        kind = entry.load()
        for option in options or ():
            if option.startswith("_") or option not in inspect.signature(kind).parameters:
                raise InputError(f"the {name} caller has no option {option}; leave it out, or choose another caller")
        caller: Caller = kind(**options or {})
        return caller
    raise InputError(f"no caller is named {name!r}; choose from {', '.join(caller_names())}")
