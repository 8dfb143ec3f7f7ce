"""Each kind of structural variant, on one haplotype, is left out whole; and little else is."""

import random

import numpy as np
import pytest

from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.genome.variants import Edits
from giab.reads.block import ReadBlock
from integrate import build_benchmark
from integrate.evidence.clips import Clips
from integrate.evidence.junctions import Junctions, discordant_pairs, long_gaps, split_reads
from tests.support.helpers import (
    SERIAL,
    bed_rows,
    body,
    letters,
    other_base,
    random_bases,
    sam_line,
    stretch_of,
    write_fasta,
    write_sam,
)
from tests.support.rearranged import Haplotype

SIZE, AT = 30_000, 14_000
BASES = random_bases(SIZE, 1)
INNER = Intervals.span(1000, SIZE - 1000)  # pairs thin out towards a contig's ends
STRUCTURAL = {"Duplication", "Deletion", "Breakpoint", "UnspannedRepeat", "UnknownSequence"}
# The haplotype's pieces, and the bases that must be left out.
EVENTS = {
    "deletion": ([(0, AT), (AT + 200, SIZE)], 200),
    "long deletion": ([(0, AT), (AT + 3000, SIZE)], 3000),
    "tandem duplication": ([(0, AT + 200), (AT, SIZE)], 200),
    "long tandem duplication": ([(0, AT + 3000), (AT, SIZE)], 3000),
    "insertion": ([(0, AT), random_bases(320, 2), (AT, SIZE)], 1),
    "inversion": ([(0, AT), (AT + 2000, AT), (AT + 2000, SIZE)], 2000),
}


def left_out(folder, reads, reference=BASES, **settings):
    """For structural reasons, from two datasets. `reads` makes the SAM lines of one from a seed."""
    for seed in (0, 10):
        write_sam(folder / f"{seed}.sam", len(reference), reads(seed))
    (folder / "t.tsv").write_text("name\tplatform\tbam\na\ta\t0.sam\nb\tb\t10.sam\n")
    fasta = write_fasta(folder / "ref.fa", reference)
    build_benchmark(folder / "t.tsv", fasta, folder / "out", settings=settings, execution=SERIAL)
    rows = [row for row in bed_rows(folder / "out/uncertain.bed") if row[3] in STRUCTURAL]
    return Intervals.merged([row[1] for row in rows], [row[2] for row in rows]) & INNER


def diploid(pieces, sequence, reference=BASES, **options):
    haplotypes = Haplotype(reference, (0, len(reference))), Haplotype(reference, *pieces)
    return lambda seed: [line for n, one in enumerate(haplotypes) for line in sequence(one, seed + n, **options)]


def assert_only(found, start, end, margin=150):
    assert not len(Intervals.span(start, end) - found)
    assert not len(found - Intervals.span(start - margin, end + margin))


@pytest.mark.parametrize("sequence", [Haplotype.pairs, Haplotype.long_reads])
@pytest.mark.parametrize("event", EVENTS)
def test_an_event_is_left_out_from_end_to_end(tmp_path, event, sequence):
    pieces, length = EVENTS[event]
    assert_only(left_out(tmp_path, diploid(pieces, sequence)), AT, AT + length)


@pytest.mark.parametrize(
    ("pieces", "length"),
    [
        ([(0, AT), (AT + 300, SIZE)], 300),
        ([(0, AT), random_bases(1000, 2), (AT, SIZE)], 1),
        EVENTS["long tandem duplication"],
        EVENTS["inversion"],
    ],
)
def test_pairs_show_an_event_that_no_read_crosses(tmp_path, pieces, length):
    found = left_out(tmp_path, diploid(pieces, Haplotype.pairs, with_clipped=False))
    assert found.overlap_sizes(np.array([AT]), np.array([AT + length]))[0] >= 0.95 * length
    assert found.size < length + 1200


def test_the_search_can_be_turned_off(tmp_path):
    reads = diploid(EVENTS["long tandem duplication"][0], Haplotype.pairs)
    assert not len(left_out(tmp_path, reads, find_structural_variants=False))


@pytest.mark.parametrize("sequence", [Haplotype.pairs, Haplotype.long_reads])
def test_a_third_copy_elsewhere_is_left_out_between_its_clips(tmp_path, sequence):
    copy = Haplotype(BASES, random_bases(6000, 3), (AT, AT + 4000), random_bases(6000, 4))
    ordinary = diploid([(0, SIZE)], sequence)
    assert_only(left_out(tmp_path, lambda seed: ordinary(seed) + sequence(copy, seed + 2)), AT, AT + 4000)


def test_gaps_scattered_along_a_duplicated_unit_are_one_event(tmp_path):
    def reads(seed):
        rng, lines = random.Random(seed), Haplotype(BASES, (0, SIZE)).long_reads(seed)
        for number in range(14):
            gap = AT + rng.randrange(300, 900)
            bases = BASES[: AT + 1200] + BASES[AT:]
            lines.append(sam_line(f"d{number}", 0, bases, f"{gap}M1200I{SIZE - gap}M", 16 * (number % 2)))
        return lines

    assert not len(left_out(tmp_path, reads))
    ((_, position, _, ref, alt, *_, sample),) = body(tmp_path / "out/benchmark.vcf.gz")
    assert BASES[: int(position) - 1] + alt + BASES[int(position) - 1 + len(ref) :] == BASES[: AT + 1200] + BASES[AT:]
    assert sample.startswith("0/1")


@pytest.mark.parametrize("is_expanded", [False, True])
def test_both_haplotypes_must_span_a_repeat(tmp_path, is_expanded):
    reference = BASES[:AT] + "CAG" * 14 + BASES[AT + 42 :]

    def reads(seed):
        whole = Haplotype(reference, (0, SIZE))
        other = whole.pairs(seed + 1, depth=24)
        if is_expanded:
            # Reads that enter the longer repeat end in it, and fit the reference without a clip.
            starts = [int(line.split("\t")[3]) - 1 for line in other]
            other = [line for line, start in zip(other, starts, strict=True) if not AT - 58 < start < AT]
        return whole.pairs(seed, depth=24) + other

    found = left_out(tmp_path, reads, reference)
    assert found.covers(np.array([AT]), np.array([AT + 42]))[0] == is_expanded
    assert found.size < 100


def test_the_chance_depth_of_long_reads_is_no_event(tmp_path):
    reference = random_bases(100_000, 5)
    assert not len(left_out(tmp_path, diploid([(0, 100_000)], Haplotype.long_reads, reference), reference))


def test_gc_bias_is_no_deletion(tmp_path):
    rich = {8: "AGCGCTGC", 9: "AGCGCTGC", 20: "AGCGCTGC", 4: "AGCGCT", 25: "AGCGCT"}
    reference = "".join(random_bases(1000, number, rich.get(number, "ACGT")) for number in range(30))

    def keep(bases):
        return np.exp(-14 * ((bases.count("G") + bases.count("C")) / len(bases) - 0.5) ** 2)

    assert not len(left_out(tmp_path, diploid([(0, SIZE)], Haplotype.pairs, reference, keep=keep), reference))


@pytest.mark.parametrize("is_at_end", [False, True])
def test_only_the_indel_that_spells_a_clip_explains_it(is_at_end):
    inserted = random_bases(30, 6)
    outward = inserted + BASES[500:550] if is_at_end else (BASES[450:500] + inserted)[::-1]
    clip = Clips(np.array([500]), np.array([is_at_end]), letters(outward)[None])

    def is_explained_by(bases):
        return clip.are_explained(Edits(np.array([500]), np.array([500]), Strings.of([bases])), stretch_of(BASES))[0]

    assert is_explained_by(inserted)
    assert not is_explained_by(inserted[:12])
    assert not is_explained_by(inserted[:15] + other_base(inserted[15]) + inserted[16:])


def test_no_reads_give_no_evidence():
    block, stretch = ReadBlock.concat([]), stretch_of(BASES)
    assert not len(Junctions.concat([long_gaps(block, stretch), split_reads(block), discordant_pairs(block)]))
    assert not len(Clips.of(block, stretch))


def test_a_read_that_aligns_only_to_a_repeat_shows_no_breakpoint(tmp_path):
    reference = BASES[:AT] + "CAG" * 11 + BASES[AT + 33 :]
    strays = [sam_line(f"s{number}", AT, "CAG" * 11, "30H33M37H", 0x800) for number in range(10)]
    ordinary = diploid([(0, SIZE)], Haplotype.pairs, reference)
    assert not len(left_out(tmp_path, lambda seed: ordinary(seed) + strays, reference))
