from callers.local_haplotypes._pair_hmm import PairHmm
from callers.local_haplotypes.genotyper import SegmentPriors
from giab.columns.arrays import Bools, Bytes, Floats, Ints
from giab.genome.variants import Edits

class SiteGenotypes:
    def __init__(
        self,
        hmm: PairHmm,
        reference: Bytes,
        edits: Edits,
        edit_cost: Floats,
        reported: Bools,
        segments: SegmentPriors,
        most_reads: int,
        longest: int,
    ) -> None: ...
    def run(
        self,
        starts: Ints,
        ends: Ints,
        edit_offsets: Ints,
        read_offsets: Ints,
        site_offsets: Ints,
        alts: Ints,
        focus: Ints,
        deleted_allele: Ints,
        most_work: int,
        shares: Floats,
        noise_weights: Floats | None,
    ) -> tuple[Floats, Floats, Ints, Bools]: ...
    def without_and_with(self, starts: Ints, ends: Ints, edit_offsets: Ints, read_offsets: Ints) -> Floats: ...
