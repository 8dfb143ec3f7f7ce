import random
import re

import numpy as np
import pytest

from giab.columns.intervals import Intervals
from reports import compare
from reports.scoring import builtin_strata as module
from reports.scoring.builtin_strata import BUILTIN_NAMES, builtin_strata
from tests.support.helpers import SERIAL, other_base, stretch_of, write_fasta, write_vcf

pytestmark = pytest.mark.usefixtures("here")


def patchwork(seed, length=30_000):
    rng, bases = random.Random(seed), ""
    while len(bases) < length:
        unit = "".join(rng.choices("ACGT", k=rng.randint(1, 6)))
        letters = rng.choice(["ACGT", "AAATTTCG", "AAAATTTTCG", "CCGGAT", "CCCGGGAT"])
        bases += (unit * 40)[: rng.randint(5, 35)] + "".join(rng.choices(letters, k=rng.choice([0, 3, 40, 300])))
        bases += "N" * rng.choice([0] * 20 + [1, 12])
    return bases[:length]


def plain_search(bases):
    runs = [(match.start() - 5, match.end() + 5) for match in re.finditer(r"([ACGT])\1{6,}", bases)]
    tandem = [
        (at - 5, at + size + 5)
        for period, size in {2: 11, 3: 15, 4: 20, 5: 25, 6: 30}.items()
        for at in range(len(bases) - size + 1)
        if (tract := bases[at : at + size])[period:] == tract[:-period] and len(set(tract)) > 1 and "N" not in tract
    ]
    windows = ((at, bases[at : at + 100]) for at in range(len(bases) - 99))
    gc = {at: window.count("G") + window.count("C") for at, window in windows if "N" not in window}
    found = [
        [run for run in runs if run[1] - run[0] < 22],
        [run for run in runs if run[1] - run[0] >= 22],
        tandem,
        [(at, at + 100) for at, count in gc.items() if count < 25],
        [(at, at + 100) for at, count in gc.items() if count > 65],
    ]
    return [Intervals.merged(*zip(*pairs, strict=True)).clipped(0, len(bases)) for pairs in found]


@pytest.mark.parametrize("seed", range(3))
def test_any_windows_hold_what_a_plain_search_finds(seed):
    bases = patchwork(seed)
    expected = plain_search(bases)
    assert all(map(len, expected))
    for width in (1, 2, 37, len(bases)):
        starts = np.arange(0, len(bases), width + 2)
        windows = Intervals.merged(starts, starts + width)
        found = builtin_strata(stretch_of(bases), windows)
        assert [one.pairs() for one in found] == [(one & windows).pairs() for one in expected]


def write_bed(path, pairs):
    path.write_text("".join(f"chr1\t{start}\t{end}\n" for start, end in pairs))
    return path


def compared_both_ways(here, **regions):
    """The rows of the built-in strata, and of BED files that hold the same bases."""
    bases, rng = patchwork(4), random.Random(4)
    rows = []
    for at in range(0, len(bases) - 9, 23):
        ref = bases[at : at + rng.choice([1, 1, 6])]
        if "N" not in ref:
            rows.append(f"{at + 1} {ref} {ref[0] if ref[1:] else rng.choice([other_base(ref), ref + 'CA'])} 0/1")
    files = [write_vcf(name, rng.sample(rows, len(rows) - 99)) for name in ("truth.vcf", "query.vcf")]
    beds = zip(BUILTIN_NAMES, plain_search(bases), strict=True)
    strata = {name: write_bed(here / f"{name}.bed", one.pairs()) for name, one in beds}
    files.append(write_fasta("ref.fa", bases))
    return (
        compare(*files, "out", execution=SERIAL, **regions, **options).scores.sort_index()
        for options in ({"builtin_strata": True}, {"strata": strata})
    )


@pytest.mark.parametrize("option", ["confident", "target_regions"])
def test_every_number_is_that_of_the_same_strata_in_files(here, option):
    bed = write_bed(here / "panel.bed", [(0, 900), (1000, 1001), (1200, 4000), (19_000, 19_300), (29_500, 30_000)])
    built_in, from_files = compared_both_ways(here, **{option: bed})
    assert built_in.equals(from_files)


def test_a_panel_on_a_large_reference_lacks_only_the_size_outside_it(here, monkeypatch):
    monkeypatch.setattr(module, "_ALWAYS_MEASURED", 1000)
    built_in, from_files = compared_both_ways(here, confident=write_bed(here / "panel.bed", [(9000, 12_000)]))
    assert built_in.drop(columns="Subset.Size").equals(from_files.drop(columns="Subset.Size"))
    assert built_in["Subset.Size"][built_in.index.isin(BUILTIN_NAMES, level="Subset")].isna().all()
