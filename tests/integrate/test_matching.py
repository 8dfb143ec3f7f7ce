import itertools
import random

import numpy as np
import pytest

from giab.columns.strings import Strings
from giab.genome.variants import Variants
from giab.vcf.lines import Genotypes
from integrate.matching.haplotypes import Steps, called_edits, match
from tests.support.helpers import stretch_of


def matches(reference, truth, query, **options):
    """Records are (position, REF, ALTs, genotype)."""
    position, ref, alts, genotype = zip(*truth, *query, strict=True)
    count = len(position)
    variants = Variants(np.array(position), Strings.of(ref), Strings.of(map(",".join, alts)))
    genotypes = Genotypes(np.array(genotype), np.full(count, 2), np.zeros(count, bool))
    _, called = called_edits(variants, genotypes, np.zeros(count, bool))
    steps = Steps.of(called, np.arange(count) >= len(truth), np.zeros(count, np.int64))
    return match(steps, count, stretch_of(reference), **options)


def spell(reference, alleles):
    """None if two alleles overlap. Every test allele is a substitution or has a one-base anchor."""
    edits = [
        (pos + 1, pos + len(ref), alt[1:]) if ref[0] == alt[0] else (pos, pos + len(ref), alt)
        for pos, ref, alt in alleles
    ]
    text, done = "", 0
    for start, end, bases in sorted(edits, key=lambda edit: edit[:2]):
        if start < done:
            return None
        text, done = text + reference[done:start] + bases, end
    return text + reference[done:]


def spellings(reference, records, haploid):
    """Every set of haplotypes that a choice among the records can spell, with the choices that spell it."""
    options = [
        [None, *([(a,) for a in set(gt) if a] if haploid else {tuple(gt), tuple(gt[::-1])})] for *_, gt in records
    ]
    found = {}
    for choice in itertools.product(*options):
        taken = [(record, gt) for record, gt in zip(records, choice, strict=True) if gt]
        haplotypes = tuple(
            spell(reference, [(pos, ref, alts[gt[copy] - 1]) for (pos, ref, alts, _), gt in taken if gt[copy]])
            for copy in range(1 if haploid else 2)
        )
        if None not in haplotypes:
            found.setdefault(haplotypes, set()).add(tuple(gt is not None for gt in choice))
    return found


def random_records(rng, reference, growth):
    """Gaps go one way only, so that no records of one side can undo each other: those are never a match."""
    records = []
    for position in sorted(rng.choices(range(2, 12), k=rng.randint(1, 4))):
        base = reference[position]
        ref, alts = base, rng.sample([other for other in "ACG" if other != base], 2)
        if rng.random() < 0.55 and growth > 0:
            alts[0] = base + "".join(rng.choices("AC", k=rng.randint(1, 2)))
        elif rng.random() < 0.55 and growth < 0:
            ref, alts = reference[position : position + rng.randint(2, 3)], [base]
        records.append((position, ref, alts, rng.choice([(0, 1), (0, 1), (1, 1), (1, len(alts))])))
    return records


@pytest.mark.parametrize("haploid", [False, True])
def test_the_matcher_equals_brute_force(haploid):
    rng, rewritten = random.Random(7), 0
    for _ in range(1200):
        reference, growth = "".join(rng.choices("AC", [3, 1], k=16)) + "TGT", rng.choice([-1, 1])
        truth, query = (random_records(rng, reference, growth) for _ in range(2))
        ours, theirs = (spellings(reference, records, haploid) for records in (truth, query))
        valid = {
            one + other
            for haplotypes in ours.keys() & theirs.keys()
            for one in ours[haplotypes]
            for other in theirs[haplotypes]
        }
        found = tuple(matches(reference, truth, query, haploid=haploid).matched.tolist())
        assert found in valid, (reference, truth, query)
        assert sum(found) == max(map(sum, valid)), (reference, truth, query)
        rewritten += any(
            hit and record[0] not in [other[0] for other in query] for record, hit in zip(truth, found, strict=False)
        )
    assert rewritten > 50


def test_records_that_undo_each_other_match_nothing():
    query = [(1, "GA", ["G"], (1, 1)), (5, "A", ["AA"], (1, 1))]
    assert not matches("TGAAAAAACT", [(8, "C", ["G"], (0, 1))], query).matched.any()


def test_a_record_may_lie_between_the_two_alleles_of_another():
    records = [(1, "ACGTA", ["TCGTA", "ACGTC"], (1, 2)), (3, "G", ["C"], (1, 1))]
    assert matches("GACGTAG", records, records).matched.all()


def test_past_the_bound_records_are_matched_by_normalized_form_and_marked():
    reference = "TG" + "A" * 30 + "C" + "GT" * 40
    truth = [(1, "GA", ["G"], (0, 1)), (5, "A", ["AAA"], (0, 1)), (9, "A", ["AAAA"], (0, 1)), (110, "T", ["A"], (0, 1))]
    query = [(20, "AA", ["A"], (0, 1)), (25, "A", ["AAA"], (1, 1)), (110, "T", ["A"], (0, 1))]
    found = matches(reference, truth, query, most_paths=5)
    assert found.matched.tolist() == [True, False, False, True, True, False, True]
    assert found.too_complex.tolist() == [True, True, True, False, True, True, False]
