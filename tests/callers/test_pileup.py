from collections import Counter

import numpy as np
import pysam

from callers.evidence.pileup import ALIGNED, locate
from callers.evidence.skipped_reads import MIN_BASE_QUALITY, MIN_MAPQ
from callers.reads.read_set import ReadSet
from giab.genome.reference import Reference
from giab.reads.block import UNUSABLE


def window_of(path, fasta, scratch, *region):
    return ReadSet.open([path], Reference.open(fasta, scratch), scratch).window(*region)


def test_counts_equal_the_pileup_of_htslib(data, tmp_path):
    bam = data / "hg002/ont-r10.bam"
    start = int((data / "hg002/ont-r10.bed").read_text().split()[1])
    window = window_of(bam, data / "hg002/reference.fa.gz", tmp_path, "chr20", start, start + 1500)
    pileup, seen = window.pileups[0], 0
    options = {"min_base_quality": MIN_BASE_QUALITY, "min_mapping_quality": MIN_MAPQ, "compute_baq": False}
    for column in pysam.AlignmentFile(bam).pileup("chr20", start, start + 1500, truncate=True, **options):
        offset = column.reference_pos - start
        counts = Counter(base.upper() for base in column.get_query_sequences() if base)
        assert pileup.good_bases[offset] == counts.total()
        del counts[chr(window.stretch.bases[offset])]
        assert pileup.mismatches[offset].tolist() == [counts[base] for base in "ACGT"]
        seen += counts.total()
    assert seen > 50


def test_depth_counts_overlapping_mates_once(data, tmp_path):
    bam, start, end = data / "na12878/hiseqx.bam", 10_002_000, 10_006_000
    pileup = window_of(bam, data / "na12878/reference.fa.gz", tmp_path, "chr20", start, end).pileups[0]
    reads, fragments = Counter(), set()
    for read in pysam.AlignmentFile(bam).fetch("20", start, end):
        if not read.flag & UNUSABLE and read.mapq >= MIN_MAPQ:
            for offset, position in read.get_aligned_pairs(matches_only=True):
                if read.query_qualities[offset] >= MIN_BASE_QUALITY and start <= position < end:
                    reads[position] += 1
                    fragments.add((position, read.query_name))
    once = Counter(position for position, _ in fragments)
    assert reads.total() > once.total() + 1000
    assert all(pileup.good_bases[position - start] <= count for position, count in once.items())
    assert pileup.good_bases.sum() > 0.995 * once.total()


def test_locate_equals_the_aligned_pairs_of_pysam(data, tmp_path):
    bam = data / "hg002/ont-r10.bam"
    start = int((data / "hg002/ont-r10.bed").read_text().split()[1])
    block = window_of(bam, data / "hg002/reference.fa.gz", tmp_path, "chr20", start, start + 10).samples[0]
    reads = [read for read in pysam.AlignmentFile(bam).fetch("chr20", start, start + 10) if not read.flag & UNUSABLE]
    for row, read in enumerate(reads[:5]):
        positions = np.arange(read.reference_start - 3, read.reference_end + 3)
        offsets, kinds = locate(block, np.full(len(positions), row), positions)
        found = zip((offsets - block.reads.base_start[row])[kinds == ALIGNED], positions[kinds == ALIGNED], strict=True)
        assert list(found) == read.get_aligned_pairs(matches_only=True)
