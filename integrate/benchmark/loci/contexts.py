"""The kinds of locus, in each of which a source has its own reliability."""

import numpy as np

from giab.columns.arrays import Ints
from giab.genome.reference import Stretch
from giab.genome.repeats import Tracts
from integrate.benchmark.loci.bounds import Loci

_LONG_HOMOPOLYMER = 12  # GIAB's stratifications divide homopolymers here
_LONG_REPEAT, _LONGER_THAN_A_READ = 30, 100
CONTEXTS = (
    "isolated SNP",
    "other variant outside repeats",
    f"repeat of {_LONGER_THAN_A_READ} bases or more",
    f"homopolymer of {_LONG_HOMOPOLYMER} bases or more",
    f"repeat of {_LONG_REPEAT} to {_LONGER_THAN_A_READ - 1} bases",
    "shorter repeat",
)


def contexts_of(loci: Loci, stretch: Stretch) -> Ints:
    """The first of CONTEXTS that applies."""
    tracts = Tracts.of(stretch.bases[: loci.end.max(initial=stretch.start) - stretch.start])
    in_long_run = np.flatnonzero((tracts.period == 1) & (tracts.length >= _LONG_HOMOPOLYMER)) + stretch.start
    applies = [
        loci.is_lone_snp,
        loci.repeated == 0,
        loci.repeated >= _LONGER_THAN_A_READ,
        np.searchsorted(in_long_run, loci.end) > np.searchsorted(in_long_run, loci.start),
        loci.repeated >= _LONG_REPEAT,
        np.ones(len(loci), bool),
    ]
    return np.asarray(np.argmax(applies, axis=0))
