"""The simulated datasets. They differ in read shape and, above all, in the errors that they repeat."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dataset:
    name: str
    platform: str
    read_length: int
    insert_size: int  # 0 for single reads
    quality: int
    gap_rate: float  # random insertions and deletions, for each base
    slip_rate: float  # the chance of miscounting a homopolymer of 6; it grows with the square of the length
    motifs: tuple[str, ...]  # as sequenced; the base after one is often miscalled, with no drop in quality


_ILLUMINA_MOTIFS = ("ACGCGGT", "TTACGGT")
DATASETS = (
    Dataset("paired150", "ILLUMINA", 150, 420, 34, 1e-5, 0.001, _ILLUMINA_MOTIFS),
    Dataset("paired100", "ILLUMINA", 100, 240, 30, 1e-5, 0.002, _ILLUMINA_MOTIFS),
    Dataset("flow", "IONTORRENT", 220, 0, 25, 1e-3, 0.06, ("CATGACC",)),
    Dataset("long", "PACBIO", 4000, 0, 27, 2e-3, 0.025, ("GTCAGTA",)),
)
