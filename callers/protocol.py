"""What a caller must do."""

from collections.abc import Sequence
from typing import Any, Protocol, Self

from callers.calls import Calls
from callers.sites import Candidates, Sites
from callers.window import Window
from giab.vcf.header import Field


class Caller(Protocol):
    """A picklable object whose methods are pure functions of their arguments.

    Register its class in the `giab.callers` entry-point group. The class's arguments, which all have defaults, are
    the caller's options.
    """

    @property
    def filters(self) -> Sequence[Field]:
        """Its own FILTER values, and any INFO flags, in the order of the bits of `Calls.filters`."""

    def survey(self, window: Window) -> Any:
        """Whatever `fitted` needs to know about one sample window of the reads."""

    def fitted(self, surveys: Sequence[Any]) -> Self:
        """The caller for these reads."""

    def discover(self, window: Window) -> Candidates:
        """Every allele worth genotyping. It may be generous."""

    def genotype(self, window: Window, sites: Sites) -> Calls:
        """Every sample at every site, whether or not its alleles are seen. Only nearby sites may affect a site."""
