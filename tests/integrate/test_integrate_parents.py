"""Parents check and phase a benchmark, and never vote on it."""

from pathlib import Path

import pytest

from callers.window import TILE
from giab.errors import InputError
from integrate import build_benchmark
from tests.support.helpers import SERIAL, other_base, random_bases, sample_fields, write_fasta, write_vcf
from tests.support.integrating import Integrated, Study
from tests.support.planted import HET, HOM, OTHER_HET, Platform, Variant, diploid_reads

BASES = random_bases(14_000, 3)
NONE = (0, 0)
# By position: the copies in the child, with the paternal first; in the father; and in the mother.
FAMILY = {
    1000: (HET, HET, NONE),
    2000: (OTHER_HET, NONE, HET),
    3000: (HET, HOM, HET),
    4000: (OTHER_HET, HET, HOM),
    5000: (HET, HET, HET),  # only the reads that reach the next can phase it
    5060: (OTHER_HET, NONE, HOM),
    7000: (HET, HET, HET),  # and nothing can phase this
    8000: (HOM, HET, HOM),
    9000: (HET, NONE, NONE),
    10_000: (NONE, HET, OTHER_HET),
}
DE_NOVO = 9000


def variants_of(member):
    snps = [Variant.snp(BASES, at, copies[member]) for at, copies in FAMILY.items()]
    deletion = Variant.indel(BASES, 11_000, (OTHER_HET, NONE, HET)[member], deleted=4)
    return [one for one in [*snps, deletion] if any(one.copies)]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    members = {"one": 0, "two": 0, "father": 1, "mother": 2}
    reads = {name: diploid_reads(BASES, variants_of(who), Platform(150), 30, name) for name, who in members.items()}
    stranger = [Variant.snp(BASES, at, HOM) for at in range(500, 13_000, 1000)]
    reads["father-stranger"] = diploid_reads(BASES, stranger, Platform(150), 30, "stranger")
    return Study(tmp_path_factory.mktemp("parents"), BASES, reads)


@pytest.fixture(scope="module")
def trio(study):
    return study.integrate("one", "two", "father", "mother")


def phased(found):
    """By position, of the contig's own phase set."""
    fields = {int(row[1]) - 1: sample_fields(row) for row in found.records}
    return {at: own["GT"] for at, own in fields.items() if own.get("PS") == "1"}


def test_the_genotypes_and_the_regions_are_those_of_the_child_alone(study, trio):
    alone = study.integrate("one", "two")
    assert trio.confident == alone.confident
    assert [(one.at, sum(one.copies)) for one in trio.variants] == [(one.at, sum(one.copies)) for one in alone.variants]
    assert [one["name"] for one in trio.summary["datasets"]] == ["one", "two"]


def test_transmission_phases_the_contig_with_the_paternal_haplotype_first(trio):
    deletion = trio.variants[-1].at
    assert phased(trio) == {
        1000: "1|0",
        2000: "0|1",
        3000: "1|0",
        4000: "0|1",
        5000: "1|0",
        5060: "0|1",
        deletion: "0|1",
    }
    assert trio.summary["parents"] == {"roles": ["father", "mother"], "phased": 7, "de_novo": 1}


def test_one_parent_phases_where_that_parent_is_homozygous(study):
    found = phased(study.integrate("one", "two", "mother"))
    assert found == {1000: "1|0", 4000: "0|1", 5000: "1|0", 5060: "0|1", DE_NOVO: "1|0"}


def test_a_firm_violation_stays_and_is_marked(trio):
    assert [int(row[1]) - 1 for row in trio.records if "denovo=TRUE" in row[7]] == [DE_NOVO]
    assert "marked as de novo" in trio.explained(DE_NOVO)


def test_a_stranger_is_refused(study):
    with pytest.raises(InputError, match=r"the father shares no allele with the child at 14 of the 14 SNPs"):
        study.integrate("one", "two", "father-stranger", "mother")


@pytest.mark.parametrize("told_at", [-900, 900])
@pytest.mark.parametrize("copies", [HET, OTHER_HET])
def test_reads_carry_the_parents_phase_across_the_edge_of_a_tile(tmp_path, told_at, copies):
    bases, span = random_bases(TILE + 3000, 8), (TILE - 3000, TILE + 3000)
    shared = [
        Variant.snp(bases, TILE + at, own) for at, own in ((-600, HET), (-300, OTHER_HET), (300, OTHER_HET), (600, HET))
    ]
    told = Variant.snp(bases, TILE + told_at, copies)
    members = {
        "one": [*shared, told],
        "two": [*shared, told],
        "father": shared + [told] * copies[0],
        "mother": shared + [told] * copies[1],
    }
    reads = {name: diploid_reads(bases, own, Platform(1500), 30, name, span) for name, own in members.items()}
    found = Study(tmp_path, bases, reads).integrate()
    assert phased(found) == {one.at: "{}|{}".format(*one.copies) for one in members["one"]}


def from_vcfs(child, father, mother, contig="1", **options):
    """Each is genotypes by position. The child has two call sets that agree."""
    Path("all.bed").write_text(f"{contig}\t0\t3000\n")
    rows = ["name\tplatform\tvcf\tcallable\trole"]
    for name, calls in {"one": child, "two": child, "father": father, "mother": mother}.items():
        records = [
            f"{at} {BASES[at - 1]} {other_base(BASES[at - 1])} {call} chrom={contig}" for at, call in calls.items()
        ]
        rows.append(
            f"{name}\t{name}\t{write_vcf(f'{name}.vcf', records)}\t{'all.bed' * (name != 'mother')}\t{name.title()}"
        )
    Path("t.tsv").write_text("\n".join(rows))
    reference = write_fasta("ref.fa", {contig: BASES[:3000]})
    return Integrated(build_benchmark("t.tsv", reference, "out", execution=SERIAL, **options).folder)


def test_a_violation_raises_the_risk_of_a_weak_call_past_the_limit(here):
    weak = "0/1:22 format=GT:GQ"
    found = from_vcfs({500: weak, 1500: weak, 2500: weak}, {500: "0/1"}, {2500: "./."})
    assert [found.reason(at) for at in (499, 1499, 2499)] == ["PASS", "MendelianViolation", "PASS"]
    odds = [float(found.info(at)["risk"]) / (1 - float(found.info(at)["risk"])) for at in (499, 1499)]
    assert 50 < odds[1] / odds[0] <= 150
    assert any("mother is taken to be reference" in notice for notice in found.summary["notices"])


def test_what_a_parent_has_twice_is_not_put_into_the_child(here):
    found = from_vcfs({}, {1500: "1/1"}, {1500: "1/1"})
    assert not found.records
    assert found.reason(1499) == "MendelianViolation"


def test_a_haploid_x_comes_from_the_mother_alone(here):
    Path("x.bed").write_text("X\t0\t3000\n")
    found = from_vcfs({500: "1/1", 1500: "1/1"}, {1500: "1/1"}, {500: "0/1"}, "X", haploid_regions="x.bed")
    assert ["denovo" in row[7] for row in found.records] == [False, True]


@pytest.mark.parametrize(
    ("roles", "options", "words"),
    [
        (["", "", "fahter"], [], ["line 4", "did you mean father"]),
        (["father", "mother", "mother"], [], ["no dataset is listed for the child"]),
        (["", "father", "mother"], [], ["one dataset"]),
        (["", "", "mother"], ["--preset", "zook2014"], ["parents cannot be used"]),
    ],
)
def test_bad_roles_are_refused(giab, roles, options, words):
    Path("all.bed").write_text("1\t0\t100\n")
    rows = [f"{n}\tp\t{write_vcf(f'{n}.vcf', [])}\tall.bed\t{role}\n" for n, role in enumerate(roles)]
    Path("t.tsv").write_text("name\tplatform\tvcf\tcallable\trole\n" + "".join(rows))
    assert giab("integrate", "t.tsv", "-r", write_fasta("ref.fa", BASES), "-o", "out", *options).refused(*words)
