"""The public data that the simulators start from."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the tests are not typed, so mypy must not follow the import
    SHARED: Path
else:
    from tests.support.helpers import SHARED

HG002 = SHARED / "data/hg002"
ASSEMBLY_CHR20 = SHARED / "data/assembly-chr20"
ASSEMBLY_MHC = SHARED / "data/assembly-mhc"
