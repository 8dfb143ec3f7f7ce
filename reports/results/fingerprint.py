"""What a result was scored against, by content: a truth set that is only renamed or recompressed stays the same."""

import hashlib
from typing import Any

import numpy as np

from giab.columns.arrays import as_int64
from giab.columns.strings import Strings, join_fields
from giab.genome.reference import canonical
from giab.genome.regions import Regions
from integrate.matching.haplotypes import Status
from reports.matching.outcomes import MatchedShard
from reports.results.comparison import Comparison, score_rows

_MIXING_SHIFT = np.uint64(31)
_HASH_DIGITS = 16
_SCORING_SETTINGS = ("squash_ploidy", "decompose", "pass_only", "use_filtered_truth", "gender")


def truth_hash(matched: MatchedShard) -> int:
    """Shards' hashes add up to the same whole however they were cut."""
    records = matched.loaded.records[(matched.status == Status.ASSESSED) & ~matched.loaded.is_query]
    lower, higher = np.sort(records.genotypes.alleles, axis=1).T
    numbers = map(Strings.of_numbers, (records.variants.position, lower, higher))
    contig = canonical(matched.matcher.stretch.contig).encode()
    hashes = join_fields(b" ", contig, *numbers, records.variants.ref, records.variants.alt).hashes()
    return int((hashes ^ hashes >> _MIXING_SHIFT).sum(dtype=np.uint64))


def _regions_hash(regions: Regions) -> str:
    digest = hashlib.sha256()
    for name in sorted(regions.by_contig, key=canonical):
        if len(part := regions.on(name)):
            edges = as_int64([part.starts, part.ends]).astype("<i8")
            digest.update(canonical(name).encode() + edges.tobytes())
    return digest.hexdigest()[:_HASH_DIGITS]


def fingerprint(truth: int, scope: Regions, confident: Regions | None) -> dict[str, Any]:
    return {
        "truth": f"{truth:016x}",
        "scope": _regions_hash(scope),
        "confident": None if confident is None else _regions_hash(confident & scope),
    }


def _stratum_sizes(result: Comparison) -> dict[str, Any]:
    rows = score_rows(result, Type="SNP", Filter="ALL", Genotype="*")
    return {row["Subset"]: (row["Subset.Size"], row["Subset.IS_CONF.Size"]) for row in rows}


def difference(one: Comparison, other: Comparison) -> str | None:
    """What keeps the two results' scores from being compared, if anything."""
    first = one.document
    second = other.document
    for key, what in (("scope", "location, targets or reference"), ("confident", "confident BED")):
        if first["benchmark"][key] != second["benchmark"][key]:
            return f"another {what}"
    for name in _SCORING_SETTINGS:
        if first["settings"][name] != second["settings"][name]:
            return f"other settings ({name})"
    if first["benchmark"]["truth"] != second["benchmark"]["truth"]:
        return "another truth set"
    sizes = _stratum_sizes(one)
    others = _stratum_sizes(other)
    for name, size in sizes.items():
        if others.get(name, size) != size:
            return f"another stratum named {name}"
    return None
