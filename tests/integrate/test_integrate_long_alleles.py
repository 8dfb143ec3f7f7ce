"""Long reads resolve insertions and deletions, to the base."""

import numpy as np
import pytest

from callers.window import TILE
from giab import Execution
from giab.columns.intervals import Intervals
from tests.support.helpers import bed_rows, random_bases
from tests.support.integrating import Study
from tests.support.planted import HET, HOM, OTHER_HET, Platform, Variant, diploid_reads, haplotypes, spelt

STEP = 5000
EXPANDED, CONTRACTED, TWO_LENGTHS = 8 * STEP, 9 * STEP, 10 * STEP
REPEATS = {EXPANDED: "CAG" * 20, CONTRACTED: random_bases(23, 7) * 10, TWO_LENGTHS: "GATA" * 15}
BASES = "".join(
    ("T" + REPEATS.get(at, "") + random_bases(STEP, at))[:STEP] for at in range(0, TWO_LENGTHS + 2 * STEP, STEP)
)
EVENTS = {
    "het insertion of 60": [Variant.indel(BASES, STEP, HET, inserted=random_bases(60, 1))],
    "het deletion of 60": [Variant.indel(BASES, 2 * STEP, OTHER_HET, deleted=60)],
    "hom insertion of 320": [Variant.indel(BASES, 3 * STEP, HOM, inserted=random_bases(320, 2))],
    "hom deletion of 400": [Variant.indel(BASES, 4 * STEP, HOM, deleted=400)],
    "het insertion of 900": [Variant.indel(BASES, 5 * STEP, OTHER_HET, inserted=random_bases(900, 3))],
    "het deletion of 900": [Variant.indel(BASES, 6 * STEP, HET, deleted=900)],
    "insertion beside a SNP": [
        Variant.indel(BASES, 7 * STEP, HET, inserted=random_bases(150, 4)),
        Variant.snp(BASES, 7 * STEP + 12, OTHER_HET),
    ],
    "repeat expansion": [Variant.indel(BASES, EXPANDED, HET, inserted="CAG" * 50)],
    "repeat contraction": [Variant.indel(BASES, CONTRACTED, OTHER_HET, deleted=4 * 23)],
    "two expansions of a repeat": [
        Variant.indel(BASES, TWO_LENGTHS, HET, inserted="GATA" * 16),
        Variant.indel(BASES, TWO_LENGTHS, OTHER_HET, inserted="GATA" * 45),
    ],
}
TRUTH = [one for own in EVENTS.values() for one in own]
PLATFORMS = {"accurate": Platform(6000, 0.002), "noisier": Platform(6000, 0.03, quality="0")}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    reads = {name: diploid_reads(BASES, TRUTH, platform, 30, name) for name, platform in PLATFORMS.items()}
    return Study(tmp_path_factory.mktemp("long_alleles"), BASES, reads)


@pytest.fixture(scope="module")
def found(study):
    return study.integrate()


def around(event):
    return EVENTS[event][0].at - 300, EVENTS[event][0].at + 1300


def is_confident(found, start, end):
    return any(row[1] <= start and end <= row[2] for row in found.confident)


def sequences(variants, start, end):
    return sorted(spelt(BASES, own, start, end) for own in haplotypes(variants))


@pytest.mark.parametrize("event", EVENTS)
def test_both_haplotypes_are_kept_exactly(found, event):
    assert is_confident(found, *around(event)), found.uncertain
    assert sequences(found.variants, *around(event)) == sequences(TRUTH, *around(event))


def test_nothing_else_is_called(found):
    assert len(found.variants) == len(TRUTH)


def test_the_bed_of_small_variants_leaves_them_out_with_their_repeats(found):
    small = Intervals.merged(*np.array([row[1:] for row in bed_rows(found.folder / "benchmark.small.bed")]).T)
    for one in TRUTH:
        assert not small.overlaps(np.array([one.at - 45]), np.array([one.at + len(one.ref) + 45]))[0]
    assert not small.contains(np.array([CONTRACTED + 230 + 45]))[0]
    assert small.size > found.bases - sum(len(one.ref) + 400 for one in TRUTH)


def test_noisy_reads_never_miscount_the_units_of_an_expansion(tmp_path):
    """Each read's errors put the missing unit of a short draft in another place."""
    places = range(STEP, 13 * STEP, STEP)
    bases = random_bases(STEP) + "".join(("T" + "CAG" * 20 + "T" + random_bases(STEP, at))[:STEP] for at in places)
    truth = [Variant.indel(bases, at, HET, inserted="CAG" * 50) for at in places]
    reads = {
        "noisy": diploid_reads(bases, truth, Platform(6000, 0.05, quality="0"), 30, 1),
        "another": diploid_reads(bases, truth, Platform(6000, 0.05, quality="0"), 15, 2),
    }
    growths = [len(one.alt) - len(one.ref) for one in Study(tmp_path, bases, reads).integrate().variants]
    assert set(growths) == {150}
    assert len(growths) >= len(places) // 3


def test_a_snp_is_kept_at_any_distance_from_a_long_allele(tmp_path):
    """One of them lies at the very edge of the window whose consensus is taken."""
    truth = []
    for number, distance in enumerate([*range(-28, -20), *range(80, 88)], 1):
        truth += [
            Variant.indel(BASES, 2000 * number, HET, deleted=60),
            Variant.snp(BASES, 2000 * number + distance, HOM),
        ]
    reads = {name: diploid_reads(BASES, truth, PLATFORMS["accurate"], 30, name) for name in "ab"}
    found = Study(tmp_path, BASES, reads).integrate()
    assert sequences(found.variants, 1000, 34_000) == sequences(truth, 1000, 34_000)


def test_a_locus_may_reach_far_into_the_next_tile(tmp_path):
    bases = random_bases(TILE + 12_000, 9)
    truth = [Variant.indel(bases, TILE - 700, HET, deleted=3000), Variant.snp(bases, TILE + 1800, OTHER_HET)]
    truth += [Variant.snp(bases, TILE + 2500, HOM)]
    span = TILE - 12_000, len(bases)
    reads = {name: diploid_reads(bases, truth, Platform(12_000, 0.002), 30, name, span) for name in "ab"}
    study = Study(tmp_path, bases, reads)
    for shard_size in (TILE, 2 * TILE):
        found = study.integrate(execution=Execution(threads=1, shard_size=shard_size))
        assert is_confident(found, TILE - 2000, TILE + 2305), found.uncertain
        assert found.bases + sum(end - start for _, start, end, _ in found.uncertain) == len(bases)
        assert {spelt(bases, own) for own in haplotypes(found.variants)} == {
            spelt(bases, own) for own in haplotypes(truth)
        }
