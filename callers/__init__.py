"""From reads to call sets."""

from typing import TYPE_CHECKING

from giab.exports import lazy_exports

if TYPE_CHECKING:
    from callers.atlas.training import train
    from callers.calling.run import call
    from callers.calls import Calls
    from callers.plugins import AlleleCounts
    from callers.preparation.run import prepare
    from callers.protocol import Caller
    from callers.registry import caller_names
    from callers.sites import Candidates, Sites
    from callers.window import Window
    from giab.vcf.header import Field

__all__ = [
    "AlleleCounts",
    "Caller",
    "Calls",
    "Candidates",
    "Field",
    "Sites",
    "Window",
    "call",
    "caller_names",
    "prepare",
    "train",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "AlleleCounts": "callers.plugins",
        "Caller": "callers.protocol",
        "Calls": "callers.calls",
        "Candidates": "callers.sites",
        "Field": "giab.vcf.header",
        "Sites": "callers.sites",
        "Window": "callers.window",
        "call": "callers.calling.run",
        "caller_names": "callers.registry",
        "prepare": "callers.preparation.run",
        "train": "callers.atlas.training",
    },
)
