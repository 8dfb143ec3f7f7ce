"""Thinning deep reads, and the usual depth of a genome that has odd places."""

import random

import numpy as np
import pysam
import pytest

from callers import call
from callers.evidence.depth import DepthProfile, ThinnedReads, read_depth
from callers.reads.probes import are_ordinary
from giab.genome.reference import Reference
from giab.reads.alignments import Alignments
from tests.support.helpers import SERIAL, random_bases, sam_line, write_fasta, write_sam

BASES = random_bases(12_000, 3)


def reads_at(starts):
    return [sam_line(f"r{number}", start, BASES[start : start + 100]) for number, start in enumerate(starts)]


@pytest.mark.parametrize("pieces", [1, 7])
def test_a_pileup_is_thinned_alike_however_it_arrives_and_the_rest_is_whole(here, pieces):
    starts = sorted([*range(0, 900, 10), *random.Random(1).choices(range(2000, 2400), k=4000)])
    reference = Reference.open(write_fasta("ref.fa", BASES), here)
    stretch = reference.fetch("chr1", 0, 3000)
    whole = Alignments.open(write_sam("r.sam", len(BASES), reads_at(starts)), reference, here).read("chr1", 0, 3000)
    gathered = ThinnedReads(stretch, 100)
    for rows in np.array_split(np.arange(len(whole)), pieces):
        gathered.add(whole[rows])
    raw = np.array([sum(start <= at < start + 100 for start in starts) for at in range(0, 3000, 50)])
    kept = read_depth(gathered.block(), stretch)[::50]
    assert (kept[:20] == raw[:20]).all()
    assert raw[42:48].min() > 900
    assert 75 < kept[42:48].min() <= kept.max() < 130


@pytest.mark.parametrize("odd_depths", [[3], [15, 15], [0, 400, 15]], ids=["telomere", "X", "three"])
def test_a_few_odd_probes_leave_the_usual_depth_even(odd_depths):
    generator = np.random.default_rng(1)
    profile = DepthProfile.of([generator.poisson(depth, 400) for depth in [30] * 9 + odd_depths])
    assert (profile.median, profile.is_even) == (30, True)
    assert 45 <= profile.excessive <= 52


def test_a_probe_of_misplaced_reads_teaches_no_errors():
    assert are_ordinary(np.full(4, 600_000), np.array([900, 1500, 30_000, 1100])).tolist() == [True, True, False, True]


@pytest.mark.parametrize("is_even", [True, False])
def test_a_filter_that_is_off_says_so(here, is_even):
    steps = [4] * 11 if is_even else [2, 20, 5, 1, 30, 3, 10, 2, 25, 4, 15]
    starts = [at for number, step in enumerate(steps) for at in range(1000 * number, 1000 * number + 1000, step)]
    files = write_sam("r.sam", len(BASES), reads_at(starts)), write_fasta("ref.fa", BASES)
    with pysam.VariantFile(call(*files, "c.vcf", execution=SERIAL)) as calls:
        assert ("HighDepth filter is off" in str(calls.header)) != is_even
