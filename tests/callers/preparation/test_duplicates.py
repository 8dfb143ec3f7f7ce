"""Which reads are one fragment, which fragments are one molecule, and that their tags all stay."""

import random
from itertools import chain

import pysam
import pytest

from callers import call, prepare
from giab import Execution, InputError
from tests.support.helpers import SERIAL, body, other_base, random_bases, reads_over, sam_line, write_fasta, write_sam

pytestmark = pytest.mark.usefixtures("here")
BASES = random_bases(600, 8)
GROUPS = [("a", "S\tLB:one"), ("b", "S\tLB:one")]


def pair(name, start, *tags, group="a", quality="I", bases=BASES):
    places = (start, start + 100, 99), (start + 100, start, 147)
    return [
        "\t".join([sam_line(name, at, bases[at : at + 50], None, flag, 60, quality, mate, group), *tags])
        for at, mate, flag in places
    ]


def marked(lines):
    files = write_sam("in.sam", len(BASES), lines, GROUPS), write_fasta("ref.fa", BASES)
    with pysam.AlignmentFile(prepare(*files, "out.bam", bqsr=False, execution=SERIAL)[0]) as reads:
        return sorted(f"{read.query_name} {read.get_tag('RG')}" for read in reads if read.is_duplicate)


def test_one_name_in_two_read_groups_is_two_fragments():
    assert marked(pair("x", 10) + pair("x", 10, group="b", quality="5")) == ["x b"] * 2
    assert marked(pair("x", 10, quality="5") + pair("y", 10) + pair("x", 300, group="b")) == ["x a"] * 2


@pytest.mark.parametrize(
    ("one", "other"),
    [("RX:Z:ACGT", "RX:Z:TTGA"), ("MI:Z:1/A", "MI:Z:1/B"), ("MI:i:1", "MI:i:70000"), ("RX:Z:ACGT", "XX:i:0")],
)
def test_molecules_with_other_umis_are_no_duplicates(one, other):
    lines = pair("best", 10, one) + pair("copy", 10, one, quality="5") + pair("other", 10, other, quality="5")
    assert marked(lines) == ["copy a"] * 2


def test_an_assigned_molecule_goes_before_a_misread_umi():
    lines = pair("best", 10, "RX:Z:ACGT", "MI:Z:7") + pair("copy", 10, "RX:Z:ACGA", "MI:Z:7", quality="5")
    assert marked(lines) == ["copy a"] * 2


@pytest.mark.parametrize("threads", [1, 2])
def test_a_shallow_cram_keeps_its_tags_and_its_umis_count(threads):
    bases = random_bases(450_000, 9)
    starts = range(100, 449_000, 9000)
    lines = [line for at in starts for umi in "AC" for line in pair(f"{at}{umi}", at, f"RX:Z:{umi}", bases=bases)]
    write_fasta("ref.fa", bases)
    pysam.sort("--reference", "ref.fa", "-o", "in.cram", str(write_sam("in.sam", len(bases), lines, GROUPS)))
    pysam.index("in.cram")
    for mark_duplicates in (True, False):
        options = {"bqsr": False, "mark_duplicates": mark_duplicates, "execution": Execution(threads=threads)}
        with pysam.AlignmentFile(prepare("in.cram", "ref.fa", "out.bam", **options)[0]) as reads:
            found = [(read.get_tag("RX") == read.query_name[-1], read.is_duplicate) for read in reads]
        assert found == [(True, False)] * len(lines)


@pytest.mark.parametrize("groups", [GROUPS[:1], GROUPS])
@pytest.mark.parametrize(("command", "output"), [(call, "out.vcf"), (prepare, "out.bam")])
def test_a_read_group_that_the_header_lacks_is_refused(command, output, groups):
    reads = write_sam("in.sam", len(BASES), pair("x", 10) + pair("y", 20, group="stranger"), groups)
    with pytest.raises(InputError, match=r"in\.sam: the read at position 21 has a read group that the header lacks"):
        command(reads, write_fasta("ref.fa", BASES), output, execution=SERIAL)


def test_reads_that_share_names_across_groups_or_files_all_count():
    def depths(*files):
        return [row[9] for row in body(call(files, write_fasta("ref.fa", BASES), "out.vcf", execution=SERIAL))]

    def lanes(second_name):
        return reads_over(BASES, group="a"), reads_over(BASES, (99, 2, other_base(BASES[99])), second_name, group="b")

    expected = depths(write_sam("in.sam", len(BASES), chain(*lanes("other")), GROUPS))
    assert ":15,15:30:" in expected[0]
    assert depths(write_sam("in.sam", len(BASES), chain(*lanes("r")), GROUPS)) == expected
    files = [
        write_sam(f"{group[0]}.sam", len(BASES), own, [group]) for group, own in zip(GROUPS, lanes("r"), strict=True)
    ]
    assert depths(*files) == expected


def test_mates_that_lie_many_parts_apart_are_marked_together():
    bases, generator, lines = random_bases(1000, 2) * 900, random.Random(5), []
    for number in range(40):
        first, second = sorted(generator.sample(range(0, 899_000, 1000), 2))
        for name, quality in ((f"best{number}", "I"), (f"copy{number}", "5")):
            ends = (first + number, second, 97), (second, first + number, 145)
            lines += [sam_line(name, at, bases[at : at + 50], None, flag, 60, quality, mate) for at, mate, flag in ends]
    files = write_sam("in.sam", len(bases), lines), write_fasta("ref.fa", bases)
    (output,) = prepare(*files, "out.bam", bqsr=False, execution=Execution(threads=1, shard_size=100_000))
    with pysam.AlignmentFile(output) as reads:
        assert [read.is_duplicate for read in reads] == [read.query_name[:4] == "copy" for read in reads.fetch()]
        assert reads.mapped == 160
