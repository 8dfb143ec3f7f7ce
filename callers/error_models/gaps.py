"""How often a batch of reads shows a false insertion or deletion, by the repeat that it lies in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from callers.error_models.stutter import CHANGES, MOST_UNITS, Events, SeenTracts, expected_events
from callers.evidence.pileup import Pileup
from callers.window import Window
from giab.columns.arrays import Bools, Floats, Ints, group_sums
from giab.genome.reference import Stretch
from giab.genome.repeats import Tracts
from giab.genome.variants import Edits
from giab.reads.block import ReadBlock

SNP_HETEROZYGOSITY = 1e-3
# By the length of a homopolymer, and of a repeat with a longer unit. Rounded from NIST's HG002 v4.2.1 in chr20:1-5 Mb.
_VARIANT_SHARES = ({1: 1.5e-4, 5: 1.2e-3, 8: 0.03, 11: 0.2, 16: 0.4}, {7: 2e-3, 13: 0.016, 20: 0.12, 28: 0.4})
LENGTHS = 48  # longer tracts share the last rate
# A context is (insertion or deletion, homopolymer or longer unit, length of the tract).
CONTEXTS = (2, 2, LENGTHS)
_LOWEST_RATE, _HIGHEST_RATE = 1e-5, 2.0
_TRACT_CONTEXTS = 2 * LENGTHS
_PLAINLY_REFERENCE = 0.85
_ROUNDS, _NOISY_ROUNDS, _ROUNDS_TO_SETTLE = 13, 30, 4  # noise makes EM slow
_EXTENSION_WEIGHT = 200
_NOISY_RATES = {1: 1e-3, 5: 0.05}  # by the length of the homopolymer
_EACH_FURTHER_UNIT = 0.55  # at the sites where long gaps recur
# With this many false gaps a read, nothing can be learnt of a repeat's length, and any length must fit about as well.
HOPELESS_RATE, _HOPELESS_EXTENSION = 1.5, 0.75
_MOST_MODELS = 8
_USUAL_RATE = 2e-5
# Of the log rate with length, in homopolymers and in longer units.
_USUAL_SLOPES = np.array([[0.5], [0.15]]) / (1 + (np.arange(1, LENGTHS) / 12) ** 4)
_USUAL_BENDS = np.maximum(0.04, 0.8 * 0.7 ** np.arange(LENGTHS - 2))
_SLOPE_WEIGHT = 4
_TRACT_VARIANCE, _READS_OF_A_TRACT = 0.25, 30
_MOST_READS_OF_A_TRACT = 60  # at 30, real genomes of 60x gain errors; at 100, panels do


def tract_contexts(tracts: Tracts) -> Ints:
    context: Ints = (tracts.period > 1) * LENGTHS + np.minimum(tracts.length, LENGTHS - 1)
    return context


def gap_contexts(gaps: Edits, stretch: Stretch, tracts: Tracts) -> Ints:
    """The flat context of each left-aligned gap. One that is no slip of its tract counts as outside any."""
    around = tracts[np.minimum(gaps.start - stretch.start, len(tracts) - 1)]
    slips = gaps.rightmost_end(stretch) - gaps.start >= around.length - 1
    context: Ints = (gaps.growth < 0) * 2 * LENGTHS + np.where(slips, tract_contexts(around), 1)
    return context


def gap_error_rates(gaps: Edits, stretch: Stretch, tracts: Tracts, rates: Floats) -> Floats:
    """The share of reads that show each gap falsely, given a sample's `rates` by context."""
    further = _EACH_FURTHER_UNIT ** further_units(gaps, stretch, tracts)
    shares: Floats = rates.ravel()[gap_contexts(gaps, stretch, tracts)] * further
    return shares


def further_units(gaps: Edits, stretch: Stretch, tracts: Tracts) -> Floats:
    """How many units of its repeat each gap has beyond one. Each makes it rarer as an error."""
    units: Floats = np.abs(gaps.growth) / tracts.period.take(gaps.start - stretch.start, mode="clip")
    return (units - 1).clip(0, 20)


def reads_at_gaps(pileup: Pileup, stretch: Stretch) -> Ints:
    """The reads that could have shown each gap."""
    return np.maximum(pileup.well_mapped[np.maximum(pileup.gaps.start - 1 - stretch.start, 0)], pileup.gap_reads)


def _seen_tracts(pileup: Pileup, stretch: Stretch, tracts: Tracts) -> SeenTracts:
    """The tracts in which any read has a gap. A context here is one of the last two axes of CONTEXTS."""
    gaps = pileup.gaps
    context = gap_contexts(gaps, stretch, tracts) % _TRACT_CONTEXTS
    period = np.where(context >= LENGTHS, tracts.period.take(gaps.start - stretch.start, mode="clip"), 1)
    units = np.sign(gaps.growth) * np.clip(np.abs(gaps.growth) // period, 1, MOST_UNITS)
    _, first, tract = np.unique(gaps.start * _TRACT_CONTEXTS + context, return_index=True, return_inverse=True)
    reads = group_sums(tract * len(CHANGES) + units + MOST_UNITS, pileup.gap_reads, len(first) * len(CHANGES))
    reads = reads.reshape(-1, len(CHANGES))
    reads[:, MOST_UNITS] = np.maximum(reads_at_gaps(pileup, stretch)[first] - reads.sum(axis=1), 0)
    # However deep a tract is, it is one example. Or a small panel's few variants would pass for the way its reads err.
    return SeenTracts(context[first], reads * (_MOST_READS_OF_A_TRACT / reads.sum(axis=1, keepdims=True)).clip(max=1))


@dataclass(frozen=True, eq=False)
class GapSurvey:
    """`certain` and `exposure` are by model and context."""

    doubtful: SeenTracts  # those that may hold a variant; their contexts run over the models too
    certain: Floats  # the reads of the others, also by change
    exposure: Floats  # reads across tracts
    model_of_batch: Ints

    @classmethod
    def of(cls, window: Window) -> GapSurvey:
        stretch = window.stretch
        tracts = window.tracts
        doubtful = []
        # In a cohort, one file's share of the probes is too little to fit, so each platform has one model.
        models = np.unique(
            window.platforms if window.batches > _MOST_MODELS else range(window.batches), return_inverse=True
        )[1]
        exposure = np.zeros((models.max() + 1, _TRACT_CONTEXTS))
        certain = np.zeros((*exposure.shape, len(CHANGES)))
        contexts = tract_contexts(tracts)
        for block, whole in zip(window.samples, window.pileups, strict=True):
            present = np.flatnonzero(np.bincount(models[block.reads.group]))
            for model in present:
                pileup = whole if len(present) == 1 else Pileup.of(block[models[block.reads.group] == model], stretch)
                reads = np.minimum(pileup.well_mapped, _MOST_READS_OF_A_TRACT)
                exposure[model] += group_sums(contexts, reads / tracts.length, _TRACT_CONTEXTS)
                seen = _seen_tracts(pileup, stretch, tracts)
                plain = seen.reads[:, MOST_UNITS] >= _PLAINLY_REFERENCE * seen.reads.sum(axis=1)
                np.add.at(certain[model], seen.context[plain], seen.reads[plain])
                doubtful.append(SeenTracts(seen.context + model * _TRACT_CONTEXTS, seen.reads)[~plain])
        return cls(SeenTracts.concat(doubtful), certain, exposure, models)


def variant_prior(tract_length: Ints, tandem: Ints) -> Floats:
    """The share of such tracts in which a human genome differs from the reference by a gap."""
    in_homopolymer, in_tandem = (
        np.interp(tract_length, list(shares), np.log(list(shares.values()))) for shares in _VARIANT_SHARES
    )
    return np.exp(np.where(tandem, in_tandem, in_homopolymer))


def edit_priors(edits: Edits, window: Window) -> Floats:
    _, tandem, length = np.unravel_index(gap_contexts(edits, window.stretch, window.tracts), CONTEXTS)
    return np.where(edits.is_snp, SNP_HETEROZYGOSITY, variant_prior(length, tandem) / 2)  # a loss or a gain


def _default_rates(batches: int) -> Floats:
    """Those of an accurate platform."""
    log_rates = np.log(_USUAL_RATE) + np.cumsum(_USUAL_SLOPES, axis=1)
    gaps = np.exp(np.column_stack([np.full(2, np.log(_USUAL_RATE)), log_rates]))
    return np.tile(np.stack([gaps, gaps, np.full_like(gaps, 0.15)]), (batches, 1, 1, 1))


def _smoothed(errors: Floats, exposure: Floats, rates: Floats) -> Floats:
    """One step towards log rates that fit the counts, never fall, and bend little with length (a Whittaker smoother).

    Tracts of one length differ, so a few of them weigh little however many reads they have. A bend that the counts
    insist on costs less the next time, as some platforms fail abruptly at one length.
    """
    expected = exposure * rates
    log_rates = np.log(rates)
    target = log_rates + np.log((errors + 0.5) / (expected + 0.5))
    weights = 1 / (2 / (errors + expected + 1e-9) + _TRACT_VARIANCE / (exposure / _READS_OF_A_TRACT + 1e-9)) + 1e-3
    slope, bend = np.diff(np.eye(LENGTHS), axis=0), np.diff(np.eye(LENGTHS), 2, axis=0)
    stiffness = 1 / (_USUAL_BENDS**2 + (log_rates @ bend.T) ** 2 / 2)
    system = (
        weights[..., None] * np.eye(LENGTHS)
        + (bend.T * stiffness[..., None, :]) @ bend
        + _SLOPE_WEIGHT * slope.T @ slope
    )
    solved = np.linalg.solve(system, (weights * target + _SLOPE_WEIGHT * _USUAL_SLOPES @ slope)[..., None])[..., 0]
    solved[..., 2:] = np.maximum.accumulate(solved[..., 2:], axis=-1)
    return np.exp(solved).clip(_LOWEST_RATE, _HIGHEST_RATE)


def _one_sided_excess(shown: Floats, expected: Floats, exposure: Floats, varies: Floats, depth: float) -> Floats:
    """Gaps to be put back among the errors. Real variants are few and go both ways, so where most tracts of a length
    seem to have lost a base, it is the platform that drops it. `depth` is the reads of one tract."""
    as_variants = shown @ np.sign(CHANGES) - (expected[0] - expected[1])
    plausible = depth * (2 * np.sqrt(varies * exposure / depth) + 1)
    excess = as_variants * (np.abs(as_variants) > np.maximum(plausible, exposure / 4))
    return np.stack([excess.clip(0), (-excess).clip(0), np.abs(excess)])


def _next_rates(expected: Floats, exposure: Floats, rates: Floats) -> Floats:
    expected = expected.reshape(3, -1, 2, LENGTHS).swapaxes(0, 1)
    exposure = exposure.reshape(-1, 1, 2, LENGTHS)
    events = expected[:, :2].sum(axis=1)
    extension = np.empty_like(expected[:, 0])
    previous = np.full(events.shape[:2], 0.15)
    for length in range(LENGTHS):
        units = expected[:, 2, :, length]
        share = (units - events[..., length] + _EXTENSION_WEIGHT * previous) / (units + _EXTENSION_WEIGHT)
        previous = extension[..., length] = share.clip(0.1, 0.6)
    return np.concatenate([_smoothed(expected[:, :2], exposure, rates[:, :2]), extension[:, None]], axis=1)


def _are_noisy(rates: Floats) -> Bools:
    in_homopolymers = rates[..., :2, 0, list(_NOISY_RATES)].sum(axis=-2)
    return np.asarray((in_homopolymers > list(_NOISY_RATES.values())).any(axis=-1))


@dataclass(frozen=True, eq=False)
class GapModel:
    """By batch and context: the false gaps that a read has in a tract, on average. After the insertions and the
    deletions, a third plane has the chance that a gap goes on for another unit."""

    rates: Floats

    @classmethod
    def fit(cls, surveys: Sequence[GapSurvey]) -> GapModel:
        if not surveys:
            return cls(_default_rates(1))
        tracts = SeenTracts.concat([survey.doubtful for survey in surveys])
        exposure = np.sum([survey.exposure for survey in surveys], axis=0)
        certain = np.sum([survey.certain for survey in surveys], axis=0).reshape(exposure.size, -1)
        _, tandem, length = np.unravel_index(np.arange(exposure.size), (len(exposure), 2, LENGTHS))
        varies = variant_prior(length, tandem)
        # Starting from every gap as an error, EM finds a platform whose errors outnumber its right reads.
        shown = certain.copy()
        np.add.at(shown, tracts.context, tracts.reads)
        expected = np.stack([shown @ (CHANGES > 0), shown @ (CHANGES < 0), 1.2 * shown @ (CHANGES != 0)])
        depth = max(_READS_OF_A_TRACT, tracts.reads.sum() / max(len(tracts), 1))
        rates = _default_rates(len(exposure))
        for step in range(_NOISY_ROUNDS):
            if step == _ROUNDS and not _are_noisy(rates).any():
                break
            rates = _next_rates(expected, exposure, rates)
            if step >= _ROUNDS_TO_SETTLE:
                events = Events(*rates.swapaxes(0, 1).reshape(3, -1))
                expected = expected_events(tracts, events, varies, certain)
                expected += _one_sided_excess(shown, expected, exposure.ravel(), varies, depth)
        extension = rates[:, 2]
        extension[rates[:, :2].sum(axis=1) >= HOPELESS_RATE] = _HOPELESS_EXTENSION
        return cls(rates[surveys[0].model_of_batch])

    def for_batches(self, count: int) -> Floats:
        return np.ascontiguousarray(np.broadcast_to(self.rates, (count, *self.rates.shape[1:])))

    def is_noisy(self, block: ReadBlock, batches: int) -> bool:
        """Whether these reads have so many false gaps, even in ordinary sequence, that they hide or mimic SNPs."""
        return bool(_are_noisy(self.for_reads(block, batches)))

    def basic_rate(self, block: ReadBlock, batches: int) -> float:
        """False gaps for each base outside repeats."""
        return float(self.for_reads(block, batches)[:2, 0, 1].sum())

    def for_reads(self, block: ReadBlock, batches: int) -> Floats:
        """The mean over a sample's reads."""
        if len(self.rates) == 1:
            return np.asarray(self.rates[0])
        share = np.bincount(block.reads.group, minlength=batches) / max(len(block), 1)
        return np.asarray(share @ self.rates.reshape(batches, -1)).reshape(self.rates.shape[1:])
