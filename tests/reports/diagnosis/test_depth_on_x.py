"""Nine reads are few for two copies at 30x, and enough for one."""

from pathlib import Path

import pytest

from reports import compare
from tests.support.helpers import SERIAL, other_base, write_vcf
from tests.support.sexes import READ, Segment, write_reads, write_reference

LENGTHS = {"chr1": 120_000, "chrX": 30_000}
SITE = 15_100


def nine_over_the_site(lines):
    over = 0
    for line in lines:
        fields = line.split("\t")
        covers = fields[2] == "chrX" and 0 <= SITE - int(fields[3]) + 1 < READ
        over += covers
        if not covers or over <= 9:
            yield line


@pytest.mark.parametrize(("copies", "gender", "is_low"), [(2, "auto", True), (1, "auto", False), (1, "female", True)])
def test_the_depth_expected_on_x_follows_the_sex(here, copies, gender, is_low):
    segments = [Segment("chr1", 0, LENGTHS["chr1"], 2), x := Segment("chrX", 0, LENGTHS["chrX"], copies)]
    reads = write_reads("reads.sam", LENGTHS, segments, depth=17)
    Path(reads).write_text("".join(nine_over_the_site(reads.read_text().splitlines(keepends=True))))
    truth = write_vcf("truth.vcf", [f"{SITE + 2} {x.bases[SITE + 1]} {other_base(x.bases[SITE + 1])} 1/1 chrom=chrX"])
    files = truth, write_vcf("calls.vcf", []), write_reference("ref.fa", LENGTHS, segments)
    (cause,) = compare(*files, "out", reads=reads, gender=gender, execution=SERIAL).errors()["cause"]
    assert (cause == "low_coverage") == is_low
