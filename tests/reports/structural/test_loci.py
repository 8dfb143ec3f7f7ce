"""Loci graded as a whole, whoever wrote their records."""

from pathlib import Path

import numpy as np
import pandas as pd
import pysam
import pytest

from giab import Execution, InputError, compare, gate
from giab.genome.repeats import imperfect_repeats
from tests.support.helpers import SERIAL, random_bases, stretch_of, write_fasta, write_vcf
from tests.support.rewriting import Locus, edits_of
from tests.support.structural import COPIES, GENOME, REPEAT_START, UNIT

pytestmark = pytest.mark.usefixtures("here")
REFERENCE = random_bases(199, 1) + "T" + "CAG" * 10 + "T" + random_bases(199, 2)
TRUTH = ["200 T TCAGCAG 1|0", f"200 T T{'CAG' * 500} 0|1"]


def whole(first, second, rest="1/2"):
    return f"200 T{'CAG' * 10} T{first},T{second} {rest}"


def graded(query, output="out", **options):
    Path("loci.bed").write_text("chr1\t200\t230\tID=HTT;MOTIFS=CAG;STRUC=(CAG)n\nchr1\t300\t320\n")
    files = write_vcf("truth.vcf", TRUTH), write_vcf(f"{output}.vcf", query), write_fasta("ref.fa", REFERENCE)
    return compare(*files, output, loci="loci.bed", **{"execution": SERIAL} | options)


@pytest.mark.parametrize(
    ("query", "grade", "lengths"),
    [
        ([whole("CAG" * 12, "CAG" * 510)], "exact", [36, 1530]),
        (["230 G GCAGCAG 0/1", f"215 G G{'CAG' * 500} 0/1"], "exact", [36, 1530]),
        (["200 T <STR12>,<STR510> 1/2 info=END=230;RU=CAG"], "exact", [36, 1530]),
        (["200 T <CNV:TR>,<CNV:TR> 1/2 info=SVLEN=30,30;CN=1.2,51"], "right_length", [36, 1530]),
        ([whole("CAG" * 11 + "CAA", "CAG" * 510)], "right_length", [36, 1530]),
        ([whole("CAG" * 13, "CAG" * 509)], "within_tolerance", [39, 1527]),
        ([whole("CAG" * 12, "CAG" * 508)], "wrong", [36, 1524]),
        ([], "wrong", [30, 30]),
        ([whole("CAG" * 12, "CAG" * 510, "1/2 filter=Low")], "no_call", [-1, -1]),
        ([whole("CAG" * 12, "CAG" * 510, "./.")], "no_call", [-1, -1]),
    ],
)
def test_a_locus_is_graded_by_its_two_alleles(query, grade, lengths):
    result = graded(query)
    repeat, plain = pd.read_csv("out.loci.tsv", sep="\t").astype(object).fillna(-1).itertuples()
    assert (repeat.grade, repeat.motif, repeat.truth_length_1, repeat.truth_length_2) == (grade, "CAG", 36, 1530)
    assert [repeat.query_length_1, repeat.query_length_2] == lengths
    assert plain.grade == "exact"
    assert result.loci.loc[("3", "1000_PLUS", "variant"), ["LOCI", grade.upper()]].tolist() == [1, 1]
    assert pd.read_csv("out.loci.csv").LOCI[0] == 2


def test_loci_reach_rules_baselines_and_the_page():
    good, worse = graded([whole("CAG" * 12, "CAG" * 510)], "good"), graded([whole("CAG" * 12, "CAG" * 508)])
    assert gate(good, require="loci.variant.exact == 1")
    assert not gate(worse, require="loci.within_tolerance > 0.5")
    assert gate(graded([whole("CAG" * 12, "CAG" * 508)], loci_tolerance=2), require="loci.wrong == 0")
    assert "FAIL    Exact loci hold" in gate(worse, baseline=good, strict=True).render()
    assert "Variant, motif of 3" in Path("out.html").read_text()
    ungraded = compare("truth.vcf", "out.vcf", "ref.fa", "out", execution=SERIAL)
    with pytest.raises(InputError, match="--loci"):
        gate(ungraded, baseline=good)
    assert not list(Path().glob("out.loci.*"))


def test_two_real_assemblies_agree_as_their_consensus_sequences_do(data):
    folder = data / "assembly-chr20"
    files = folder / "truth.vcf.gz", folder / "calls/hprc-dipcall-tr.vcf.gz", folder / "reference.fa.gz"
    compare(*files, "out", loci=folder / "tandem-repeats.bed", roc=None, execution=Execution(threads=2))
    reference = pysam.FastaFile(str(files[2])).fetch("chr20").upper()
    rows = pd.read_csv("out.loci.tsv", sep="\t")
    assert len(rows) == 18
    for row in rows.itertuples():
        near = [edits_of(path, row.start - 4000, row.end + 1) for path in files[:2]]
        touching = [[[edit for edit in own if edit[1] >= row.start] for own in edits] for edits in near]
        loci = [Locus(row.start - 5000, row.end + 5000, edits) for edits in touching]
        truth, query = (sorted(locus.spelt(reference, number) for number in range(2)) for locus in loci)
        assert (row.grade == "exact") == (truth == query)
        assert [row.truth_length_1, row.truth_length_2] == sorted(max(len(one) - 10_000, 0) for one in truth)


def test_an_imperfect_repeat_is_found_whole_and_a_scattered_copy_is_none():
    ((start, end),) = imperfect_repeats(stretch_of(GENOME[:100_000])).pairs()
    assert np.allclose([start, end], [REPEAT_START, REPEAT_START + COPIES * len(UNIT)], atol=len(UNIT))
    assert not len(imperfect_repeats(stretch_of(GENOME[:1500] + GENOME[100:400] + GENOME[1500:3000])))
