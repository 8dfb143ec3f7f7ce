"""A repeat whose reads show a length that no genotype gives is left out."""

import pytest

from tests.support.helpers import random_bases
from tests.support.integrating import Study
from tests.support.planted import HET, HOM, OTHER_HET, Platform, Variant, diploid_reads

STEP = 2000
TWO_LENGTHS, THREE_LENGTHS = 2 * STEP, 3 * STEP  # the repeat at STEP has no variant
BASES = "".join(("T" + "CAG" * 10 * (0 < n < 4) + random_bases(STEP, n))[:STEP] for n in range(5))
TRUTH = [
    Variant.indel(BASES, TWO_LENGTHS, HET, inserted="CAG" * 2),
    Variant.indel(BASES, TWO_LENGTHS, OTHER_HET, deleted=3),
]
# Each is in about a third of the reads. A genotype can hold two of them.
THIRDS = [
    (Variant.indel(BASES, THREE_LENGTHS, HOM, inserted="CAG" * 2), 14),
    (Variant.indel(BASES, THREE_LENGTHS, HOM, inserted="CAG" * 4), 14),
    (Variant.indel(BASES, THREE_LENGTHS, HOM, deleted=6), 12),
]


def reads(name):
    return [
        line
        for number, (third, depth) in enumerate(THIRDS)
        for line in diploid_reads(BASES, [*TRUTH, third], Platform(250), depth, f"{name}{number}")
    ]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return Study(tmp_path_factory.mktemp("repeat_lengths"), BASES, {name: reads(name) for name in "ab"})


def test_only_the_repeat_with_a_third_length_is_left_out(study):
    found = study.integrate()
    ((_, start, end, reason),) = found.uncertain
    assert reason == "AlleleBalance"
    assert THREE_LENGTHS - 20 < start <= THREE_LENGTHS < THREE_LENGTHS + 30 < end < THREE_LENGTHS + 50
    assert [one.at for one in found.variants] == [TWO_LENGTHS] * 2
    assert "Not accepted. AlleleBalance" in found.explained(THREE_LENGTHS)
