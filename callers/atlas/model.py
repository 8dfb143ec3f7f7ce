"""Atlas-SNP2's models: the reads that they use, what they look at in each, and the file that holds a trained one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from callers.evidence import _pileup
from callers.evidence.observations import Observations, observe
from callers.evidence.pileup import ALIGNED, locate
from giab.columns.arrays import Bytes, Floats, Ints
from giab.errors import InputError, PathLike
from giab.files.documents import read_document
from giab.genome.reference import N, Stretch
from giab.reads.block import ReadBlock

_MOST_DIFFERENT = 0.05
_NQS_CENTRE, _NQS_FLANK, _NQS_REACH = 20, 15, 5


def observe_clean_reads(block: ReadBlock, positions: Ints, allele_bases: Bytes, stretch: Stretch) -> Observations:
    """A read is used if it is placed and has at most 5% of substitutions and of gaps, whatever its base quality."""
    seen = observe(block, positions, allele_bases)
    present = np.zeros(len(block), bool)
    present[seen.read] = True
    aligned, substitutions, gaps = _pileup.differences(block[present], stretch.bases, stretch.start)
    clean = np.maximum(substitutions, gaps) <= _MOST_DIFFERENT * aligned
    return replace(seen, used=clean[(np.cumsum(present) - 1)[seen.read]] & (seen.mapq > 0) & (seen.base != N))


def _swaps(block: ReadBlock, seen: Observations, position: Ints, stretch: Stretch) -> Floats:
    """1 if the base has changed places with one at most two away, 0.5 if a next base is also wrong, else 0."""
    steps = np.array([-2, -1, 1, 2])
    around = position[:, None] + steps
    offset, kind = (found.reshape(-1, 4) for found in locate(block, np.repeat(seen.read, 4), around.ravel()))
    bases = block.bases.take(offset, mode="clip")
    expected = stretch.at(around)
    wrong = (kind == ALIGNED) & (bases != expected) & (bases != N)
    exchanged = wrong & (bases == stretch.at(position)[:, None]) & (expected == seen.base[:, None])
    return np.where(exchanged.any(axis=1), 1, 0.5 * wrong[:, 1:3].any(axis=1))


def read_features(block: ReadBlock, seen: Observations, position: Ints, stretch: Stretch) -> Floats:
    """By observation and entry of FEATURES. `position` is by observation too."""
    first = block.reads.base_start[seen.read]
    last = block.reads.base_end[seen.read] - 1
    from_start, to_end = np.where(
        seen.reverse, [last - seen.offset, seen.offset - first], [seen.offset - first, last - seen.offset]
    )
    flanks = block.qualities.take(seen.offset[:, None] + np.arange(-_NQS_REACH, _NQS_REACH + 1), mode="clip")
    good = (flanks[:, _NQS_REACH] >= _NQS_CENTRE) & (flanks.min(axis=1, initial=255) >= _NQS_FLANK)
    passes = (from_start < _NQS_REACH) | (good & (to_end >= _NQS_REACH))
    return np.column_stack([seen.quality, _swaps(block, seen, position, stretch), passes, to_end / (last + 1 - first)])


# Atlas-SNP2's models, and the file that holds a trained one.
#
# logit P(SNP | read) = intercept + b1 quality + b2 swap + b3 NQS + b4 distance from the 3' end
# S = 1 - product over the variant reads of (1 - P(SNP | read))
# P(SNP | S, c) is proportional to P(S | SNP, c) prior(SNP | c), for c variant reads


FORMAT, FORMAT_VERSION = "giab-atlas-model", 1
FEATURES = ("quality", "swap", "nqs", "distance")
BINS, FEW_READS = 10, 2
PASSING_POSTERIOR = 0.95
_DEPTHS, _CLASSES = ("up_to_2_reads", "from_3_reads"), ("error", "snp")
PRIOR_SETS = {1: (0.1, 0.9), 2: (0.01, 0.99), 3: (0.001, 0.999)}  # with few variant reads, and with more


def signal_bins(signal: Floats) -> Ints:
    return np.minimum(BINS * signal, BINS - 1).astype(np.int64)


@dataclass(frozen=True, eq=False)
class AtlasModel:
    intercept: float
    coefficients: Floats  # by FEATURES
    tables: Floats  # P(bin of S), by few or more variant reads, then error or SNP
    priors: Floats  # P(SNP), by few or more variant reads

    def log_error(self, features: Floats) -> Floats:
        """log(1 - P(SNP | read))."""
        error: Floats = -np.logaddexp(0, self.intercept + features @ self.coefficients)
        return error

    def posterior(self, signal: Floats, variant_reads: Ints) -> Floats:
        """
        >>> BUILT_IN["454-titanium"].posterior(np.array([0.1, 0.95]), np.array([1, 3])).round(3).tolist()
        [0.091, 0.986]
        """
        depth = (variant_reads > FEW_READS).astype(int)
        error, snp = self.tables[depth, :, signal_bins(signal)].T * [1 - self.priors[depth], self.priors[depth]]
        return np.where(variant_reads > 0, snp / (snp + error), 0)

    def with_prior_set(self, number: int) -> AtlasModel:
        """A model with one prior for every depth, as Illumina's, takes the higher."""
        few, more = PRIOR_SETS[number]
        return replace(self, priors=np.array([more if self.priors[0] == self.priors[1] else few, more]))

    def as_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "intercept": self.intercept,
            "coefficients": dict(zip(FEATURES, self.coefficients.tolist(), strict=True)),
            **{
                depth: {"prior": prior, **dict(zip(_CLASSES, tables, strict=True))}
                for depth, prior, tables in zip(_DEPTHS, self.priors.tolist(), self.tables.tolist(), strict=True)
            },
        }

    @classmethod
    def load(cls, path: PathLike) -> AtlasModel:
        document = read_document(path, FORMAT, FORMAT_VERSION, "the JSON that `giab train` wrote")
        try:
            tables = [[document[depth][name] for name in _CLASSES] for depth in _DEPTHS]
            model = cls(
                float(document["intercept"]),
                np.array([document["coefficients"][name] for name in FEATURES], float).reshape(len(FEATURES)),
                np.array(tables, float).reshape(2, 2, BINS),
                np.array([document[depth]["prior"] for depth in _DEPTHS], float).reshape(2),
            )
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path}: part of the model is missing or malformed ({error}); train it again") from None
        chances = np.concatenate([model.tables.ravel(), model.priors, 1 - model.priors])
        if not (np.isfinite([model.intercept, *model.coefficients]).all() and ((chances > 0) & (chances <= 1)).all()):
            raise InputError(
                f"{path}: a coefficient is not a number, or a chance is not between 0 and 1; train it again"
            )
        return model


# From Atlas-SNP2 1.4.3. The 454 tables have five bins, each of which is two here.
_TABLES_454 = np.repeat(
    [
        [[0.867, 0.062, 0.063, 0.008, 3e-4], [0.78, 0.122, 0.049, 0.049, 1e-5]],
        [[0.676, 0.102, 0.074, 0.028, 0.12], [1e-5, 0.006, 0.006, 0.041, 0.947]],
    ],
    2,
    axis=2,
)
_TABLE_ILLUMINA = [[0.991, 0.004, 0.002, 0.001, 0.001, 0.001, 2e-6, 5e-6, 1e-7, 1e-6], [*[1e-7] * 8, 0.027, 0.973]]
BUILT_IN = {
    "illumina": AtlasModel(
        -9.088, np.array([0.162, 0, 1.645, 2.349]), np.array([_TABLE_ILLUMINA] * 2), np.full(2, 0.9)
    ),
    "454-titanium": AtlasModel(-3.31, np.array([0.10, -3.5, 0.26, -0.37]), _TABLES_454, np.array(PRIOR_SETS[1])),
    "454-flx": AtlasModel(-5.36, np.array([0.11, -4.88, 1.07, 0.91]), _TABLES_454, np.array(PRIOR_SETS[1])),
}


def for_platform(platform: str) -> AtlasModel:
    """Ion Torrent errs as 454 does. Any other platform gets Illumina's."""
    return BUILT_IN["454-titanium" if platform in ("LS454", "IONTORRENT") else "illumina"]
