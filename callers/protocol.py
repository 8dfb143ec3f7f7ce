"""What a caller must do, and how one is found by name."""

from collections.abc import Sequence
from importlib.metadata import entry_points
from typing import Any, Protocol, Self

from callers.calls import Calls
from callers.sites import Candidates, Sites
from callers.window import Window
from giab.errors import InputError

ENTRY_POINTS = "giab.callers"


class Caller(Protocol):
    """A picklable object whose methods are pure functions of their arguments.

    Register a class that takes no arguments in the `giab.callers` entry-point group.
    """

    def survey(self, window: Window) -> Any:
        """Whatever `fitted` needs to know about one sample window of the reads."""

    def fitted(self, surveys: Sequence[Any]) -> Self:
        """The caller for these reads."""

    def discover(self, window: Window) -> Candidates:
        """Every allele worth genotyping. It may be generous."""

    def genotype(self, window: Window, sites: Sites) -> Calls:
        """Every sample at every site, whether or not its alleles are seen."""


def caller_names() -> list[str]:
    """The installed callers."""
    return sorted(entry_points(group=ENTRY_POINTS).names)


def load_caller(name: str) -> Caller:
    for entry in entry_points(group=ENTRY_POINTS, name=name):
        caller: Caller = entry.load()()
        return caller
    raise InputError(f"no caller is named {name!r}; choose from {', '.join(caller_names())}")
