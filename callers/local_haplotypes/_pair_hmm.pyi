from giab.columns.arrays import Bytes, Floats, Ints
from giab.columns.strings import Strings

class PairHmm:
    def __init__(
        self,
        bases: Bytes,
        qualities: Bytes,
        starts: Ints,
        ends: Ints,
        models: Ints,
        gap_rates: Floats,
        most_segments: int,
        longest_haplotype: int,
        motifs: Floats | None = None,
    ) -> None: ...
    def log_likelihoods(self, haplotype: Bytes) -> Floats: ...
    def score_by_locus(self, offsets: Ints, locus: Ints, column: Ints, haplotypes: Strings, out: Floats) -> None: ...
