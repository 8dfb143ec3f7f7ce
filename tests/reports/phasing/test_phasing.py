"""Phasing scores against worked examples, and against what WhatsHap counts on real calls."""

from pathlib import Path

import pytest

from giab import Execution
from reports import compare, gate
from tests.support.comparing import REFERENCE, deletion, insertion, scored, snp, write_bed
from tests.support.helpers import SERIAL, other_base
from tests.support.planted_phase import with_phase_errors

pytestmark = pytest.mark.usefixtures("here")
ERRORS = "pairs switches flips hamming"


def phased(pattern, sets=None, spacing=50):
    """A SNP for each character: its ALT is on haplotype 0 or 1, or `/` unphased, or `-` absent."""
    genotypes = {"0": "1|0", "1": "0|1", "/": "0/1"}
    return [
        snp(200 + spacing * number, f"{genotypes[own]}:{(sets or '.' * len(pattern))[number]}", "format=GT:PS")
        for number, own in enumerate(pattern)
        if own != "-"
    ]


def figures(result, names=ERRORS, subset="*", kind="SNP"):
    return tuple(result.phasing.loc[(subset, kind), names.split()])


@pytest.mark.parametrize(
    ("query", "sets", "wanted"),
    [
        ("01010101", None, (7, 0, 0, 0)),
        ("10101010", None, (7, 0, 0, 0)),
        ("01011010", None, (7, 1, 0, 4)),
        ("01110101", None, (7, 0, 1, 1)),
        ("01111010", None, (7, 1, 1, 3)),  # three switches in a row
        ("11010101", None, (7, 1, 0, 1)),  # at the end of a block, a flip is a switch
        ("01/1-101", None, (5, 0, 0, 0)),
        ("01011010", "11112222", (6, 0, 0, 0)),
        ("00000000", "12121212", (6, 0, 0, 0)),  # sets may interleave
    ],
)
def test_worked_examples(query, sets, wanted):
    assert figures(scored(phased("01010101"), phased(query, sets))) == wanted


def test_pairs_need_one_set_in_both_files_and_blocks_only_the_query():
    result = scored(phased("000000/0", "aaabbb.b"), phased("00000/00", "11111.22"))
    assert figures(result) == (3, 0, 0, 0)
    assert figures(result, "heterozygotes phased phased_share blocks block_n50") == (8, 7, 7 / 8, 2, 200)
    assert Path("out.phasing.csv").read_text().startswith("Subset,Type,pairs,switches,flips,")
    assert "Hamming distance" in Path("out.html").read_text()


def test_variants_that_are_written_differently_are_related_by_their_haplotypes():
    ref = REFERENCE[399:401]
    truth = [snp(50, "0|1"), insertion(101, "A", "0|1"), snp(400, "0|1"), snp(401, "0|1"), deletion(600, 3, "0|1")]
    both = f"400 {ref} {other_base(ref[0], 2)}{other_base(ref[1], 2)}"
    query = [snp(50, "0|1"), insertion(108, "A", "0|1"), f"{both} 1|0", deletion(600, 3, "1|0")]
    for options in ({}, {"decompose": True}):
        result = scored(truth, query, **options)
        assert figures(result, kind="ALL") == (4, 1, 0, 2)
        assert figures(result) == (2, 1, 0, 1)


def test_the_order_of_alts_does_not_matter():
    base = REFERENCE[299]
    one, other = other_base(base, 1), other_base(base, 2)
    truth = [snp(200, "0|1"), f"300 {base} {one},{other} 1|2"]
    assert figures(scored(truth, [truth[0], f"300 {base} {other},{one} 2|1"]), kind="ALL") == (1, 0, 0, 0)
    assert figures(scored(truth, [truth[0], f"300 {base} {other},{one} 1|2"]), kind="ALL") == (1, 1, 0, 1)


def test_regions_strata_and_rules():
    strata = {"left": write_bed("left.bed", [(0, 360)])}
    result = scored(phased("00000000"), phased("00001110"), bed=[(0, 510)], strata=strata)
    assert figures(result) == (6, 1, 0, 3)
    assert figures(result, subset="left") == (3, 0, 0, 0)
    assert gate(result, require=["phasing.switches == 1", "phasing.SNP.left.switch_rate == 0", "phasing.l*.flips < 1"])
    assert not gate(result, require="phasing.switch_rate < 1%")


@pytest.mark.parametrize(("truth", "query"), [("0101", "////"), ("////", "0101")])
def test_without_phase_in_both_there_are_no_rows_and_a_rule_fails(truth, query):
    result = scored(phased(truth), phased(query))
    assert result.phasing.empty
    assert len(Path("out.phasing.csv").read_text().splitlines()) == 1
    assert not gate(result, require="phasing.switches == 0")


def test_real_calls_with_planted_errors_score_as_in_whatshap_whatever_the_shards(data):
    """The figures are those of `whatshap compare --only-snvs`."""
    truth, fasta = data / "hg002-phased/truth.vcf.gz", data / "hg002/reference.fa.gz"
    query = with_phase_errors(data / "hg002-phased/ont-clair3.vcf.gz", "planted.vcf", seed=1)
    result = compare(truth, query, fasta, "out", roc=None, execution=SERIAL)
    assert figures(result) == (5181, 62, 58, 1613)
    sharded = compare(truth, query, fasta, "out", roc=None, execution=Execution(threads=1, shard_size=100_000))
    assert sharded.phasing.equals(result.phasing)
