import math
import random

import numpy as np
import pytest

from callers.error_models.gaps import CONTEXTS, LENGTHS
from callers.local_haplotypes._pair_hmm import PairHmm
from giab.columns.strings import Strings
from giab.genome.repeats import Tracts
from tests.support.helpers import letters, random_bases


def plain_forward(read, qualities, haplotype, rates, motifs=None):
    """The same model, cell by cell in double precision."""
    tracts, size = Tracts.of(letters(haplotype)), len(haplotype)
    moves = []
    numbers = [
        int(haplotype[at - 2 : at + 3].translate(str.maketrans("ACGT", "0123")), 4) if 2 <= at < size - 2 else None
        for at in range(size)
    ]
    factors = [np.ones(5) if motifs is None or number is None else motifs[number] for number in numbers]
    for at, (period, length) in enumerate(zip(tracts.period, tracts.length, strict=True)):
        tandem, capped = int(period > 1), min(length, LENGTHS - 1)
        if tandem and length * rates[:2, 0, 1].sum() > rates[:2, 1, capped].sum():
            tandem, capped, length = 0, 1, 1
        if tandem or at == 0 or haplotype[at] != haplotype[at - 1]:
            deletions = factors[at][4] if not tandem and capped <= 7 else 1
        insert, omit = rates[0, tandem, capped] / length, deletions * rates[1, tandem, capped] / length
        emit_any = 0.7 if tandem else 0.25 * min(1, 0.5 * rates[0, 0, 1] / insert)
        extend = 0.45 if tandem else rates[2, 0, capped]
        moves.append((insert, omit, extend, emit_any, 0 if tandem else 1 - 4 * emit_any))
    match, insertion, deletion = [1.0] * (size + 1), [0.0] * (size + 1), [0.0] * (size + 1)
    for base, quality in zip(read, qualities, strict=True):
        error = min(0.75, max(1e-4, 10 ** (-quality / 10)))
        above = match, insertion, deletion
        match, insertion, deletion = ([0.0] * (size + 1) for _ in range(3))
        for j, (insert, omit, extend, emit_any, emit_same) in enumerate(moves, 1):
            insert_before, extend_before = (moves[j - 2][0], moves[j - 2][2]) if j > 1 else (0, 0.2)
            emitted = 0.25 if base == "N" else 1 - error if base == haplotype[j - 1] else error / 3
            gap = above[1][j - 1] + above[2][j - 1]
            read_as = factors[j - 1][:4].mean() if base == "N" else factors[j - 1]["ACGT".index(base)]
            match[j] = read_as * emitted * (above[0][j - 1] * (1 - insert_before - omit) + gap * (1 - extend_before))
            insertion[j] = (emit_any + emitted * emit_same) * (above[0][j] * insert + above[1][j] * extend)
            deletion[j] = match[j - 1] * omit + deletion[j - 1] * extend_before
    return math.log(sum(match) + sum(insertion))


@pytest.mark.parametrize("by_motif", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_equals_a_plain_python_forward_algorithm(seed, by_motif):
    """The haplotype is long enough for the kernel to prune, and in the first batch single gaps outnumber slips."""
    rng = random.Random(seed)
    haplotype = (
        random_bases(25, seed)
        + "A" * rng.randrange(4, 12)
        + random_bases(9, seed + 9)
        + "CT" * 7
        + random_bases(20, -seed)
    )
    reads = []
    for _ in range(19):
        read = list(haplotype[rng.randrange(20) : rng.randrange(40, len(haplotype))])
        for _ in range(rng.randrange(6)):
            at = rng.randrange(len(read))
            read[at : at + rng.randrange(3)] = rng.choices("ACGTN", k=rng.randrange(3))
        reads.append("".join(read))
    column = Strings.of(reads)
    qualities = np.array([rng.randrange(2, 45) for _ in column.data], np.uint8)
    rates = np.random.default_rng(seed).uniform(1e-4, 0.05, (2, 3, *CONTEXTS[1:]))
    rates[1, :2, 0, 1] = 1e-4
    motifs = np.random.default_rng(seed).uniform(0.3, 2, (2, 1024, 5)).astype(np.float32) if by_motif else None
    batches = np.array([0] * 11 + [1] * 8, np.int32)
    hmm = PairHmm(
        column.data, qualities, column.starts, column.ends, batches, rates, len(reads), len(haplotype), motifs
    )
    expected = [
        plain_forward(read, qualities[start:end].tolist(), haplotype, rates[batch], motifs[batch] if by_motif else None)
        for read, start, end, batch in zip(reads, column.starts, column.ends, batches, strict=True)
    ]
    np.testing.assert_allclose(hmm.log_likelihoods(letters(haplotype)), expected, atol=1e-3)
