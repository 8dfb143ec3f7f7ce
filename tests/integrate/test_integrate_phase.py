"""The benchmark is phased."""

import random

import pytest

from callers.window import TILE
from giab import Execution
from tests.support.helpers import random_bases, sample_fields
from tests.support.integrating import Study
from tests.support.long_reads import phased_snps, switches
from tests.support.planted import HET, HOM, OTHER_HET, Platform, Variant, diploid_reads

LONG = Platform(6000, 0.005)


def heterozygotes(reference, places, seed):
    rng = random.Random(seed)
    return [Variant.snp(reference, at + rng.randrange(100), rng.choice([HET, OTHER_HET])) for at in places]


WIDE = random_bases(2 * TILE + 20_000, 1)
DESERT = (TILE // 2, TILE // 2 + 8000)  # no heterozygote, for longer than a read
PLACES = [at for at in range(1000, len(WIDE) - 1000, 900) if not DESERT[0] - 100 <= at < DESERT[1]]
SNPS = heterozygotes(WIDE, PLACES, 1)
INDELS = [
    Variant.indel(WIDE, WIDE.index("C", at + 300), copies, inserted="GTA")
    for at, copies in zip(PLACES[::10], [HET, OTHER_HET] * len(PLACES), strict=False)
]
HOMS = [Variant.snp(WIDE, at + 600, HOM) for at in PLACES[::10]]


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    reads = {name: diploid_reads(WIDE, SNPS + INDELS + HOMS, LONG, 16, name) for name in "ab"}
    return Study(tmp_path_factory.mktemp("phase"), WIDE, reads)


@pytest.fixture(scope="module")
def phased(wide):
    return wide.integrate(execution=Execution(threads=1, shard_size=5 * TILE))


def test_heterozygotes_are_phased_without_a_switch(phased):
    calls = phased_snps(phased.folder / "benchmark.vcf.gz")
    assert not phased.errors(SNPS + INDELS + HOMS)
    assert len(calls) >= 0.97 * len(SNPS)
    assert switches({one.at: ("", one.copies.index(1)) for one in SNPS}, calls) == 0
    assert phased.summary["heterozygotes"]["phased"] == sum("|" in sample_fields(row)["GT"] for row in phased.records)


def test_a_phase_set_crosses_tiles_and_ends_where_no_read_links_it(phased):
    calls = phased_snps(phased.folder / "benchmark.vcf.gz")
    (before,), (after,) = ({name for at, (name, _) in calls.items() if (at > DESERT[0]) == side} for side in (0, 1))
    assert max(calls) > 2 * TILE
    assert int(before) < DESERT[0] < int(after)


def test_indels_are_in_phase_with_the_snps(phased):
    truth = {one.at: one.copies for one in SNPS + INDELS}
    hets = [one for one in phased.variants if one.copies != HOM]
    assert sum(not one.is_snp for one in hets) >= 0.9 * len(INDELS)
    assert len({(one.at > DESERT[0], one.copies == truth[one.at]) for one in hets}) == 2


def test_threads_and_shards_change_nothing(wide, phased):
    other = wide.integrate(execution=Execution(threads=2, shard_size=TILE))
    assert (other.records, other.confident) == (phased.records, phased.confident)


def test_phase_can_be_turned_off(wide):
    found = wide.integrate(use_phase=False)
    assert len(found.records) > len(SNPS)
    assert not any("|" in sample_fields(row)["GT"] or "PS" in row[8] for row in found.records)


def test_a_tile_with_no_locus_does_not_take_the_next_ones_phase(tmp_path):
    bases = WIDE[: TILE + 20_000]
    snps = heterozygotes(bases, range(TILE + 5000, TILE + 15_000, 900), 2)
    reads = {
        name: diploid_reads(bases, snps, Platform(6000, 1e-6), 30, name, (TILE - 5000, len(bases))) for name in "ab"
    }
    found = Study(tmp_path, bases, reads).integrate(execution=Execution(threads=1, shard_size=2 * TILE))
    assert len(phased_snps(found.folder / "benchmark.vcf.gz")) == len(snps)
