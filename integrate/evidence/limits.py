"""The limits by which reads count as covering a base, or as showing a structural variant."""

from dataclasses import dataclass

MOST_ONE_STRAND = 6  # Phred; three reads of an allele that are all of one strand reach it


@dataclass(frozen=True)
class ReadLimits:
    """An integration takes them from its settings of the same names, which say what each means."""

    callable_depth: int = 5
    poorly_mapped_share: float = 0.1
    spanning_flank: int = 7
    breakpoint_share: float = 0.2
    duplication_depth: float = 1.35
    deletion_depth: float = 0.7
    depth_z: float = 4.5
    structural_margin: int = 200
    uncertain_margin: int = 50
