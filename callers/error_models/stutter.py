"""Fitting how reads misstate the length of a repeat.

False insertions and deletions are Poisson events of geometric length, and a read shows their sum. Each tract has an
unknown genotype, so the rates come from EM over both the genotypes and the events.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Floats, Ints, Table, run_heads

MOST_UNITS = 6  # a longer change counts as this long
CHANGES = np.arange(-MOST_UNITS, MOST_UNITS + 1)
_GRID = 64
_FIRST, _SECOND = (CHANGES[rows] for rows in np.triu_indices(len(CHANGES)))
_COPIES = np.add(*(alleles[:, None] == CHANGES for alleles in (_FIRST, _SECOND)), dtype=float)  # by genotype and allele
_BLIND = 0.1  # reads that end in a repeat are aligned as the reference, whatever their allele
_FLOOR = 1e-7
_MOST_TRACTS = 4000  # of one context; a sample of them stands for any more


@dataclass(frozen=True, eq=False)
class SeenTracts(Table):
    context: Ints
    reads: Floats  # by entry of CHANGES


@dataclass(frozen=True, eq=False)
class Events(Table):
    """By context: the rates of insertions and deletions, and the chance that one goes on for another unit."""

    insertions: Floats
    deletions: Floats
    extension: Floats

    def distributions(self) -> Floats:
        """The chance of each change on a circular grid; and, given each change, the expected number of insertions, of
        deletions, and of the units in both."""
        length = np.arange(_GRID) * (np.arange(_GRID) < _GRID // 3)
        extension = self.extension[:, None]
        sizes = (1 - extension) * extension ** np.maximum(length - 1, 0) * (length > 0)
        one, units = np.fft.rfft(sizes), np.fft.rfft(sizes * length)
        insertions, deletions = self.insertions[:, None], self.deletions[:, None]
        total = np.exp(insertions * (one - 1) + deletions * (one.conj() - 1))
        parts = [total, insertions * one * total, deletions * one.conj() * total]
        parts.append((insertions * units + deletions * units.conj()) * total)
        found: Floats = np.maximum(np.fft.irfft(np.stack(parts), _GRID), 0)
        found[0] += _FLOOR
        found[1:] /= found[0]
        return found


def _genotype_priors(varies: Floats) -> Floats:
    step = 0.5 ** np.abs(CHANGES) * (CHANGES != 0)
    first, second = (step[alleles + MOST_UNITS] / step.sum() for alleles in (_FIRST, _SECOND))
    shares = np.select(
        [_FIRST * _SECOND == 0, _FIRST == _SECOND], [0.55 * (first + second), 0.3 * first], 0.3 * first * second
    )
    return np.where(shares > 0, varies[:, None] * shares, 1 - varies[:, None])


def expected_events(tracts: SeenTracts, events: Events, varies: Floats, certain: Floats) -> Floats:
    """By context: the expected insertions, deletions and units in both.

    `varies` is the prior that a context's tract has a variant. `certain` has the reads, by context and change, of
    the tracts that plainly have none.
    """
    used = np.union1d(tracts.context, np.flatnonzero(certain.any(axis=1)))
    tables = events[used].distributions()
    expected = np.zeros((3, len(certain)))
    expected[:, used] = (certain[used] * tables[1:, :, CHANGES]).sum(axis=2)
    # Under each allele, a read has a change by error, or is blind and shows none.
    errors = tables[:, :, CHANGES - CHANGES[:, None]]
    blind = _BLIND * (CHANGES[:, None] != 0)
    by_error = errors[0] * (1 - blind)
    by_genotype = (by_error + blind * (CHANGES == 0)).swapaxes(1, 2) @ _COPIES.T
    log_chance, priors = np.log(by_genotype), np.log(_genotype_priors(varies[used]))
    order = np.argsort(tracts.context, kind="stable")
    weights = np.zeros(by_genotype.shape)
    for rows in np.split(order, np.flatnonzero(run_heads(tracts.context[order])))[1:]:
        context = used.searchsorted(tracts.context[rows[0]])
        reads = tracts.reads[rows[:: len(rows) // _MOST_TRACTS + 1]]
        fit = reads @ log_chance[context] + priors[context]
        posterior = np.exp(fit - fit.max(axis=1, keepdims=True))
        weights[context] = reads.T @ (posterior / posterior.sum(axis=1, keepdims=True)) * (len(rows) / len(reads))
    shares = ((weights / by_genotype) @ _COPIES).swapaxes(1, 2) * by_error
    expected[:, used] += (shares * errors[1:]).sum(axis=(2, 3))
    return expected
