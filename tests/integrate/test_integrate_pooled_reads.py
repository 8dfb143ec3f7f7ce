"""What no dataset shows alone but their pooled reads do, and how `explain` tells of it."""

import re

import pytest

from tests.support.helpers import other_base, random_bases, sam_line
from tests.support.integrating import Study
from tests.support.planted import HET, HOM, Platform, Variant, reads_of

SIZE, LENGTH, DEPTH = 12_000, 117, 39
BASES = random_bases(SIZE, 1)
MOSAIC, FAINT, RARE, TRUE_HET, UNEVEN_HET, ONE_STRAND, DISPUTED, MISREAD = range(1200, 10_000, 1200)
# Of the 39 reads of each dataset, those with the ALT.
ALT_READS = {
    MOSAIC: (8, 8, 9),
    FAINT: (4, 4, 4),
    RARE: (7, 7, 7),
    TRUE_HET: (19, 20, 19),
    UNEVEN_HET: (13, 19, 20),
    ONE_STRAND: (19, 19, 19),
    DISPUTED: (19, 20, 0),
    MISREAD: (4, 4, 4),
}


def reads(dataset):
    lines = []
    for number, start in enumerate(range(0, SIZE - LENGTH, LENGTH // DEPTH)):
        bases = list(BASES[start : start + LENGTH])
        for at, counts in ALT_READS.items():
            rank = (at - start) // (LENGTH // DEPTH)
            # A step of 7 spreads the ALT over both strands and all along the reads.
            has_alt = (7 * rank + dataset) % DEPTH < counts[dataset]
            if at in (ONE_STRAND, MISREAD):
                has_alt = rank % 2 == 1 and (7 * (rank // 2)) % (DEPTH // 2) < counts[dataset]
            if 0 <= rank < DEPTH and has_alt:
                bases[at - start] = other_base(BASES[at])
        lines.append(sam_line(f"r{number}", start, "".join(bases), flag=16 * (number % 2)))
    return lines


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return Study(tmp_path_factory.mktemp("pooled"), BASES, {name: reads(number) for number, name in enumerate("abc")})


@pytest.fixture(scope="module")
def found(study):
    return study.integrate()


def test_a_mosaic_snp_is_neither_a_heterozygote_nor_reference(found):
    assert found.reason(MOSAIC) == found.reason(RARE) == "AlleleBalance"
    assert found.reason(FAINT) != "PASS"
    assert {one.at for one in found.variants} - {DISPUTED} == {TRUE_HET, UNEVEN_HET}
    assert not found.errors([Variant.snp(BASES, at, HET) for at in ALT_READS if at != MISREAD])


def test_an_allele_of_one_strand_is_no_variant_however_many_datasets_show_it(found):
    assert found.reason(ONE_STRAND) == found.reason(MISREAD) == "SystematicError"


def test_explain_names_the_measure_and_the_limit_that_decided(giab, study, found):
    words = r"What decided: its alleles may be in uneven shares, and the risk is [\d.]+, above most_risk "
    assert re.search(words + "0.01", giab("explain", found.folder, f"chr1:{MOSAIC + 1}").out)
    assert re.search(words + "0.2", study.integrate(most_risk=0.2).explained(MOSAIC))
    assert "What decided" not in found.explained(TRUE_HET)


def test_by_record_explain_names_the_step_and_the_rule(study):
    found = study.integrate(by_locus=False)
    assert "3 datasets of 3 platforms agree, with none set aside" in found.explained(TRUE_HET)
    assert "What decided: a dataset rules the genotype out, and no tranche settles it" in found.explained(DISPUTED)


def test_a_misread_base_does_not_ride_on_the_true_indel_beside_it(tmp_path):
    """Both datasets misread it on one strand, and it lies in the locus of a sure deletion."""
    deletion, misread = Variant.indel(BASES, 3000, HOM, deleted=3), Variant.snp(BASES, 3008, HOM)

    def reads(seed):
        plain, wrong = (
            reads_of(BASES[:6000], own, Platform(150), 30, seed) for own in ([deletion], [deletion, misread])
        )
        return [pair[number % 2] for number, pair in enumerate(zip(plain, wrong, strict=True))]

    found = Study(tmp_path, BASES[:6000], {name: reads(name) for name in "ab"}).integrate()
    assert misread.at not in {one.at for one in found.variants}
    assert found.reason(2000) == "PASS"
