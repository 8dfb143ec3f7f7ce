"""The ground layer: references, regions, variant and read tables, sharding, and the simulator."""

from typing import TYPE_CHECKING

from giab.errors import InputError
from giab.lazy import lazy_exports

if TYPE_CHECKING:
    from giab.execution import Execution
    from giab.simulator.run import Simulation, simulate

__version__ = "0.2.0"
__all__ = ["Execution", "InputError", "Simulation", "__version__", "simulate"]
__getattr__ = lazy_exports(
    __name__, {"Execution": "execution", "Simulation": "simulator.run", "simulate": "simulator.run"}
)
