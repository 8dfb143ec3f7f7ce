from giab.columns.arrays import Bytes, Ints
from giab.reads.block import ReadBlock

def pile_up(
    block: ReadBlock,
    counted_from: Ints,
    reference: Bytes,
    origin: int,
    min_mapq: int,
    min_quality: int,
    longest_gap: int,
) -> tuple[Ints, Ints, Ints, Ints]: ...
def locate(block: ReadBlock, reads: Ints, positions: Ints) -> tuple[Ints, Ints]: ...
def ragged_ends(
    block: ReadBlock, reference: Bytes, origin: int, min_mapq: int, min_quality: int, least_score: int
) -> Ints: ...
def spell_out(block: ReadBlock, reference: Bytes, origin: int) -> Bytes: ...
def differences(block: ReadBlock, reference: Bytes, origin: int) -> Ints: ...
