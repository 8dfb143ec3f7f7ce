from callers._pair_hmm import PairHmm
from giab.arrays import Bools, Bytes, Floats, Ints
from giab.edits import Edits

class Search:
    def __init__(
        self,
        hmm: PairHmm,
        reference: Bytes,
        edits: Edits,
        edit_cost: Floats,
        reported: Bools,
        mismapped: Floats,
        most_reads: int,
        longest: int,
    ) -> None: ...
    def run(
        self, starts: Ints, ends: Ints, edit_offsets: Ints, read_offsets: Ints, site_offsets: Ints, alts: Ints
    ) -> tuple[Floats, Ints]: ...
