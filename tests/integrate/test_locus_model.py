"""The parts of arbitration by locus, each against brute force or against data drawn from known rates."""

import random

import numpy as np
import pytest

from callers.genotypes import genotype_index
from callers.sites import Candidates, Sites
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.genome.variants import Edits
from integrate.benchmark.arbitration.reliability import Ballots, Reliability, Standing
from integrate.benchmark.inputs.open_datasets import StudyDesign
from integrate.benchmark.loci.bounds import Changes, Loci
from integrate.benchmark.loci.haplotypes import HYPOTHESES
from integrate.benchmark.loci.polish import polished, slipped
from integrate.benchmark.sequences import spelling, spelt
from tests.support.helpers import random_bases, stretch_of


def by_hand(template, edits):
    for start, end, bases in sorted(edits, reverse=True):
        template = template[:start] + bases + template[end:]
    return template


def random_edits(rng, size, letters):
    places = sorted(rng.sample(range(10, size - 20, 6), rng.randrange(5)))
    return [(at, at + rng.randrange(6), "".join(rng.choices(letters, k=rng.choice([0, 1, 1, 3, 40])))) for at in places]


@pytest.mark.parametrize("letters", ["ACGT", "AC"])
def test_edits_and_sequences_convert_both_ways(letters):
    rng, size = random.Random(1), 90
    reference = random_bases(200 * size, 2, letters)
    starts = np.arange(200) * size
    templates = [reference[start : start + size] for start in starts]
    wanted = [random_edits(rng, size, letters) for _ in templates]
    sequences = list(map(by_hand, templates, wanted))
    rows = [(number, *edit) for number, own in enumerate(wanted) for edit in own]
    rng.shuffle(rows)
    owner, start, end, bases = zip(*rows, strict=True)
    found, fits = spelt(
        Strings.of(templates), np.array(owner), Edits(np.array(start), np.array(end), Strings.of(bases))
    )
    assert (found.tolist(), fits.all()) == (sequences, True)

    owner, edits = spelling(stretch_of(reference), starts, starts + size, found)
    for number, sequence in enumerate(sequences):
        own = edits[owner == number]
        listed = zip(own.start - starts[number], own.end - starts[number], own.bases.tolist(), strict=True)
        assert by_hand(templates[number], listed) == sequence
        assert ((own.start[1:] > own.end[:-1]) | own.is_snp[1:]).all()  # so no record's anchor is changed


def test_edits_that_overlap_do_not_fit():
    edits = Edits(np.array([2, 4, 2, 5]), np.array([5, 5, 5, 6]), Strings.of(["", "A", "", "A"]))
    assert spelt(Strings.of(["CCGGTTCC"] * 2), np.array([0, 0, 1, 1]), edits)[1].tolist() == [False, True]


def test_noisy_reads_polish_a_draft_and_a_minority_gives_a_rival():
    rng, truth = random.Random(3), random_bases(300, 4)
    rare = truth[:100] + truth[103:]

    def noisy(bases):
        return "".join(rng.choice(["", base + "A", "C"]) if rng.random() < 0.04 else base for base in bases)

    reads = Strings.of([noisy(truth) for _ in range(14)] + [noisy(rare) for _ in range(6)])
    _, found = polished(reads[:1], np.zeros(len(reads), np.int64), reads)
    assert found.tolist()[:2] == [truth, rare]


def test_a_repeats_rivals_have_a_unit_more_and_less():
    def sequence(run, units):
        return "GCTG" + "A" * run + "GCTTG" + "CAG" * units + "TTAC"

    _, found = slipped(Strings.of([sequence(9, 6)]))
    assert set(found.tolist()) == {sequence(10, 6), sequence(8, 6), sequence(9, 7), sequence(9, 5)}


GENOTYPES = [genotype_index(0, 0), genotype_index(0, 1), genotype_index(1, 1)]


def drawn_ballots(failure_rates, loci=6000):
    """A source that fails is just as sure, of a genotype drawn afresh."""
    rng = np.random.default_rng(5)
    shape = loci, len(failure_rates)
    truth = rng.choice(GENOTYPES, loci, p=[0.5, 0.3, 0.2])
    called = np.where(
        rng.random(shape) < failure_rates, rng.choice(GENOTYPES, shape, p=[0.5, 0.3, 0.2]), truth[:, None]
    )
    odds = np.zeros((loci, HYPOTHESES), np.float32)
    odds[:, GENOTYPES] = 1
    likelihoods = np.where(called[..., None] == np.arange(HYPOTHESES), 0, -200).astype(np.float32)
    ballots = Ballots(np.arange(loci), np.zeros(loci, int), odds, likelihoods, np.zeros(shape, int), np.zeros(shape))
    names, none = tuple(map(str, failure_rates)), np.zeros(shape[1], bool)
    return ballots, StudyDesign(names, names, np.arange(shape[1]), none, none), truth


def test_failure_rates_are_learnt_without_the_truth_and_the_risks_add_up_to_the_errors():
    rates = [0.02, 0.1, 0.3]
    ballots, design, truth = drawn_ballots(rates)
    learnt = Reliability.learn(ballots, design)
    assert learnt.worths[:, 0, Standing.ORDINARY, -1] == pytest.approx(rates, abs=0.02)
    assert learnt.forms[0, :3] == pytest.approx([0.5, 0.3, 0.2], abs=0.02)
    posteriors = learnt.posteriors(ballots)
    wrong = (posteriors.argmax(axis=1) != truth).sum()
    assert (1 - posteriors.max(axis=1)).sum() == pytest.approx(wrong, rel=0.3)


@pytest.mark.parametrize(("after", "anchor"), [("GTCAGTCAGT", 4), ("AAAGTCAGTC", 4), ("AAAAAAGTCA", 7)])
def test_reads_are_compared_past_a_homopolymer_at_the_edge_of_a_locus(after, anchor):
    """Or those without an insertion in it would fit the insertion as well as the reference."""
    stretch = stretch_of("GTCAGTCAGT" + "CTGACTGACTG" + after)
    snp = Edits(np.array([15]), np.array([16]), Strings.of(["A"]))
    sites = Sites.discovered(Candidates(snp, np.ones(1)), stretch)
    loci = Loci.of(sites, Changes.of(snp[:0], stretch), Intervals.merged(), np.zeros(0, bool), stretch)
    assert (loci.start.item(), loci.end.item(), loci.anchors.tolist()) == (10, 21, [[4, anchor]])
