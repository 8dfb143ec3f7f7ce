"""Each cause is planted in reads whose every base is known."""

import logging
import random
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pysam
import pytest

from giab import Execution, InputError
from reports import Comparison, compare
from reports.diagnosis.reads.run import EVIDENCE
from reports.suite.file.read import read_suite
from tests.support.helpers import SERIAL, other_base, random_bases, sam_line, write_fasta, write_sam, write_vcf
from tests.support.planted import HET, HOM, Platform, Variant, diploid_reads
from tests.support.rearranged import Haplotype
from tests.support.suites import redone, run, written

LENGTH = 70_000
HOMOPOLYMER = 66_000
BASES = random_bases(HOMOPOLYMER - 1, 3) + "C" + "A" * 14 + "G" + random_bases(LENGTH - HOMOPOLYMER - 15, 4)
DELETION, COPIED = (20_000, 20_800), (40_000, 44_000)
# By position: the copies of a SNP that the sample has, the truth's and the query's genotypes, and the cause.
PLANTED = {
    2000: (1, "0/1", "0/1 filter=Low", "filtered"),
    4000: (1, "0/1", None, "not_called"),
    5000: (2, "1/1", "0/1", "not_called"),
    6000: (0, None, "0/1", "unsupported"),
    8000: (1, None, "0/1", "truth_in_doubt"),
    9000: (0, "0/1", None, "truth_in_doubt"),
    10_000: (2, "0/1", "1/1", "truth_in_doubt"),
    12_000: (1, "0/1", None, "low_coverage"),
    14_000: (1, "0/1", None, "poor_mapping"),
    16_000: (0, None, "0/1", "strand_bias"),
    18_000: (0, None, "0/1", "low_fraction"),
    DELETION[0] - 30: (0, None, "0/1", "structural_variant"),
    42_000: (0, None, "0/1", "duplication"),
    60_000: (2, "1/1", "1/1", None),
}
CAUSES = {at + 1: cause for at, (*_, cause) in PLANTED.items() if cause}


def with_snps(places):
    return "".join(other_base(base) if at in places else base for at, base in enumerate(BASES))


def indexed_bam(path, lines, length=LENGTH, **header):
    pysam.sort("-o", str(path), str(write_sam(path.with_suffix(".sam"), length, lines, **header)))
    pysam.index(str(path))
    return path


def spoilt(lines):
    """With too few reads, misplaced ones, an error of one strand, and a mosaic SNP."""
    rng, seen = random.Random(1), 0
    for fields in map(str.split, lines):
        start, bases = int(fields[3]) - 1, fields[9]
        if start <= 12_000 < start + len(bases) and rng.random() < 0.9:
            continue
        if start <= 14_000 < start + len(bases):
            fields[4] = "0"
        seen += start <= 18_000 < start + len(bases)
        for at, is_changed in ((16_000, int(fields[1]) & 16 and rng.random() < 0.7), (18_000, seen % 7 == 0)):
            if is_changed and start <= at < start + len(bases):
                fields[9] = bases[: at - start] + other_base(BASES[at]) + bases[at - start + 1 :]
        yield "\t".join(fields)


def records(side):
    return [f"{at + 1} {BASES[at]} {other_base(BASES[at])} {own[side]}" for at, own in PLANTED.items() if own[side]]


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("causes")
    first, second = (with_snps({at for at, (copies, *_) in PLANTED.items() if copies >= least}) for least in (1, 2))
    haplotypes = (
        Haplotype(first, (0, LENGTH)),
        Haplotype(second, (0, DELETION[0]), (DELETION[1], LENGTH)),
        Haplotype(with_snps({42_000}), random_bases(6000, 5), COPIED, random_bases(6000, 6)),
    )
    short = [line for seed, one in enumerate(haplotypes) for line in one.pairs(seed, depth=18)]
    long = [line for seed, one in enumerate(haplotypes, 3) for line in one.long_reads(seed, depth=18, length=3000)]
    return SimpleNamespace(
        folder=folder,
        reference=write_fasta(folder / "ref.fa", BASES),
        truth=write_vcf(folder / "truth.vcf", records(1)),
        query=write_vcf(folder / "query.vcf", records(2)),
        short=indexed_bam(folder / "short.bam", spoilt(short)),
        long=indexed_bam(folder / "long.bam", spoilt(long)),
    )


def errors_of(sample, reads, output, truth=None, query=None, execution=SERIAL, **options):
    files = truth or sample.truth, query or sample.query, sample.reference
    return compare(*files, output / "out", reads=reads, roc=None, execution=execution, **options).errors()


def causes_of(errors):
    return dict(zip(errors["position"], errors["cause"], strict=True))


@pytest.mark.parametrize("kinds", [["short"], ["long"], ["short", "long"]])
def test_each_planted_error_gets_its_cause(sample, tmp_path, kinds):
    assert causes_of(errors_of(sample, [getattr(sample, kind) for kind in kinds], tmp_path)) == CAUSES


def test_the_evidence_is_what_pysam_counts(sample, tmp_path):
    errors = errors_of(sample, sample.short, tmp_path).set_index("position")
    with pysam.AlignmentFile(sample.short) as bam:
        for position, row in errors.iterrows():
            reads = list(bam.fetch("chr1", position - 1, position))
            well_mapped = [read for read in reads if read.mapping_quality >= 20]
            shown = [(read.query_alignment_sequence[position - 1 - read.pos], read.is_reverse) for read in well_mapped]
            assert (row.read_depth, row.well_mapped_depth) == (len(reads), len(well_mapped))
            if row.cause != "structural_variant":  # where some reads are too much clipped to count
                counted = [shown.count((base, is_reverse)) for base in (row.ref, row.alt) for is_reverse in (0, 1)]
                assert [row.ref_forward, row.ref_reverse, row.alt_forward, row.alt_reverse] == counted
    for at in (4000, 5000, 6000, 8000, 9000, 10_000):
        row, copies = errors.loc[at + 1], PLANTED[at][0]
        assert row.reads_genotype == "/".join([row.ref] * (2 - copies) + [row.alt] * copies)
        assert row.reads_gq >= 60
    assert errors.relative_depth[42_001] == pytest.approx(1.5, abs=0.25)


def test_a_cram_and_more_workers_give_the_same(sample, tmp_path):
    cram = tmp_path / "short.cram"
    pysam.view("-C", "-T", str(sample.reference), "-o", str(cram), str(sample.short), catch_stdout=False)
    pysam.index(str(cram))
    expected = errors_of(sample, sample.short, tmp_path)
    assert errors_of(sample, cram, tmp_path, execution=Execution(threads=2, shard_size=7000)).equals(expected)
    assert Comparison.load(tmp_path / "out.json").errors().equals(expected)


def test_unindexed_reads_get_one_temporary_index_each(sample, tmp_path, caplog):
    (folder := tmp_path / "reads").mkdir()
    copies = [shutil.copy(bam, folder) for bam in (sample.short, sample.long)]
    with caplog.at_level(logging.INFO, "giab"):
        assert causes_of(errors_of(sample, copies, tmp_path)) == CAUSES
    assert caplog.text.count("making a temporary one, which takes") == 2
    assert len(list(folder.iterdir())) == 2


def test_a_long_change_of_a_repeat_that_is_called_homozygous(tmp_path):
    bases = BASES[:3000] + "G" + "TTTC" * 8 + "G" + BASES[3000:6000]
    shorter = Variant.indel(bases, 3000, HET, deleted=8)
    reads = indexed_bam(tmp_path / "r.bam", diploid_reads(bases, [shorter], Platform(150), 40, 1), len(bases))
    truth, query = (write_vcf(tmp_path / f"{gt[0]}.vcf", [f"3001 GTTTCTTTC G {gt}"]) for gt in ("0/1", "1/1"))
    sample = SimpleNamespace(truth=truth, query=query, reference=write_fasta(tmp_path / "ref.fa", bases))
    assert causes_of(errors_of(sample, reads, tmp_path)) == {3001: "repeat_length"}
    assert causes_of(errors_of(sample, reads, tmp_path, query, truth)) == {3001: "truth_in_doubt"}


def test_indels_however_they_are_written(sample, tmp_path):
    dropped, slipped = (
        Variant.indel(BASES, 62_000, HET, deleted=3),
        Variant.indel(BASES, HOMOPOLYMER - 1, HET, deleted=1),
    )
    pair = [Variant.snp(BASES, at, HOM) for at in (64_000, 64_001)]
    platform = Platform(100, slips=(0.25,))
    reads = indexed_bam(tmp_path / "r.bam", diploid_reads(BASES, [dropped, *pair], platform, 40, 1, (60_000, LENGTH)))
    truth = [f"62000 {BASES[61_999:62_006]} {BASES[61_999:62_001]}{BASES[62_004:62_006]} 0/1"]
    query = [f"64001 {BASES[64_000:64_002]} {pair[0].alt}{pair[1].alt} 1/1", f"{HOMOPOLYMER} CA {slipped.alt} 0/1"]
    errors = errors_of(
        sample, reads, tmp_path, *map(write_vcf, (tmp_path / "t.vcf", tmp_path / "q.vcf"), (truth, query))
    )
    assert errors["cause"].tolist() == ["not_called", "truth_in_doubt", "repeat_length"]
    assert errors["alt_forward"][2] + errors["alt_reverse"][2] == pytest.approx(9, abs=5)


def test_a_clean_homopolymer_excuses_nothing(sample, tmp_path):
    shorter = Variant.indel(BASES, HOMOPOLYMER - 1, HET, deleted=1)
    reads = indexed_bam(tmp_path / "r.bam", diploid_reads(BASES, [shorter], Platform(100), 40, 1, (60_000, LENGTH)))
    truth, query = (
        write_vcf(tmp_path / "t.vcf", [f"{HOMOPOLYMER} CA C 0/1"]),
        write_vcf(tmp_path / "q.vcf", records(2)[-1:]),
    )
    assert causes_of(errors_of(sample, reads, tmp_path, truth, query))[HOMOPOLYMER] == "not_called"


@pytest.mark.parametrize(
    ("forward", "reverse", "cause"),
    [
        ("0" * 8 + "1" * 8, "0" * 8 + "1" * 8, "truth_in_doubt"),
        ("0" * 7 + "1", "0" * 6 + "1" * 9, "strand_bias"),
        ("0" * 13 + "1" * 6, "0" * 17 + "1", "low_fraction"),
    ],
)
def test_only_a_plain_heterozygote_puts_the_truth_in_doubt(sample, tmp_path, forward, reverse, cause):
    """Each digit is a read's allele."""
    at, lines = 3000, []
    for flag, alleles in ((0, forward), (16, reverse)):
        for number, allele in enumerate(alleles):
            start = at - 20 - 7 * number % 60
            bases = BASES[start:at] + other_base(BASES[at], int(allele)) + BASES[at + 1 : start + 100]
            lines.append(sam_line(f"r{flag}-{number}", start, bases, flag=flag))
    query = write_vcf(tmp_path / "q.vcf", [f"{at + 1} {BASES[at]} {other_base(BASES[at])} 0/1", records(2)[-1]])
    truth, reads = write_vcf(tmp_path / "t.vcf", records(1)[-1:]), indexed_bam(tmp_path / "r.bam", lines)
    assert causes_of(errors_of(sample, reads, tmp_path, truth, query)) == {at + 1: cause}


def test_great_depth_does_not_excuse_an_allele_that_no_read_has(sample, tmp_path):
    lines = diploid_reads(BASES, [], Platform(100), 30, 1) + diploid_reads(
        BASES, [], Platform(100), 40, 2, (8500, 9500)
    )
    reads = indexed_bam(tmp_path / "r.bam", [f"{number}{line}" for number, line in enumerate(lines)])
    truth = write_vcf(tmp_path / "t.vcf", [f"9001 {BASES[9000]} {other_base(BASES[9000])} 0/1", records(1)[-1]])
    errors = errors_of(sample, reads, tmp_path, truth, write_vcf(tmp_path / "q.vcf", records(2)[-1:]))
    assert errors["relative_depth"][0] > 2
    assert causes_of(errors) == {9001: "truth_in_doubt"}


def test_alleles_without_genotypes(sample, tmp_path):
    sites = write_vcf(
        tmp_path / "sites.vcf", [f"{at + 1} {BASES[at]} {other_base(BASES[at])}" for at in (5000, 6000)], ()
    )
    truth = write_vcf(tmp_path / "t.vcf", records(1)[1:2])
    errors = errors_of(sample, sample.short, tmp_path, truth, sites, squash_ploidy=True)
    assert causes_of(errors) == {4001: "not_called", 5001: "truth_in_doubt", 6001: "unsupported"}


def test_awkward_records_and_places(sample, tmp_path):
    contigs = {"chr1": BASES, "é,=2": "N" * 30 + BASES[:40]}
    sample = SimpleNamespace(**vars(sample) | {"reference": write_fasta(tmp_path / "two.fa", contigs)})
    truth = [
        f"1 {BASES[:3]} {BASES[2]} 1",
        f"3000 {BASES[2999]} <DEL> 0/1",
        f"4001 {BASES[4000]} {other_base(BASES[4000])},* 1/2",
        f"7000 {BASES[6999:7900]} {BASES[6999:7900][::-1]} 0/1",
        f"{LENGTH - 1} {BASES[-2]} {BASES[-2]}NN 0/1",
        "5 N A 0/1 chrom=é,=2",
    ]
    truth = write_vcf(tmp_path / "t.vcf", [*truth, *records(1)[-1:]])
    errors = errors_of(sample, sample.short, tmp_path, truth, write_vcf(tmp_path / "q.vcf", records(2)[-1:]))
    few = "low_coverage"
    assert errors["cause"].tolist() == [few, "not_called", "structural_variant", few, few]
    assert np.isnan(errors["alt_forward"][2])


def test_a_perfect_call_set_has_the_columns_and_no_rows(sample, tmp_path):
    errors = errors_of(sample, sample.short, tmp_path, query=sample.truth)
    assert errors.empty
    assert tuple(errors.columns[-len(EVIDENCE) :]) == EVIDENCE
    manual = (Path(__file__).parents[3] / "docs/causes.md").read_text()
    assert all(f"`{name}`" in manual for name in EVIDENCE)


def test_another_individuals_reads_get_a_warning(sample, tmp_path, caplog):
    common = [f"{at + 1} {BASES[at]} {other_base(BASES[at])} 1/1" for at in range(50_000, 56_000, 500)]
    false = [f"{at + 1} {BASES[at]} {other_base(BASES[at])} 0/1" for at in range(50_020, 56_000, 500)]
    errors_of(sample, sample.short, tmp_path)
    assert "another individual" not in caplog.text
    errors_of(
        sample,
        sample.short,
        tmp_path,
        write_vcf(tmp_path / "t.vcf", common),
        write_vcf(tmp_path / "q.vcf", common + false),
    )
    assert "contradict 12 of 12 SNPs" in caplog.text


def test_bad_reads_are_refused_before_the_variants_are_read(sample, tmp_path):
    damaged = write_vcf(tmp_path / "damaged.vcf", ["x A C 0/1"])
    lines = [sam_line(f"r{at}", at, BASES[at : at + 100], group="a") for at in range(0, 3000, 10)]
    foreign = [sam_line(f"r{at}", at, random_bases(100, at)) for at in range(10, 3000, 10)]
    named = [indexed_bam(tmp_path / f"{name}.bam", lines, groups=[("a", name)]) for name in ("mother", "father")]
    for reads, words in (
        (tmp_path / "absent.bam", "absent.bam"),
        (sample.truth, "not a whole BAM"),
        (indexed_bam(tmp_path / "empty.bam", []), "no read is aligned"),
        (indexed_bam(tmp_path / "build.bam", foreign, LENGTH + 1), "give the reference build"),
        (indexed_bam(tmp_path / "foreign.bam", foreign), "of its bases differ"),
        (named, r"several samples \(mother, father\)"),
        ([sample.short, sample.short], "given twice"),
    ):
        with pytest.raises(InputError, match=words):
            errors_of(sample, reads, tmp_path, query=damaged)
    assert not list(tmp_path.glob("out*"))


@pytest.mark.parametrize("spelling", ["--reads {short} {long} {files}", "{files} --reads={short} --reads {long}"])
def test_the_command_line(sample, giab, spelling):
    words = spelling.format(files=f"{sample.truth} {sample.query}", **vars(sample)).split()
    assert giab("compare", *words, "--ref", sample.reference, "-o", "out", "--threads", 1).status == 0
    result = Comparison.load("out.json")
    assert causes_of(result.errors()) == CAUSES
    assert {str(sample.short), str(sample.long)} <= set(result.document["provenance"]["inputs"])


def test_no_caller_is_imported_without_reads():
    code = "import sys, reports.commands.compare; print([name for name in sys.modules if 'callers.bayes' in name])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.usefixtures("here")
def test_a_suite_scores_again_when_its_reads_change(sample):
    def copy_reads(source):
        for suffix in ("", ".bai"):
            Path(f"ours.bam{suffix}").write_bytes(Path(f"{source}{suffix}").read_bytes())

    copy_reads(sample.short)
    finished = run(f"""
        reference = "{sample.reference}"
        reads = "ours.bam"
        benchmark.vcf = "{sample.truth}"
        call_sets.shared = "{sample.query}"
        call_sets.own = {{ vcf = "{sample.query}", reads = ["{sample.long}"] }}
    """)
    assert [causes_of(result.errors()) for result in finished.results.values()] == [CAUSES] * 2
    copy_reads(sample.long)
    run()
    assert redone() == {"score shared"}


@pytest.mark.usefixtures("here")
def test_which_reads_a_suite_gives_each_call_set(sample):
    def call_sets(reads):
        text = f"""
            reference = "{sample.reference}"
            reads = {reads}
            benchmark.vcf = "{sample.truth}"
            datasets.long = {{ platform = "PACBIO", bam = "{sample.long}" }}
            call_sets.given = "{sample.query}"
        """
        return read_suite(written(text)).call_sets

    assert [one.diagnosis_reads for one in call_sets("true")] == [(sample.long,), ()]
    assert [one.diagnosis_reads for one in call_sets("false")] == [(), ()]
    assert all("absent.bam" in one.missing for one in call_sets('"absent.bam"'))
    with pytest.raises(InputError, match="reads: it is 3"):
        call_sets(3)
