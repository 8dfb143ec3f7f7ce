"""From reads to call sets."""

from typing import TYPE_CHECKING

from giab.lazy import lazy_exports

if TYPE_CHECKING:
    from callers.atlas.training import train
    from callers.preparation.run import prepare
    from callers.protocol import Caller
    from callers.registry import caller_names
    from callers.run import call

__all__ = ["Caller", "call", "caller_names", "prepare", "train"]
__getattr__ = lazy_exports(
    __name__,
    {
        "Caller": "protocol",
        "call": "run",
        "caller_names": "registry",
        "prepare": "preparation.run",
        "train": "atlas.training",
    },
)
