import random
from itertools import count

import numpy as np
import pandas as pd
import pytest

from reports.scoring.metrics import COUNTS
from tests.support.comparing import counts, scored, write_bed

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.parametrize("seed", range(4))]
LENGTH = 6000


def repetitive(rng):
    units = (
        "".join(rng.choices("ACGT", k=rng.choice([1, 1, 2, 3, 9]))) * rng.choice([1, 1, 2, 5]) for _ in range(LENGTH)
    )
    return "".join(units)[:LENGTH]


def haplotype_edits(rng, reference):
    """Edits (start, end, bases) of one haplotype that do not touch, in tight clusters."""
    edits, position, gap = [], 20, "insertion"
    while (position := position + (step := rng.choice([2, 3, 5, 8, 60, 150]))) < LENGTH - 200:
        # Gaps of one cluster go one way: records that cancel out spell no variant, and match nothing.
        size, gap = rng.randint(1, 4), rng.choice(["insertion", "deletion"]) if step > 50 else gap
        kind = rng.choice(["snp", gap])
        if kind == "snp":
            edits.append((position, position + 1, rng.choice([b for b in "ACGT" if b != reference[position]])))
        else:
            edits.append(
                (position, position + size, "")
                if kind == "deletion"
                else (position, position, reference[position : position + size])
            )
        position = edits[-1][1]
    return edits


def diploid(rng, reference):
    first, second = haplotype_edits(rng, reference), haplotype_edits(rng, reference)
    shared = [edit for edit in first if rng.random() < 0.4]
    return first, sorted(shared + [e for e in second if all(e[1] + 1 < s[0] or s[1] + 1 < e[0] for s in shared)])


def rewritten(rng, reference, edits):
    """The same haplotype: gaps slid right, and close edits joined into one."""
    result = []
    for (start, end, bases), following in zip(edits, [*(edit[0] for edit in edits[1:]), LENGTH - 20], strict=True):
        while end + 2 < following and rng.random() < 0.8:
            if start == end and bases[0] == reference[start]:
                start, end, bases = start + 1, end + 1, bases[1:] + bases[0]
            elif not bases and reference[start] == reference[end]:
                start, end = start + 1, end + 1
        if result and start - result[-1][1] < 9 and rng.random() < 0.5:
            before = result.pop()
            start, bases = before[0], before[2] + reference[before[1] : start] + bases
        result.append((start, end, bases))
    return result


def records(rng, reference, first, second):
    rows = []
    for start, end, bases in sorted({*first, *second}):
        genotype = "1/1" if (start, end, bases) in first and (start, end, bases) in second else "0/1"
        anchor = reference[start - 1] * (end - start != len(bases))
        quality = rng.choice([".", *map(str, range(1, 9))])
        extra = f"qual={quality} filter={rng.choice(['PASS'] * 4 + ['low'])}"
        if reference[start:end] != bases:
            rows.append(f"{start + 1 - len(anchor)} {anchor}{reference[start:end]} {anchor}{bases} {genotype} {extra}")
    return rows


def passing(rows):
    return [row.replace("filter=low", "filter=PASS") for row in rows]


@pytest.fixture
def world(seed):
    """A reference, a truth, the truth written another way, and a query with errors of every kind."""
    rng = random.Random(seed)
    reference = repetitive(rng)
    haplotypes = diploid(rng, reference)
    other_way = [rewritten(rng, reference, edits) for edits in haplotypes]
    faulty = [
        [edit for edit in edits if rng.random() < 0.9] + haplotype_edits(rng, reference)[::9] for edits in other_way
    ]
    truth, same, query = (records(rng, reference, *pair) for pair in (haplotypes, other_way, faulty))
    bed = [(start, start + 370) for start in range(0, LENGTH - 400, 400)]
    return reference, passing(truth), same, query, bed


def test_a_consistent_file_is_perfect_against_itself_however_it_is_written(world):
    reference, truth, same, _, _ = world
    assert len({row.rsplit(None, 2)[0] for row in truth} - {row.rsplit(None, 2)[0] for row in same}) > 30
    for one, other in ((truth, truth), (truth, same), (passing(same), truth)):
        for decompose in (False, True):
            result = scored(one, other, reference=reference, decompose=decompose)
            assert counts(result, "TRUTH.FN QUERY.FP") == (0, 0)
            assert counts(result, "TRUTH.TP")[0] > 100


def test_the_truth_total_does_not_depend_on_the_query(world):
    reference, truth, same, query, bed = world
    totals = [
        scored(truth, calls, bed, reference).scores.xs("*", level="Subset")["TRUTH.TOTAL"]
        for calls in (same, query, [])
    ]
    totals = [total.drop("low", level="Filter", errors="ignore") for total in totals]
    assert all(total.equals(totals[0]) for total in totals)


def test_adding_strata_changes_no_other_row(world):
    reference, truth, _, query, bed = world
    plain = scored(truth, query, bed, reference)
    halves = {"left": write_bed("left.bed", [(0, 3001)]), "all": write_bed("all.bed", [(0, LENGTH)])}
    stratified = scored(truth, query, bed, reference, strata=halves, builtin_strata=True)
    pd.testing.assert_frame_equal(stratified.scores.loc[plain.scores.index], plain.scores)
    pd.testing.assert_frame_equal(stratified.roc, plain.roc)
    whole, everywhere = (
        stratified.scores.xs((name, "ALL", "*"), level=[2, 3, 4])[list(COUNTS)] for name in ("*", "all")
    )
    pd.testing.assert_frame_equal(whole, everywhere)


@pytest.mark.parametrize("squash_ploidy", [False, True])
def test_each_roc_point_equals_filtering_and_comparing_again(world, squash_ploidy):
    reference, truth, _, query, bed = world
    options = {"squash_ploidy": squash_ploidy, "strata": {"left": write_bed("left.bed", [(0, 3001)])}}
    scored(truth, query, bed, reference, roc_regions=["left"], **options)
    keys, names = (
        ["Type", "Subtype", "Subset", "Filter"],
        [*COUNTS, "FP.gt", "FP.al", "TRUTH.TP.het", "QUERY.FP.homalt"],
    )
    curves = pd.read_csv("out.roc.all.csv.gz", dtype={"QQ": str}).query("QQ != '*'")
    checked = count()
    for threshold, points in curves.groupby("QQ"):
        kept = [row for row in query if "qual=." not in row and int(row.split("qual=")[1].split()[0]) >= int(threshold)]
        expected = scored(truth, kept, bed, reference, roc=None, **options).scores.xs("*", level="Genotype")
        points = points.set_index(keys)
        np.testing.assert_array_equal(points[names], expected.loc[points.index, names])
        next(checked)
    assert next(checked) == 8
