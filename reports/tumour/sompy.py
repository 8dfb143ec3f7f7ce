"""som.py's files, counted by its rules: the whole truth counts, and regions bear only on unmatched calls."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import accumulate, cycle, pairwise, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from giab import __version__
from giab.columns.arrays import Array, Bools, Floats, Ints, ratio, run_heads
from giab.columns.strings import Strings
from giab.errors import InputError, PathLike
from giab.files.config import suggestion
from giab.genome.reference import Contigs
from giab.genome.regions import read_regions
from reports.matching.outcomes import ALL, PASS, Outcome
from reports.results.tables import csv_text, json_values, texts_of
from reports.scoring.metrics import jeffreys_interval
from reports.tumour.alleles import TumourAlleles

_TAGS = ("TP", "FP", "FN", "UNK", "AMBI", "found")  # the last is for the truth's side of a match
_TP, _FP, _FN, _UNK, _AMBI, _FOUND = range(len(_TAGS))
_TYPES = {"indels": 0, "SNVs": 1, "MNPs": 3, "records": 5}  # with their numbers in som.py's first column
_NARROWEST_BIN = 0.001
_STATS, _METRICS, _FEATURES = "stats.csv", "metrics.json", "features.csv"


@dataclass(frozen=True)
class SompyOptions:
    """Named as its flags. They change only its files."""

    include_nonpass: bool = False
    ambiguous: Sequence[PathLike] = ()
    feature_table: bool = False
    bin_afs: bool = False
    af_binsize: Sequence[float] = (0.2,)
    count_filtered_fn: bool = False
    fp_region_size: int | None = None
    ci_level: float = 0.95

    def __post_init__(self) -> None:
        if not self.af_binsize or not all(_NARROWEST_BIN <= width <= 1 for width in self.af_binsize):
            raise InputError(f"--af-binsize: give widths from {_NARROWEST_BIN} to 1, such as 0.1 or 0.05,0.05,0.2")
        if not 0 < self.ci_level < 1:
            raise InputError(f"--ci-level is {self.ci_level}; give a level between 0 and 1, such as 0.95")
        if self.fp_region_size is not None and self.fp_region_size < 1:
            raise InputError(f"--fp-region-size is {self.fp_region_size}; give a number of bases")

    @classmethod
    def of(cls, given: Mapping[str, Any] | None) -> SompyOptions:
        names = [one.name for one in fields(cls)]
        if unknown := [name for name in given or {} if name not in names]:
            raise InputError(f"sompy: no option is named {unknown[0]}; {suggestion(unknown[0], names)}")
        return cls(**given or {})

    @property
    def edges(self) -> list[float]:
        """The widths are used again until they reach 1. They add up in floating point, as som.py's do."""
        starts = accumulate(cycle(self.af_binsize), initial=0.0)
        return [*takewhile(lambda edge: edge < 1 - _NARROWEST_BIN / 2, starts), 1.0]


def _tags(alleles: TumourAlleles, options: SompyOptions, count_unk: bool, contigs: Contigs) -> Ints:
    """-1 for a call that takes no part."""
    is_ambiguous = np.zeros(len(alleles), bool)
    names, codes = alleles.contig.factorize()
    for regions in (read_regions(path, contigs) for path in options.ambiguous):
        for code, name in enumerate(names):
            own = alleles.variants[codes == code]
            is_ambiguous[codes == code] |= regions.on(name).overlaps(own.position, own.end)
    kind = alleles.match_kinds[:, ALL if options.include_nonpass else PASS]
    tags = np.select(
        [kind == Outcome.ABSENT, ~alleles.is_query, kind == Outcome.MATCH, alleles.touches_confident, is_ambiguous],
        [-1, np.where(kind == Outcome.MATCH, _FOUND, _FN), _TP, _FP, _AMBI],
        _UNK if count_unk else _FP,
    )
    # It counts records, so the ALTs of one call that fare alike count once.
    return np.where(alleles.is_further_alt & ~run_heads(tags), -1, tags)


def _groups(alleles: TumourAlleles, options: SompyOptions) -> Iterator[tuple[str, Bools, bool]]:
    """Each row's name and alleles, and whether its misses are all known."""
    is_snv = alleles.is_snp & (alleles.variants.ref.lengths == 1)
    by_type = dict(zip(_TYPES, [~alleles.is_snp, is_snv, alleles.is_snp & ~is_snv, is_snv | True], strict=True))
    by_type = {name: rows for name, rows in by_type.items() if rows.any() or name == "records"}
    yield from ((name, rows, True) for name, rows in by_type.items())
    if not options.bin_afs:
        return
    # A match is binned by the truth's fraction, if that is known.
    of_truth, of_call = (
        np.where(side, alleles.partner_fraction, alleles.fraction) for side in (alleles.is_query, ~alleles.is_query)
    )
    fraction = np.where(np.isnan(of_truth), of_call, of_truth)
    number = np.searchsorted(options.edges[1:-1], fraction, "right")
    for name in sorted(by_type, key=lambda name: name != "records"):
        rows = by_type[name]
        is_whole = not (rows & ~alleles.is_query & np.isnan(of_truth)).any()
        for own, (low, high) in enumerate(pairwise(options.edges)):
            yield f"{name}.{low:f}-{high:f}", rows & (number == own) & ~np.isnan(fraction), is_whole
        if (rows & np.isnan(fraction)).any():
            yield f"{name}.unknown", rows & np.isnan(fraction), False


def _stats(alleles: TumourAlleles, tags: Ints, options: SompyOptions, bases: int, command: str) -> dict[str, Array]:
    names, members, is_whole = zip(*_groups(alleles, options), strict=True)
    counts = np.array([np.bincount(tags[rows & (tags >= 0)], minlength=len(_TAGS)) for rows in members])
    right, fp, fn, unk, ambi, tp = counts.T
    calls = right + fp + unk + ambi
    table: dict[str, Array] = {
        "": np.array([_TYPES.get(name, 0) for name in names]),
        "type": np.array(names),
        **{"total.truth": tp + fn, "total.query": calls, "tp": tp, "fp": fp, "fn": fn, "unk": unk, "ambi": ambi},
    }
    if options.count_filtered_fn:
        is_filtered = alleles.match_kinds[:, PASS] != alleles.match_kinds[:, ALL]
        for name, tag in {"tp": _FOUND, "fp": _FP, "unk": _UNK, "ambi": _AMBI}.items():
            table[f"{name}.filtered"] = np.array([(rows & is_filtered & (tags == tag)).sum() for rows in members])

    def rate(name: str, successes: Ints, trials: Ints) -> dict[str, Floats]:
        lower, upper = jeffreys_interval(successes, trials, 1 - options.ci_level)
        return {name: ratio(successes, trials), f"{name}_lower": lower, f"{name}_upper": upper}

    recall = {name: np.where(is_whole, values, np.nan) for name, values in rate("recall", tp, tp + fn).items()}
    table |= recall | {"recall2": recall["recall"]} | rate("precision", right, right + fp)
    table |= {"na": ratio(unk, calls), "ambiguous": ratio(ambi, calls), "fp.region.size": np.full(len(fp), bases)}
    about = {"sompyversion": f"giab-{__version__}", "sompycmd": command}
    return table | {"fp.rate": ratio(1e6 * fp, bases)} | {name: np.full(len(fp), text) for name, text in about.items()}


def _features(alleles: TumourAlleles, tags: Ints) -> dict[str, Array]:
    """A row for each call and each miss."""
    is_listed = (tags >= 0) & (tags != _FOUND)
    own, tags = alleles[is_listed], tags[is_listed]

    def text(column: Strings, is_shown: Bools) -> Array:
        return texts_of(column.only(is_shown)).astype(str)

    has_truth = (tags == _TP) | (tags == _FN)
    return {
        "": np.arange(len(own)),
        "CHROM": texts_of(own.contig).astype(str),
        "POS": own.variants.position + 1,
        "tag": np.array(_TAGS)[tags],
        "REF": text(own.variants.ref, own.is_query),
        "REF.truth": text(own.partner.ref, has_truth),
        "ALT": text(own.variants.alt, own.is_query),
        "ALT.truth": text(own.partner.alt, has_truth),
        "QUAL": own.quality,
        "FILTER": text(own.filters, own.is_query),
        "T_AF": own.fraction,
        "T_DP": own.depth,
    }


def sompy_files(
    alleles: TumourAlleles, options: SompyOptions, count_unk: bool, bases: int, contigs: Contigs, command: str
) -> dict[str, bytes]:
    """By suffix. `bases` are those in which a call can be false."""
    tags = _tags(alleles, options, count_unk, contigs)
    stats = _stats(alleles, tags, options, options.fp_region_size or bases, command)
    data = [
        {
            "id": name,
            "label": name,
            "type": "string" if values.dtype.kind == "U" else "double",
            "values": json_values(values),
        }
        for name, values in stats.items()
        if name
    ]
    table = {"id": "result", "label": "result", "type": "Table", "properties": [], "data": data}
    metrics = {"name": "som.py.comparison", "version": __version__, "metrics": [table]}
    files = {_STATS: csv_text(stats), _METRICS: json.dumps(metrics).encode()}
    return files | ({_FEATURES: csv_text(_features(alleles, tags))} if options.feature_table else {})


def remove_sompy_files(prefix: Path, is_somatic: bool, options: SompyOptions) -> None:
    """Those of an earlier run of ours, which would pass for this one's."""
    stats = Path(f"{prefix}.{_STATS}")
    if stats.is_file() and b",giab-" in stats.read_bytes():
        for suffix in [_STATS, _METRICS] * (not is_somatic) + [_FEATURES] * (not options.feature_table):
            Path(f"{prefix}.{suffix}").unlink(missing_ok=True)
