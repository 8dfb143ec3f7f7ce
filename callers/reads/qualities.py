"""What each batch's base qualities, or their absence, are worth: measured against the reference on the probes."""

from __future__ import annotations

import numpy as np

from callers.evidence.pileup import Pileup
from callers.evidence.skipped_reads import MIN_BASE_QUALITY, MIN_MAPQ
from callers.genotypes import PHRED_PER_NAT, error_rate
from callers.reads import _covariates
from giab.columns.arrays import Bools, Bytes, Floats, Ints
from giab.genome.reference import N, Stretch
from giab.reads.block import ASSUMED_QUALITY, NO_QUALITY, ReadBlock

QUALITIES = NO_QUALITY + 1
AS_REPORTED = np.append(np.arange(NO_QUALITY), ASSUMED_QUALITY).astype(np.uint8)
_BASES_OF_A_PROBE = 250_000
_FEWEST_BASES = 20_000
_VARIANT_READS, _VARIANT_SHARE = 2, 0.3
_PRIOR_ERRORS = 3  # the weight of the expected rate, in errors
_TOLERATED_FACTOR = 3  # between the reported and the measured errors of short reads
_UNSEEN_VARIANTS = 1e-3  # at low depth, this share of the bases differ and cannot be told from errors
_NEGLIGIBLE_SHARE = 0.2
_LOWEST, _HIGHEST = 2, 45
_REPORTED_RATES = error_rate(np.minimum(AS_REPORTED, _HIGHEST).astype(int))


def count_qualities(block: ReadBlock, pileup: Pileup, stretch: Stretch, counts: Ints) -> None:
    """Adds to `counts`, by batch, quality, then match or mismatch. Bases that look variant are left out."""
    offset, code = np.divmod(np.flatnonzero(pileup.mismatches.ravel() >= _VARIANT_READS), 4)
    masked = stretch.bases.copy()
    masked[offset[pileup.mismatches[offset, code] >= _VARIANT_SHARE * pileup.good_bases[offset]]] = N
    block = block[block.reads.mapq >= MIN_MAPQ]
    step = 1 if block.is_long else len(block.bases) // _BASES_OF_A_PROBE + 1
    _covariates.count_by_quality(block[np.arange(0, len(block), step)], masked, stretch.start, counts)


def _measured_rates(bases: Ints, errors: Ints) -> Floats:
    """By quality. One with few bases leans on its reported rate, scaled as the whole batch is."""
    reported = _REPORTED_RATES
    scale = (errors[:NO_QUALITY].sum() + _PRIOR_ERRORS) / (bases[:NO_QUALITY] @ reported[:NO_QUALITY] + _PRIOR_ERRORS)
    expected = np.minimum(reported * scale, 0.75)
    rates: Floats = (errors + _PRIOR_ERRORS) / (bases + _PRIOR_ERRORS / expected)
    return rates


def _hold_as_reported(bases: Ints, errors: Ints) -> bool:
    reported = bases @ _REPORTED_RATES
    unseen = _UNSEEN_VARIANTS * bases.sum()
    are_near = reported / _TOLERATED_FACTOR <= errors.sum() <= reported * _TOLERATED_FACTOR + unseen
    return bool(are_near and not bases[NO_QUALITY])


def quality_tables(counts: Ints, is_long: Bools) -> Bytes | None:
    """By batch and reported quality: the quality to use instead. None if all may stand.

    Those of short reads stand if they are about right, since the probes cannot tell mismapped reads from miscalls.
    """
    tables = np.tile(AS_REPORTED, (len(counts), 1))
    for table, own, long_reads in zip(tables, counts, is_long, strict=True):
        bases = own.sum(axis=1)
        errors = own[:, 1]
        if bases.sum() >= _FEWEST_BASES and (long_reads or not _hold_as_reported(bases, errors)):
            table[:] = (-PHRED_PER_NAT * np.log(_measured_rates(bases, errors))).round().clip(_LOWEST, _HIGHEST)
            # However poor a platform is, its ordinary bases are used.
            ordinary = np.median(np.repeat(table, bases * 1000 // bases.sum()))
            table[(table >= ordinary) & (table < MIN_BASE_QUALITY)] = MIN_BASE_QUALITY
    return None if (tables == AS_REPORTED).all() else tables


def changes_the_usable_bases(tables: Bytes | None, counts: Ints) -> bool:
    """Whether what was counted with the qualities as they are stored must be counted again."""
    bases = counts.sum(axis=2)
    if tables is None or bases[:, NO_QUALITY].any():
        return bool(bases[:, NO_QUALITY].any())
    crossing = (tables >= MIN_BASE_QUALITY) != (AS_REPORTED >= MIN_BASE_QUALITY)
    return bool(((bases * crossing).sum(axis=1) > _NEGLIGIBLE_SHARE * bases.sum(axis=1)).any())
