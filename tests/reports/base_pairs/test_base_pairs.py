"""Base-pair credit against brute force, aardvark and worked examples."""

import csv
import json
import random
from pathlib import Path

import pytest

from giab import Execution, InputError
from integrate import normalize
from reports import Comparison, compare, gate
from tests.support.comparing import REFERENCE, counts, deletion, insertion, scored, snp, write_bed
from tests.support.edit_distances import credit, levenshtein
from tests.support.helpers import SERIAL, body, other_base, random_bases, write_fasta, write_vcf

pytestmark = pytest.mark.usefixtures("here")


def credited(result, subset="*", filter="ALL"):
    return tuple(result.base_pair.loc[(subset, filter), ["TP", "FN", "FP"]])


def row_of(reference, origin, call):
    (start, end, bases), genotype, phase_set = call
    anchor = reference[start - 1] * (end - start != len(bases))
    sample = f"{genotype}:{phase_set} format=GT:PS" if "|" in genotype else genotype
    return f"{origin + start + 1 - len(anchor)} {anchor}{reference[start:end]} {anchor}{bases} {sample}"


def random_calls(rng, reference, starts):
    calls = []
    for start in starts:
        size = rng.choice([1, 1, 2, 5])
        snp_edit = start, start + 1, other_base(reference[start], rng.randint(1, 3))
        edit = rng.choice([snp_edit, (start, start + size, ""), (start, start, "".join(rng.choices("AC", k=size)))])
        calls.append((edit, rng.choice(["0/1", "0/1", "1/1", "0|1", "1|0"]), rng.choice(["x", "x", "y"])))
    return calls


@pytest.mark.parametrize("seed", [1, 2])
def test_small_clusters_equal_brute_force(seed):
    """Each is a stratum of its own, in a sequence of two letters that is full of repeats."""
    rng, spacing = random.Random(seed), 200
    bases, truth_rows, query_rows, wanted = "", [], [], []
    while len(wanted) < 120:
        reference = "GT" + random_bases(36, rng.random(), "AAC") + "TG"
        truth = random_calls(rng, reference, rng.sample(range(4, 30), rng.randint(0, 4)))
        query = rng.sample(truth, rng.randint(0, len(truth)))
        free = sorted(set(range(4, 30)) - {call[0][0] for call in query})
        query += random_calls(rng, reference, rng.sample(free, rng.randint(0, 2)))
        if expected := credit(reference, truth, query):
            truth_rows += [row_of(reference, len(bases), call) for call in truth]
            query_rows += [row_of(reference, len(bases), call) for call in query]
            bases += reference + random_bases(spacing - len(reference), len(wanted))
            wanted.append(expected)
    Path("each.bed").write_text("".join(f"chr1\t{n * spacing}\t{n * spacing + 50}\t{n}\n" for n in range(len(wanted))))
    result = scored(truth_rows, query_rows, reference=bases, strata={"s": "each.bed"}, roc=None)
    found = [credited(result, f"s_{number}") for number in range(len(wanted))]
    assert credited(result) == tuple(map(sum, zip(*found, strict=True)))
    decisions = result.decisions()
    has_a_match = set((decisions.position[decisions.match.isin(["gm", "am"])] - 1) // spacing)
    has_a_wrong_call = set((decisions.position[decisions.decision == "FP"] - 1) // spacing)
    for number, (own, expected) in enumerate(zip(found, wanted, strict=True)):
        # An exact match is never wrong, even where the closest alignment would explain it away.
        assert own == expected or (number in has_a_match and own[1] <= expected[1] and own[2] <= expected[2])
        assert own[2] == 0 or number in has_a_wrong_call
    assert sum(map(tuple.__eq__, found, wanted)) > 100


def calls_in(path):
    calls = []
    for _, position, _, ref, alt, *_, genotype in body(path):
        anchor = int(len(ref) != len(alt))
        calls.append(((int(position) - 1 + anchor, int(position) - 1 + len(ref), alt[anchor:]), genotype, "set"))
    return calls


def test_the_counts_are_half_of_aardvarks_or_closer(data):
    folders = sorted(path.parent for path in (data / "base-pair").glob("*/aardvark.tsv"))
    assert len(folders) > 20
    for folder in folders:
        with (folder / "aardvark.tsv").open() as file:
            rows = csv.DictReader(file, delimiter="\t")
            (row,) = (row for row in rows if (row["comparison"], row["variant_type"]) == ("BASEPAIR", "ALL"))
        files = (folder / name for name in ("truth.vcf", "query.vcf", "reference.fa"))
        result = compare(*files, "out", confident=folder / "regions.bed", roc=None, execution=SERIAL)
        theirs = tuple(int(row[key]) / 2 for key in ("truth_tp", "truth_fn", "query_fp"))
        if credited(result) != theirs:  # aardvark's search misses the best phasing of one cluster
            reference = "".join((folder / "reference.fa").read_text().split()[1:])
            assert credited(result) == credit(
                reference, *(calls_in(folder / name) for name in ("truth.vcf", "query.vcf"))
            )
            assert sum(credited(result)[1:]) < sum(theirs[1:])


def test_rewriting_real_calls_changes_next_to_nothing(data):
    """Split from its wrong partner, an allele may match exactly, and so keep a base that an alignment took."""
    truth, query = (data / "hg002-phased" / name for name in ("truth.vcf.gz", "ont-clair3.vcf.gz"))
    fasta = data / "hg002/reference.fa.gz"
    options = {"roc": None, "location": "chr20:1-2000000", "execution": SERIAL}
    as_given = credited(compare(truth, query, fasta, "out", **options))
    assert min(as_given) > 0
    split = [normalize(path, fasta, f"{number}.vcf", split=True) for number, path in enumerate((truth, query))]
    assert credited(compare(split[0], query, fasta, "out", **options)) == pytest.approx(as_given, abs=1)
    assert credited(compare(truth, split[1], fasta, "out", **options)) == pytest.approx(as_given, abs=1)
    options["execution"] = Execution(threads=1, shard_size=50_000)
    assert credited(compare(truth, query, fasta, "out", **options)) == as_given


@pytest.mark.parametrize("anchor", [101, 104, 108])
def test_a_nearly_right_indel_earns_the_same_wherever_it_is_written(anchor):
    result = scored([insertion(101, "AAAA")], [insertion(anchor, "AA"), insertion(110, "A")])
    assert counts(result) == (0, 1, 2)
    assert credited(result) == (3, 1, 0)


def test_two_alleles_of_a_site_stay_apart_when_they_are_split():
    truth = [insertion(101, "AAA")]
    assert credited(scored(truth, ["101 G GA,GAA 1/2"])) == (2, 1, 1)
    assert credited(scored(truth, [insertion(101, "A"), insertion(101, "AAAA")])) == (3, 0, 2)
    joined, split = ["101 G T,GAA 1/2"], ["101 G T 1/0", "101 G GAA 0/1"]
    assert credited(scored(["101 G TAAA 0/1"], split)) == credited(scored(["101 G TAAA 0/1"], joined)) == (2, 2, 1)


def test_a_wrong_base_is_half_right_and_a_wrong_genotype_one_base_wrong():
    assert credited(scored([snp(300)], [snp(300, step=1)])) == (0.5, 0.5, 0.5)
    assert credited(scored([snp(300)], [snp(300, "1/1")])) == (1, 0, 1)


def test_filters_regions_and_strata_choose_the_records():
    truth = [snp(300), snp(310), deletion(500, 6, "1/1"), snp(900)]
    query = [snp(300), snp(310, "0/1", "filter=Low"), deletion(500, 6), snp(700, "1/1"), snp(950)]
    result = scored(truth, query, bed=[(0, 800)], strata={"left": write_bed("left.bed", [(0, 305)])})
    assert credited(result) == (8, 6, 2)
    assert credited(result, filter="PASS") == (7, 7, 2)
    assert credited(result, "left") == (1, 0, 0)
    assert Path("out.base-pair.csv").read_text().splitlines()[:2] == [
        "Subset,Filter,TP,FN,FP,Recall,Precision,F1",
        "*,ALL,8,6,2,0.571429,0.8,0.666667",
    ]


def test_a_call_that_no_haplotype_has_room_for_is_false():
    assert credited(scored([deletion(500, 6, "1/1")], [deletion(500, 6, "1/1"), snp(503)])) == (12, 0, 1)


@pytest.mark.parametrize("shard_size", [None, 2000])
def test_alleles_of_up_to_10_kb_get_credit_wherever_in_their_repeat_they_lie(shard_size):
    unit = random_bases(60, 3)
    reference = random_bases(1000, 4) + unit * 100 + random_bases(60_000, 5)

    def expansion(anchor, copies):
        return f"{anchor} {reference[anchor - 1]} {reference[anchor - 1]}{unit * copies} 0/1"

    def lost(anchor, size):
        return f"{anchor} {reference[anchor - 1 : anchor + size]} {reference[anchor - 1]} 1/1"

    truth = write_vcf("truth.vcf", [expansion(1000, 160), lost(30_000, 10_000), lost(50_000, 10_001)])
    query = write_vcf("query.vcf", [expansion(7000, 150), lost(30_000, 4000)])
    execution = Execution(threads=1, shard_size=shard_size)
    result = compare(truth, query, write_fasta("ref.fa", reference), "out", execution=execution)
    assert credited(result) == (9000 + 2 * 4000, 600 + 2 * 6000, 0)
    assert credited(compare(truth, query, "ref.fa", "out", max_size=50, execution=execution)) == (0, 0, 0)


def test_a_long_allele_with_errors_is_as_far_as_the_textbook_says():
    rng, inserted = random.Random(1), random_bases(400, 6)
    misread = "".join(rng.choices([base, "", base + "A", "C"], [85, 5, 5, 5])[0] for base in inserted)
    _, missed, false = credited(scored([insertion(500, inserted)], [insertion(500, misread)]))
    assert missed + false == levenshtein(inserted, misread)


def test_a_dense_run_of_heterozygotes_is_phased_within_bounds():
    """The query writes each pair of SNPs as one record, so it has no edit in common with the truth."""
    rng, truth, query = random.Random(2), [], []
    for at in range(200, 900, 10):
        genotype = rng.choice(["0|1", "1|0"])
        truth += [snp(at, genotype), snp(at + 2, genotype)]
        ref = REFERENCE[at - 1 : at + 2]
        query.append(f"{at} {ref} {other_base(ref[0], 2)}{ref[1]}{other_base(ref[2], 2)} 0/1")
    for rows in (truth, [row.replace("|", "/") for row in truth]):
        assert credited(scored(rows, query[:30] + query[31:])) == (138, 2, 0)


def test_rules_name_the_scores_and_an_earlier_result_says_that_it_lacks_them():
    result = scored(
        [snp(300), deletion(500, 9)], [deletion(500, 9)], strata={"gene_a": write_bed("a.bed", [(400, 600)])}
    )
    assert gate(result, require=["base_pair.recall == 0.9", "base_pair.ALL.fn == 1", "base_pair.gene_*.recall >= 100%"])
    assert not gate(result, require="base_pair.recall > 0.9")
    with pytest.raises(InputError, match="no metric named switches"):
        gate(result, require="base_pair.switches == 0")
    assert "Base-pair credit" in Path("out.html").read_text()

    document = json.loads(Path("out.json").read_text())
    earlier = Comparison({key: value for key, value in document.items() if key != "base_pair"}, Path.cwd())
    with pytest.raises(InputError, match="run the comparison again"):
        gate(earlier, require="base_pair.recall > 0")
