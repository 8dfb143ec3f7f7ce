"""Mendelian violations by haplotype: against brute force, on the sex chromosomes, and on a real trio."""

import random
from itertools import product
from pathlib import Path

import pandas as pd
import pytest

from giab import Execution, InputError
from reports import mendel
from tests.support.comparing import REFERENCE, deletion, insertion, snp, write_bed
from tests.support.helpers import SERIAL, body, other_base, random_bases, write_fasta, write_vcf

pytestmark = pytest.mark.usefixtures("here")
MEMBERS = "kid", "dad", "mum"


def checked(files, contigs=REFERENCE, sex=2, pedigree=None, **options):
    Path("f.ped").write_text(pedigree or f"F kid dad mum {sex} 0\n")
    options = {"execution": SERIAL} | options
    return mendel(files, write_fasta("ref.fa", contigs), "out", pedigree="f.ped", **options)


def joint(rows, *arguments, **options):
    return checked(write_vcf("joint.vcf", rows, MEMBERS), *arguments, **options)


def apart(by_member, *arguments, **options):
    files = [write_vcf(f"{name}.vcf", rows, [name]) for name, rows in zip(MEMBERS, by_member, strict=False)]
    return checked(files, *arguments, **options)


def totals(result, names="sites violations missing"):
    return tuple(result.counts.loc[("kid", "*", "*"), names.split()])


def places(result):
    lists = (pd.read_csv(path, sep="\t") for path in (result.violations, result.de_novo))
    return [(row.contig, row.position) for rows in lists for row in rows.itertuples()]


def random_member(generator, bases, alleles):
    """Its records, each at a random one of its spellings; and every pair of haplotypes that they allow."""

    def spelt(edits):
        text = bases
        for start, size, new in sorted(edits, reverse=True):
            text = text[:start] + new + text[start + size :]
        return text

    edits = []
    for allele in alleles:
        others = [(at, allele[1], new) for at in range(10, 50) for new in {allele[2], allele[2][::-1]}]
        spellings = [one for one in others if spelt([one]) == spelt([allele])]
        edit, copies = generator.choice(spellings), generator.choice([0, 0, 1, 1, 2])
        if copies and all(abs(edit[0] - other[0]) > 3 for other, _ in edits):
            edits.append((edit, copies))
    pairs = {
        tuple(
            spelt([one for (one, copies), on in zip(edits, sides, strict=True) if copies > 1 or on == side])
            for side in (0, 1)
        )
        for sides in product((0, 1), repeat=len(edits))
    }
    rows = [
        f"{at} {bases[at - 1 : at + size]} {bases[at - 1]}{new} {'01'[n - 1]}/1" for (at, size, new), n in sorted(edits)
    ]
    return rows, pairs


def test_it_equals_brute_force_on_small_random_families():
    generator, contigs, by_member, impossible = random.Random(25), {}, [[], [], []], set()
    for number in range(400):
        core = "".join(generator.choice(["A", "AAAA", "C", "CACACA", "G", "TT"]) for _ in range(12))[:24]
        bases = contigs[f"c{number}"] = random_bases(18, number) + core.ljust(24, "T") + random_bases(18, -number)
        alleles = []
        for at in generator.sample(range(18, 42), 3):
            size = generator.randint(1, 2)
            alleles.append(
                generator.choice([(at, 1, other_base(bases[at])), (at, size, ""), (at, 0, bases[at : at + size])])
            )
        rows, (child, father, mother) = zip(*(random_member(generator, bases, alleles) for _ in MEMBERS), strict=True)
        for own, more in zip(by_member, rows, strict=True):
            own += [f"{row} chrom=c{number}" for row in more]
        if not any(one in {h for h, _ in father} and other in {h for h, _ in mother} for one, other in child):
            impossible.add(f"c{number}")
    assert 100 < len(impossible) < 350
    assert {contig for contig, _ in places(apart(by_member, contigs))} == impossible


@pytest.mark.parametrize(
    ("child", "father", "mother", "violations"),
    [
        ([deletion(101, 2, "1/1")], [deletion(106, 2)], [deletion(101, 1, "1/1"), deletion(108, 1)], 0),
        ([f"300 {REFERENCE[299:301]} {snp(300).split()[2]}{snp(301).split()[2]} 0/1"], [snp(300), snp(301)], [], 0),
        ([snp(303, "1/1"), deletion(300, 6)], [deletion(300, 6)], [snp(303)], 0),
        ([snp(303), deletion(300, 6)], [snp(303), deletion(300, 6)], [], 2),
        ([insertion(101, "AA"), snp(120)], [insertion(107, "A")], [snp(120)], 1),
    ],
    ids=["moved and split", "mnp", "under a deletion", "both from one parent", "a neighbour is not blamed"],
)
def test_spelling_is_no_violation(child, father, mother, violations):
    assert totals(apart([child, father, mother]), "violations") == (violations,)


def test_the_csv_counts_records_by_stratum_and_type():
    rows = [snp(200, "0/1", "0/1", "0/0"), snp(300, "1/1", "0/0", "0/1"), deletion(400, 2, "0/0", "0/1", "0/0")]
    joint([*rows, snp(500, "0/0", "0/0", "0/0")], strata={"s": write_bed("s.bed", [(250, 450)])})
    assert Path("out.mendel.csv").read_text().split() == [
        *("Child,Subset,Type,sites,violations,rate", "kid,*,*,3,1,0.333333", "kid,*,SNP,2,1,0.5", "kid,*,INDEL,1,0,0"),
        *("kid,s,*,2,1,0.5", "kid,s,SNP,1,1,1", "kid,s,INDEL,1,0,0"),
    ]


@pytest.mark.parametrize(
    ("contig", "sex", "genotypes", "expected"),
    [
        ("chrX", 1, "1 0 0/1", (1, 0)),
        ("chrX", 1, "1/1 0/0 0/1", (1, 0)),
        ("chrX", 1, "0 1 0/0", (1, 0)),
        ("chrX", 1, "1 1 0/0", (1, 1)),
        ("chrX", 1, "0/1 1 0/1", (1, 1)),
        ("chrX", 2, "0/0 1 0/0", (1, 1)),
        ("chrX", 2, "0/1 1 0/0", (1, 0)),
        ("chrX", 0, "1/1 0 0/0", (0, 0)),
        ("chrY", 1, "1 1 ./.", (1, 0)),
        ("chrY", 1, "0 1 ./.", (1, 1)),
        ("chrY", 2, "./. 1 ./.", (0, 0)),
        ("chrM", 2, "1/1 0/0 1/1", (1, 0)),
        ("chrM", 1, "0/1 0 0/1", (1, 0)),
        ("chrM", 1, "1 1 0", (1, 1)),
    ],
)
def test_x_y_and_the_mitochondrion(contig, sex, genotypes, expected):
    result = joint([snp(200, genotypes, f"chrom={contig}")], dict.fromkeys(["chr1", contig], REFERENCE), sex)
    assert totals(result, "sites violations") == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("0/1 ./. 0/0", (0, 0, 1, 0)),
        ("1/1 ./. 0/0", (1, 1, 0, 0)),
        ("./. 1/1 1/1", (0, 0, 1, 0)),
        ("0/1 0/0 0/0 filter=weak", (0, 0, 1, 0)),
        ("0/1:50:10,9 0/0:0:0,0 0/0:50:20,0 format=GT:GQ:AD", (0, 0, 1, 0)),
        ("0/1:50:10,9 0/0:50:20,0 0/0:50:20,0 format=GT:GQ:AD", (1, 1, 0, 1)),
        ("0/1:50:10,9 0/0:50:20,3 0/0:50:20,0 format=GT:GQ:AD", (1, 1, 0, 0)),
        ("0/1:9:10,9 0/0:50:20,0 0/0:50:20,0 format=GT:GQ:AD", (1, 1, 0, 0)),
        ("1/1 0/0 0/0", (1, 1, 0, 0)),
    ],
)
def test_missing_calls_and_new_variants(cells, expected):
    result = joint([snp(200, cells)])
    assert totals(result, "sites violations missing de_novo") == expected
    assert len(result.de_novo.read_text().splitlines()) == 1 + expected[3]


def test_a_gvcf_or_a_bed_tells_a_missing_call_from_the_reference():
    child, block = [snp(200), snp(600)], f"1 {REFERENCE[0]} <NON_REF> 0/0:40 format=GT:GQ info=END=400"
    assert totals(apart([child, [], []])) == (2, 2, 0)
    assert totals(apart([child, [block], []])) == (1, 1, 1)
    assert totals(apart([child, [], []], callable_regions={"mum": write_bed("m.bed", [(0, 400)])})) == (1, 1, 1)


def test_a_child_is_held_to_one_parent_if_the_other_has_no_calls():
    result = apart([[snp(200), snp(300, "1/1"), snp(400, "1/1")], [snp(400)]])
    assert (totals(result), places(result)) == ((3, 1, 0), [("chr1", 300)])


def test_parents_who_are_exchanged_are_named_by_their_x():
    rows = [snp(at, f"0/{at % 2}", f"0/{at % 2}", "0/0", "chrom=chrX") for at in range(201, 700, 7)]
    (doubt,) = joint(rows, {"chr1": REFERENCE, "chrX": REFERENCE}).doubts
    assert doubt.startswith("dad, the father of kid, does not look male")


@pytest.mark.parametrize(
    ("pedigree", "words"),
    [
        ("F kid dad\n", "line 1: too few"),
        ("F kid dad dad 1\n", "line 1: one name"),
        ("F a b c 1\n", "no child has calls.*kid, dad"),
        ("F kid dad mum 1\nF dad 0 0 2\n", "dad is the father of kid, and is female"),
    ],
)
def test_a_bad_pedigree_is_refused(pedigree, words):
    with pytest.raises(InputError, match=words):
        joint([snp(200, "0/1", "0/1", "0/0")], pedigree=pedigree)


def test_the_real_trio(data, giab):
    folder = data / "trio-ceu"
    files = folder / "trio.vcf.gz", folder / "sparse-21.fa.gz"
    result = mendel(*files, "out", pedigree=folder / "trio.ped", execution=Execution(threads=1, shard_size=700_000))
    rows = body(files[0])
    # Record by record, as `rtg mendelian` goes.
    genotypes = [[cell.split("/") for cell in row[9:]] for row in rows]
    breaks = [not any(a in mum and b in dad for a, b in (kid, kid[::-1])) for mum, dad, kid in genotypes]
    assert sum(breaks) == 2589
    by_record = {int(row[1]) for row, is_broken in zip(rows, breaks, strict=True) if is_broken}
    # Any other is where two records overlap, and so cannot be inherited apart.
    spans = [(int(row[1]), int(row[1]) + len(row[3])) for row in rows]
    others = {position for _, position in places(result)} - by_record
    own = [span for span in spans if span[0] in others]
    assert all(sum(start <= last and first <= end for start, end in spans) > 1 for first, last in own)
    assert (len(others) < 15, result.doubts) == (True, [])
    assert result.counts.loc[("NA12878", "*", "*"), ["sites", "violations"]].tolist() == [57_911, 2454]

    Path("wrong.ped").write_text("CEU NA12891 NA12892 NA12878 1\n")
    run = giab("mendel", files[0], "-r", files[1], "--pedigree", "wrong.ped", "-o", "wrong", "--threads", 1)
    assert "NA12892 does not look like the father of NA12891" in run.out
    assert "NA12878 does not" not in run.out
