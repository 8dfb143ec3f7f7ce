"""Equal haplotypes are no error, whatever the length and the density of their records."""

import random

import numpy as np
import pysam
import pytest

from giab import compare
from giab.columns.strings import Strings
from giab.genome.variants import Edits
from integrate.matching.equal_haplotypes import _balanced_stretches, are_equal
from integrate.matching.haplotypes import CalledEdits, Steps
from tests.support.edit_distances import phasings
from tests.support.helpers import SERIAL, random_bases, stretch_of, write_vcf
from tests.support.rewriting import edits_of, loci_of, rewritten, spoil
from tests.support.structural import GENOME, deletion, scored, snp, symbolic

pytestmark = pytest.mark.usefixtures("here")


def small_errors(result):
    return result.summary[["TRUTH.FN", "QUERY.FP"]].to_numpy().sum()


def steps_of(truth, query):
    calls = truth + query
    start, end, bases = zip(*(edit for edit, _, _ in calls), strict=True)
    record, none = np.arange(len(calls)), np.zeros(len(calls), int)
    hom = np.array([genotype == "1/1" for _, genotype, _ in calls])
    called = CalledEdits(record, Edits(np.array(start), np.array(end), Strings.of(bases)), none, hom, none > 0)
    return Steps.of(called, record >= len(truth), none)


def test_the_search_of_phasings_equals_brute_force():
    rng, equal = random.Random(1), 0

    def calls():
        edits = [
            rng.choice([(at, at + 1, ""), (at, at, "A"), (at, at, "C"), (at, at + 1, "C")])
            for at in rng.sample(range(1, 7), 3)
        ]
        return [(edit, rng.choice(["0/1", "0/1", "1/1"]), None) for edit in edits]

    for _ in range(8000):
        reference, truth, query = random_bases(8, rng.random(), "AAAC"), calls(), calls()
        expected = bool(set(phasings(reference, truth)) & set(phasings(reference, query)))
        assert are_equal(steps_of(truth, query), stretch_of(reference)) == expected
        equal += expected
    assert equal > 20


def test_a_stretch_is_widened_where_the_sides_are_in_step_and_not_only_at_a_chance_balance():
    in_step, returns = [0] * 300, [7, 0] * 100
    balance = np.array([*in_step, 9, *returns, 5, 5, *in_step], np.uint64)
    clump = len(balance) - len(in_step) - 2
    assert any(first < len(in_step) for first, _ in _balanced_stretches(balance, clump))


def test_a_long_record_shows_that_its_snps_are_found_until_its_score():
    truth = [snp(1100), snp(91_000), snp(92_000)]
    alt = list(GENOME[1000:91_500])
    for row in truth[:2]:
        alt[int(row.split()[0]) - 1001] = row.split()[2]
    long = f"1001 {GENOME[1000:91_500]} {''.join(alt)} 0/1"
    result = scored(truth, [f"{long} qual=10", snp(92_000, "0/1 qual=30")])
    assert small_errors(result) == 0
    assert result.roc.query("Type == 'SNP' and Filter == 'ALL'")["TRUTH.TP"].tolist() == [3, 1]
    filtered = scored(truth, [f"{long} filter=Low", snp(92_000)]).summary["TRUTH.TP"]["SNP"]
    assert filtered.to_dict() == {"ALL": 3, "PASS": 1}


@pytest.mark.parametrize(("call", "errors"), [(symbolic(1000, "DEL", 300), 0), (symbolic(1000, "DEL", 300, "1/1"), 2)])
def test_a_symbolic_deletion_with_exact_ends_is_that_deletion(call, errors):
    result = scored([deletion(1000, 300)], [call])
    assert small_errors(result) == errors
    assert result.base_pair.loc[("*", "ALL"), "FN"] == 0


def test_right_snps_beside_a_missed_deletion_have_no_false_bases():
    snps = [snp(at, "1/1") for at in (850, 870, 890)]
    bases = scored([*snps, deletion(1000, 600, "1/1")], snps).base_pair.loc["*", "ALL"]
    assert (bases.TP, bases.FP) == (6, 0)


@pytest.mark.parametrize(("name", "contig"), [("assembly-chr20", "chr20"), ("assembly-mhc", "6")])
def test_real_haplotypes_written_anew_have_errors_only_where_they_are_planted(data, name, contig):
    truth, fasta, rng = data / name / "truth.vcf.gz", data / name / "reference.fa.gz", random.Random(101)
    reference = pysam.FastaFile(str(fasta)).fetch(contig).upper()
    loci = loci_of(edits_of(truth), lambda: rng.randint(5, 200))
    same = compare(
        truth, write_vcf("a.vcf", rewritten(loci, reference, rng, contig)), fasta, "a", roc=None, execution=SERIAL
    )
    assert same.errors().empty
    assert not same.base_pair[["FN", "FP"]].to_numpy().any()

    planted = [*rng.sample(loci, 4), max(loci, key=lambda locus: len(locus.edits[0]))]
    for locus in planted:
        spoil(locus, reference)
    other = write_vcf("b.vcf", rewritten(loci, reference, rng, contig))
    positions = compare(other, truth, fasta, "b", roc=None, execution=SERIAL).errors().position.to_numpy()
    is_within = np.array([(positions > locus.start) & (positions <= locus.end) for locus in planted])
    assert is_within.any(axis=0).all()
    assert is_within.any(axis=1).sum() >= 4  # one may be a record that is too long to assess
