from giab.arrays import Bytes, Floats, Ints
from giab.reads.block import ReadBlock

QUALITIES: int
CYCLES: int
CONTEXTS: int
LOWEST_QUALITY: int
HIGHEST_QUALITY: int

def count(block: ReadBlock, reference: Bytes, origin: int, counts: Ints) -> None: ...
def recalibrated(block: ReadBlock, base: Floats, shifts: Ints) -> Bytes: ...
